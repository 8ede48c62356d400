import pytest

from efes_sim.base.files import InputError, from_data, read
from efes_sim.railway.units import Braking, Length, PositiveLength, Speed, format_length, metres_a_second


def parsed(annotation, value):
    node = from_data(value, "value")
    result = node.parse(annotation)
    node.finish()
    return result, [warning.message for warning in node.warnings]


@pytest.mark.parametrize(
    ("annotation", "typed", "expected"),
    [
        *((Length, typed, 600_000) for typed in (600, 600.0, "600", "600m", " 600 M ", "600 metres", "6e2")),
        *((Length, typed, 1_200_000) for typed in ("1.2km", "1,2 km", "1.200km", "120000cm", "1200000mm")),
        (Length, "736.312m", 736_312),
        (Length, "0,500m", 500),
        (Length, ".5", 500),
        (Length, 0.1 + 0.2, 300),
        (Length, "0.0006", 1),
        (Length, 0, 0),
        (Length, "10000km", 10_000_000_000),
        *((Speed, typed, 90) for typed in (90, "90km/h", "90 KM / H", "90kph", "90 kmh", "25m/s")),
        (Speed, "100mph", 160.9344),
        (Speed, "1km/h", 1),
        (Speed, "600km/h", 600),
        *((Braking, typed, 0.8) for typed in (0.8, "0,8m/s2", "0.8 m/s^2", "0.8m/s\N{SUPERSCRIPT TWO}")),
    ],
)
def test_spellings(annotation, typed, expected):
    assert parsed(annotation, typed) == (expected, [])


@pytest.mark.parametrize(
    ("annotation", "typed", "words"),
    [
        *((Length, typed, "expected a length such as 600m") for typed in ("long", "5s", "", True, [1], None)),
        *((Length, typed, "expected a length") for typed in ("1 200m", float("nan"), float("inf"), "1.2.3")),
        (Length, "-5m", '"-5m" is negative'),
        (Length, "1,200m", "is ambiguous: write 1200m or 1.2m"),
        (Length, "10000.001km", "beyond the limit of 10,000km"),
        (Length, "1e999", "beyond the limit"),
        (PositiveLength, "0.4mm", "must be more than 0m"),
        (Speed, "40m", "expected a speed such as 40km/h"),
        (Speed, "0.9", "from 1km/h to 600km/h"),
        (Speed, "167m/s", "from 1km/h to 600km/h"),
        (Braking, 0, "from 0.01m/s2 to 10m/s2"),
        (Braking, "10.1", "from 0.01m/s2 to 10m/s2"),
        (Braking, "1m/s", "expected a braking rate"),
    ],
)
def test_refusals(annotation, typed, words):
    with pytest.raises(InputError) as raised:
        parsed(annotation, typed)
    assert words in str(raised.value)


def test_a_dot_that_may_separate_thousands_gets_a_warning():
    assert parsed(Length, "1.200m") == (1200, ['"1.200m" is read as 1.2m, not as 1200m'])


@pytest.mark.parametrize(
    ("annotation", "typed", "expected"),
    [
        (Length, "1,2km", 1_200_000),
        (Length, "399,5m", 399_500),
        (Speed, "42,5 km/h", 42.5),
        (Braking, "0,8m/s2", 0.8),
    ],
)
def test_a_decimal_comma_in_braces_does_not_end_the_value(tmp_path, annotation, typed, expected):
    (tmp_path / "a.yaml").write_text(f"{{value: {typed}, other: 1}}")
    assert read(tmp_path / "a.yaml").at("value").parse(annotation) == expected


@pytest.mark.parametrize(
    ("millimetres", "text"),
    [
        (0, "0m"),
        (1, "0.001m"),
        (1200, "1.2m"),
        (600_000, "600m"),
        (736_312, "736.312m"),
        (10**10, "10000000m"),
    ],
)
def test_a_written_length_is_read_again_without_a_warning(millimetres, text):
    assert format_length(millimetres) == text
    assert parsed(Length, text) == (millimetres, [])


def test_metres_a_second():
    assert metres_a_second(72) == 20
