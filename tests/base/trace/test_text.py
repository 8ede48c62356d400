from efes_sim.base.trace import Record
from efes_sim.base.trace.text import describe, line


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


def test_a_violation_is_printed_as_an_error():
    data = {"code": "safe_state", "cause": None, "expected": "this", "instead": "that"}
    assert line(Record(0, "W1", "violation", data)) == "    0.000  W1  ERROR    expected this, but that"


def test_a_caption_leaves_out_the_fields_that_do_not_apply():
    fields = {"sender": "W1", "position": "left", "spare": "not_applicable"}
    data = {"direction": "from_element", "name": "Msg", "hex": "", "fields": fields}
    description = describe(Record(0, "W1", "telegram", data))
    assert description.text == "Msg position=left spare=not_applicable"
    assert description.caption == "Msg position=left"
    assert (description.source, description.target) == ("element", "interlocking")


def test_a_kind_without_words_of_its_own_has_a_caption_but_no_line():
    record = Record(0, "W1", "taint", {"event": "starts"})
    assert (describe(record).caption, line(record)) == ("taint event=starts", None)
