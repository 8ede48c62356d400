import pytest
from hypothesis import given, strategies as st

from efes_sim.base.files import format_duration, parse_duration


@pytest.mark.parametrize("text", ["1.5", 1.5, "1,5s", "1,50 S", "1500MS", "0.025min", "0,025 min", "15e-1"])
def test_spellings_of_one_and_a_half_seconds(text):
    assert parse_duration(text) == 1_500_000


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        *[(text, 3) for text in ("3 sec", "3secs", "3 Seconds", "3000 msec", "3000000 µs", "PT3S", "pt3s")],
        *[(text, 150) for text in ("2min 30s", "2m30s", "2 minutes 30 seconds", "PT2M30S", "PT2,5M")],
        ("1 hr 1 min 1 s 500 ms", 3661.5),
        ("P1DT12H", 129_600),
        ("2 days", 172_800),
    ],
)
def test_units_in_words_several_units_and_iso_8601(text, seconds):
    assert parse_duration(text) == seconds * 1_000_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,500", "ambiguous: write 1500s or 1.5s"),
        ("10,000ms", "ambiguous: write 10000ms or 10ms"),
        ("1h 1,500 sec", "ambiguous: write 1500sec or 1.5sec"),
        ("-1s", "cannot be negative"),
        ("-PT1S", "cannot be negative"),
        ("5m", "5min or 5ms"),
        *[(bad, "expected a duration") for bad in ("1min 30", "30s 1min", "1s 1s", "P1M", "P1Y", "P", "PT")],
        ("1e999", "limit of 10000h"),
        ("0.0001ms", "smallest step"),
        *[(bad, "expected a duration") for bad in ("", "5m", "1:30", "nan", float("inf"), True, None, [1])],
    ],
)
def test_bad_durations(text, message):
    with pytest.raises(ValueError, match=message):
        parse_duration(text)


def test_formatting():
    durations = [0, 250, 1_500_000, 90_000_000, 120_000_000, 3_600_000_000]
    assert list(map(format_duration, durations)) == ["0s", "0.25ms", "1500ms", "90s", "2min", "1h"]


@given(st.integers(0, 36 * 10**12))
def test_formatting_loses_nothing(microseconds):
    assert parse_duration(format_duration(microseconds)) == microseconds
