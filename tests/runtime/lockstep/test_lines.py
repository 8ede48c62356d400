import pytest

from efes_sim.base.files import printable
from efes_sim.runtime.lockstep.lines import Hello, Order, ProgramError, read_hello, read_order, read_wake

IDS = {"W1", "Weiche 1 ä"}


@pytest.mark.parametrize(
    ("line", "hello"),
    [
        ("hello 1 telegrams", Hello("telegrams", False)),
        ("hello 1 frames reusable", Hello("frames", True)),
        ("\ufeffhello 1 frames", Hello("frames", False)),
    ],
)
def test_greetings(line, hello):
    assert read_hello(line) == hello


@pytest.mark.parametrize(
    ("line", "level", "order"),
    [
        ("open Weiche 1 ä", "telegrams", Order("open", "Weiche 1 ä")),
        ("close W1", "telegrams", Order("close", "W1")),
        ("telegram 40aB Weiche 1 ä", "telegrams", Order("telegram", "Weiche 1 ä", b"\x40\xab")),
        ("telegram - W1", "telegrams", Order("telegram", "W1", b"")),
        ("frame 2 00ff Weiche 1 ä", "frames", Order("frame", "Weiche 1 ä", b"\x00\xff", 2)),
    ],
)
def test_an_id_runs_to_the_end_of_the_line(line, level, order):
    assert read_order(line, level, IDS) == order


@pytest.mark.parametrize(
    ("line", "level", "key", "advice"),
    [
        ("connected to W1", "telegrams", "word", "standard error"),
        ("frame 1 00 W1", "telegrams", "word", "level in your hello"),
        ("open W1", "frames", "word", "level in your hello"),
        ("open", "telegrams", "form", '"open ID"'),
        ("telegram W1", "telegrams", "form", '"telegram HEX ID"'),
        ("frame 00 W1", "frames", "form", '"frame CHANNEL HEX ID"'),
        ("telegram W1 4000", "telegrams", "hex", '"telegram HEX ID"'),
        ("telegram 400 W1", "telegrams", "hex", "two hexadecimal digits"),
        ("telegram 40\t00 W1", "telegrams", "hex", "no blank inside"),
        ("telegram  W1", "telegrams", "hex", '"-" for no bytes'),
        ("frame 0 00 W1", "frames", "channel", "1 or 2"),
        ("telegram 00 W1__", "telegrams", "id", "no padding"),
    ],
)
def test_a_mistake_is_told_with_the_line_and_the_way_out(line, level, key, advice):
    with pytest.raises(ProgramError) as raised:
        read_order(line, level, IDS)
    violation = raised.value.violation
    assert (violation.code, violation.cause) == ("unreadable_line", f"unreadable line: {key}")
    assert printable(line) in violation.instead
    assert advice in violation.instead


def test_times():
    assert [read_wake(f"wake {text}", 5) for text in ("6", "never", str(2**64 - 1))] == [6, None, 2**64 - 1]


@pytest.mark.parametrize("text", ["5", "4", "-1", "1e6", "6.0", "", "1_000", "\u0667", "9" * 5000, "6 W1"])
def test_what_is_no_later_time(text):
    with pytest.raises(ProgramError):
        read_wake(f"wake {text}", 5)


@pytest.mark.parametrize(
    "line", ["hello 2 frames", "hello 1", "hello 1 frames reuse", "Starting up", "hello"]
)
def test_what_is_no_greeting(line):
    with pytest.raises(ProgramError, match='"hello 1 telegrams" or "hello 1 frames"'):
        read_hello(line)
