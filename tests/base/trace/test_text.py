import pytest

from efes_sim.base.trace import Record
from efes_sim.base.trace.text import describe, line
from efes_sim.station.config import load_station
from tests.helpers import play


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


def test_without_a_station_a_telegram_has_no_meaning_but_leaves_out_the_fields_that_do_not_apply():
    fields = {"sender": "W1", "position": "left", "spare": "not_applicable"}
    data = {"direction": "from_element", "name": "Msg", "hex": "", "fields": fields}
    description = describe(Record(0, "W1", "telegram", data))
    assert description.text == description.caption == "Msg position=left"
    assert description.meaning == ""
    assert (description.source, description.target) == ("element", "interlocking")


def test_a_kind_without_words_of_its_own_has_a_caption_but_no_line():
    record = Record(0, "W1", "taint", {"event": "starts"})
    assert (describe(record).caption, line(record)) == ("taint event=starts", None)


UNUSED = dict.fromkeys(
    ("aspect_extension", "speed", "speed_announcement", "direction", "direction_announcement", "downgrade"),
    0xFF,
)
RELEASE2 = UNUSED | {
    "route_in_advance": "not_applicable",
    "route_in_rear": "no_information",
    "dark": "lit",
    "national": "00" * 9,
}
RELEASE4 = UNUSED | {"route": 0xFE, "dark": "lit", "national": "fe" * 9}
ASPECT = "Cd_Indicate_Signal_Aspect"


def station_with(**keys):
    aspects = {
        "stop": {"basic_aspect": 1},
        "proceed": {"basic_aspect": 4},
        "Zs7": {"basic_aspect": 9, "meaning": "on_sight"},
    }
    elements = {
        "A": {"type": "light_signal", "aspects": aspects},
        "TDS1": {"type": "train_detection", "sections": ["T1"]},
    }
    return load_station({**keys, "elements": elements})


def telegram(element, name, fields, **more):
    direction = "to_element" if name.startswith("Cd_") else "from_element"
    data = {"direction": direction, "name": name, "hex": "", "fields": {"protocol": 1, **fields}, **more}
    return Record(12_004_000, element, "telegram", data)


@pytest.mark.parametrize(
    ("keys", "fields"),
    [
        ({"baseline": 3}, RELEASE2 | {"dark": "not_applicable"}),
        ({"release": 2}, RELEASE2),
        ({"release": 4}, RELEASE4),
    ],
)
def test_an_aspect_leads_with_its_meaning_and_has_only_the_codes_in_use(keys, fields):
    record = telegram("A", ASPECT, {"basic_aspect": 4, **fields})
    station = station_with(**keys)
    assert line(record, station) == f"   12.004  A    -->    proceed  {ASPECT} basic_aspect=4"
    description = describe(record, station)
    assert (description.meaning, description.caption) == ("A proceed", f"{ASPECT} basic_aspect=4")


@pytest.mark.parametrize(
    ("fields", "meaning", "shown"),
    [
        ({"basic_aspect": 9}, "on sight (Zs7)", "basic_aspect=9"),
        ({"basic_aspect": 4, "dark": "dark"}, "stop (dark)", "basic_aspect=4 dark=dark"),
        ({"basic_aspect": 0xFF}, "stop (no aspect)", "basic_aspect=255"),
        ({"basic_aspect": 4, "speed": 6}, "stop (unknown aspect)", "basic_aspect=4 speed=6"),
        ({"basic_aspect": 4, "national": "fe02" + "fe" * 7}, "proceed", "basic_aspect=4 national=fe02"),
    ],
)
def test_an_unusual_aspect_says_what_is_unusual(fields, meaning, shown):
    record = telegram("A", ASPECT, {"basic_aspect": 0, **RELEASE4, **fields})
    assert describe(record, station_with(release=4)).text == f"{meaning}  {ASPECT} {shown}"


def test_a_section_has_its_own_id_in_the_column():
    fields = {"occupancy": "occupied", "filling_level": 0xFFFF, "pom": "not_applicable"}
    record = telegram("TDS1", "Msg_TVPS_Occupancy_Status", fields, part="T1")
    station = station_with()
    assert (
        line(record, station)
        == "   12.004  T1    <--    occupied  Msg_TVPS_Occupancy_Status occupancy=occupied"
    )
    assert describe(record, station).meaning == "T1 occupied"
    rule = Record(0, "TDS1", "rule", {"part": "T1", "text": "T1: status changed", "requirement": "TDS.12"})
    assert line(rule, station) == "    0.000  T1  rule     status changed  [TDS.12]"


def test_a_state_leaves_out_what_does_not_apply_unless_that_is_the_only_change():
    def text(**values):
        return describe(Record(0, "A", "state", {"values": values}), station_with()).text

    assert text(aspect="stop", basic_aspect=1, **RELEASE2) == "aspect=stop basic_aspect=1"
    assert text(dark="lit") == "dark=lit"


@pytest.mark.parametrize(("element", "name"), [("A", "Cd_Close_PDI"), ("A", "Cd_Other"), ("B", ASPECT)])
def test_a_telegram_of_the_connection_or_an_unknown_one_has_no_meaning(element, name):
    assert describe(telegram(element, name, {"close_reason": "timeout"}), station_with()).meaning == ""


def test_the_last_exchanges_of_a_failure_have_the_meaning():
    steps = [
        {"expect": {"element": "A", "primary": "ESTABLISHED"}},
        {"send": {"to": "A", "telegram": ASPECT, "basic_aspect": 7}},
        {"expect": {"element": "A", "aspect": "proceed"}},
    ]
    failure = play({"elements": {"A": {"type": "light_signal"}}}, steps, passes=False).outcome.failure
    assert failure.exchanges[-1].endswith(
        "<--    proceed (caution)  Msg_Indicated_Signal_Aspect basic_aspect=7"
    )
