from efes_sim.base.trace import Record
from efes_sim.base.trace.text import line


def test_a_transition_shows_its_requirement():
    data = {"machine": "est", "from": "A", "to": "B", "requirement": "Eu.Gen.1"}
    assert line(Record(1_500_000, "W1", "transition", data)).split() == [
        *("1.500", "W1", "est", "A", "->", "B", "[Eu.Gen.1]")
    ]


def test_a_users_text_stays_on_one_line_and_cannot_steer_the_terminal():
    assert line(Record(0, None, "note", {"text": "a\n\x1b[2J"})).endswith(r"a\n\x1b[2J")


def test_durations_have_their_unit():
    assert line(Record(0, "W1", "state", {"values": {"ini_delay": 30_000_000}})).endswith("ini_delay=30s")
    action = {"action": "slow_boot", "arguments": {"boot_time": 250_000}}
    assert line(Record(0, "W1", "action", action)).endswith("boot_time=250ms")
