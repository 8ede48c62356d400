from collections import Counter

import pytest

from efes_protocol.scp.rasta import CheckCode, Codes, PduType, SafetyCode
from efes_sim.base.files import InputError
from tests.analysis.captures.tools import (
    INTERLOCKING,
    THROW,
    Decoded,
    capture_of,
    command,
    delivered,
    frame,
    position,
    record,
)
from tests.helpers import write_yaml

RIGHT, LEFT, NOWHERE = map(position, (1, 2, 3))
DEFAULT_WORDS = ["67452301", "efcdab89", "98badcfe", "10325476"]


def hexes(*telegrams):
    return [each.hex() for each in telegrams]


@pytest.mark.parametrize(
    ("transport", "check_code", "safety_code", "big_endian", "baseline"),
    [
        ("udp", "a", "half", False, 4),
        ("tcp", "b", "full", True, 4),
        ("udp", "c", "none", True, 3),
        ("tcp", "d", "half", False, 3),
        ("udp", "e", "full", False, 4),
    ],
)
def test_round_trip(tmp_path, transport, check_code, safety_code, big_endian, baseline):
    codes = {"check_code": check_code, "safety_code": safety_code}
    link = {"transport": transport, "big_endian_types": big_endian, **codes}
    capture, lines = record(tmp_path, link, baseline=baseline)
    decoded = Decoded(capture, "--baseline", baseline)
    assert decoded.telegrams("element") == delivered(lines, "from_element")
    assert decoded.telegrams("interlocking") == delivered(lines, "to_element")
    assert (decoded.exit_code, decoded["finding"], decoded.warnings) == (0, [], "")
    (connection,) = decoded["connection"]
    assert all(end["codes"].items() >= codes.items() for end in connection["ends"])
    assert connection["sci"]["big_endian_types"] is big_endian
    assert connection["copies"] * 2 == decoded["capture"][0]["frames"]


def test_retransmitted_telegrams_count_once(tmp_path):
    steps = """
- fault: {link: W1, kind: drop, telegram: Cd_Move_Point, count: 2}
- send:  {to: W1, telegram: Cd_Move_Point, target: right}
- send:  {to: W1, telegram: Cd_Move_Point, target: right}
- send:  {to: W1, telegram: Cd_Move_Point, target: left}
- wait: 5s
"""
    capture, lines = record(tmp_path, steps=THROW + steps)
    decoded = Decoded(capture)
    assert [each["type"] for each in decoded["pdu"]].count("RetrData") == 3
    assert decoded.telegrams("interlocking") == delivered(lines, "to_element")
    assert decoded.telegrams("element") == delivered(lines, "from_element")
    assert decoded["finding"] == decoded["gap"] == []


def test_a_lost_connection_is_no_departure(tmp_path):
    steps = THROW + "- fault: {link: W1, kind: partition, for: 30s}\n- wait: 45s\n"
    decoded = Decoded(record(tmp_path, steps=steps)[0])
    assert [each["name"] for each in decoded["telegram"]].count("Msg_Initialisation_Completed") == 2
    assert decoded["finding"] == []


def test_the_monitor_finds_an_early_command(tmp_path):
    steps = """
    - expect: {element: W1, primary_scp: connected}
    - send:   {to: W1, telegram: Cd_Move_Point, target: left}
    - wait: 1s
    """
    decoded = Decoded(record(tmp_path, steps=steps)[0])
    assert ("interlocking", "ALL.02") in [(each["side"], each["requirement"]) for each in decoded["finding"]]
    assert decoded.exit_code == 1


def test_channels_that_overtake_each_other_are_put_in_order(tmp_path):
    first, second, third = frame(2**32 - 1, RIGHT), frame(0, NOWHERE), frame(1, LEFT)
    decoded = Decoded(capture_of(tmp_path, first, third, first, second, third))
    assert (decoded.telegrams(), decoded["gap"]) == (hexes(RIGHT, NOWHERE, LEFT), [])


def test_a_loss_before_the_tap_is_made_good_by_the_retransmission(tmp_path):
    request = frame(50, kind=PduType.RETR_REQ, sender=INTERLOCKING, cs=1)
    again = [frame(sn, each, kind=PduType.RETR_DATA) for sn, each in ((5, NOWHERE), (6, LEFT))]
    frames = frame(1, RIGHT), frame(3, LEFT), request, frame(4, kind=PduType.RETR_RESP), *again
    decoded = Decoded(capture_of(tmp_path, *frames))
    assert (decoded.telegrams(), decoded["gap"]) == (hexes(RIGHT, NOWHERE, LEFT), [])


def test_what_only_the_capture_lost_is_a_gap_and_may_still_come(tmp_path):
    frames = frame(1, RIGHT), frame(4, LEFT), frame(50, sender=INTERLOCKING, cs=4), frame(3, NOWHERE)
    decoded = Decoded(capture_of(tmp_path, *frames))
    assert decoded.telegrams() == hexes(RIGHT, LEFT, NOWHERE)
    assert (decoded["gap"][0]["pdus"], decoded["connection"][0]["missing_pdus"]) == (2, 1)


def test_a_damaged_frame_is_not_believed(tmp_path):
    damaged = frame(2, LEFT).replace(LEFT, NOWHERE)
    decoded = Decoded(capture_of(tmp_path, frame(1, RIGHT), damaged, frame(2, LEFT)))
    assert (decoded.telegrams(), decoded["bad_frame"][0]["why"]) == (hexes(RIGHT, LEFT), "wrong safety code")


@pytest.mark.parametrize("offset", [12, 15, 16, 19])
def test_a_damaged_id_makes_no_new_connection(tmp_path, offset):
    damaged = bytearray(frame(2, LEFT))
    damaged[offset] ^= 0x10
    decoded = Decoded(capture_of(tmp_path, frame(1, RIGHT), bytes(damaged), frame(2, LEFT)))
    assert decoded.telegrams() == hexes(RIGHT, LEFT)
    assert [each["bad_frames"] for each in decoded["connection"]] == [1]


def test_codes_that_are_given(tmp_path):
    capture = capture_of(tmp_path, frame(1, LEFT, codes=Codes(CheckCode.C, SafetyCode.FULL, (1, 2, 3, 0xAB))))
    assert "NOT CHECKED" in command("decode", capture).stdout
    assert Decoded(capture, "--md4-initial", "1,2,3,ab")["codes"][0]["md4_initial"][3] == "000000ab"
    assert Decoded(capture, "--md4-initial", "1,2,3,4")["bad_frame"][0]["why"] == "wrong safety code"
    assert Decoded(capture, "--check-code", "b")["bad_frame"][0]["why"] == "wrong check code"
    assert Decoded(capture, "--type-order", "big").exit_code == 1
    with pytest.raises(InputError, match="four hexadecimal words"):
        Decoded(capture, "--md4-initial", "1,2")


def test_the_other_baseline_is_suggested(tmp_path):
    assert "--baseline 3 would fit" in command("decode", record(tmp_path, baseline=3)[0]).stdout


def test_identifiers_cannot_steer_the_terminal(tmp_path):
    listing = command("decode", capture_of(tmp_path, frame(1, LEFT.replace(b"W1__", b"W\x1bc\n")))).stdout
    assert "position=left" in listing
    assert "\x1b" not in listing


def test_a_station_brings_its_own_codecs(tmp_path):
    own = {"protocol_type": 0x50, "telegrams": {"Mine": {"message_type": 0x7001, "payload": "0102"}}}
    elements = {
        "LC": {"type": "level_crossing", "message_types": {"Msg_LC_Functional_Status": 0x0777}},
        "RBC": {"type": "adjacent", **own, "status_report": ["Mine"]},
        "T1": {
            "type": "train_detection",
            "filling_level_byte_order": "big",
            "unrequested_filling_level": 258,
        },
    }
    capture, _ = record(tmp_path, steps="- wait: 5s", elements=elements)
    assert "needs --station" in command("decode", capture).stdout
    station = ("--station", tmp_path / "station.yaml")
    decoded = Decoded(capture, *station)
    by_name = {each["name"]: each for each in decoded["telegram"]}
    assert (decoded.exit_code, decoded["finding"]) == (0, [])
    assert by_name["Msg_LC_Functional_Status"]["hex"][2:6] == "7707"
    for name, key, value in (
        ("Mine", "payload", "0102"),
        ("Msg_TVPS_Occupancy_Status", "filling_level", 258),
    ):
        (single,) = Decoded(by_name[name]["hex"], *station).entries
        assert by_name[name]["fields"][key] == single["fields"][key] == value


@pytest.mark.reference
def test_the_capture_of_a_demonstration_interlocking(reference):
    decoded = Decoded(reference("captures/rasta_c_ESTW_C.pcapng"), "--heartbeats")
    (total,), (connection,) = decoded["capture"], decoded["connection"]
    assert (total["frames"], round(total["t"], 1), total["bad_frames"]) == (416, 49.7, 0)
    assert (connection["copies"], connection["missing_pdus"]) == (208, 0)
    assert [(end["id"], end["side"], end["pdus"]) for end in connection["ends"]] == [
        (1, "element", {"ConnReq": 1, "Heartbeat": 99, "Data": 4, "DiscReq": 1}),
        (100, "interlocking", {"ConnResp": 1, "Heartbeat": 99, "Data": 3}),
    ]
    for end, first, count in zip(connection["ends"], (3799536834, 2188647107), (105, 103), strict=True):
        assert end["codes"] == {"check_code": "a", "safety_code": "half", "md4_initial": DEFAULT_WORDS}
        numbers = [(each["number"], each["sn"]) for each in decoded["pdu"] if each["sender"] == end["id"]]
        assert numbers == list(enumerate(range(first, first + count)))
    assert connection["sci"].items() >= {"element": "C", "protocol": "ls", "big_endian_types": True}.items()
    shown, show = ("Msg_Indicated_Signal_Aspect", 50), ("Cd_Indicate_Signal_Aspect", 52)
    assert [(each["packet"], (each["name"], len(each["hex"]) // 2)) for each in decoded["telegram"]] == list(
        zip((7, 245, 247, 281, 283, 325, 329), [shown, *[show, shown] * 3], strict=True)
    )
    assert decoded.exit_code == 1  # Its telegrams are shorter than either baseline's.


@pytest.mark.reference
def test_the_six_heartbeats_that_each_have_their_own_codes(reference):
    decoded = Decoded(reference("captures/rasta_from_standard.pcapng"), "--heartbeats")
    changed = ["afb16782", "304c59de", *DEFAULT_WORDS[2:]]
    assert [(each["safety_code"], each["md4_initial"]) for each in decoded["codes"]] == [
        ("none", None),
        ("half", DEFAULT_WORDS),
        ("full", DEFAULT_WORDS),
        ("none", None),
        ("half", changed),
        ("full", changed),
    ]
    keys = ("type", "number", "receiver", "sender", "sn", "cs", "ts", "cts")
    assert Counter(tuple(each[key] for key in keys) for each in decoded["pdu"]) == {
        ("Heartbeat", 1, 9876543, 2345678, 573785174, 860116326, 343, 203): 6
    }
    assert decoded.exit_code == 0


@pytest.mark.parametrize("mdm_used", [True, False])
def test_a_new_css_is_no_error_where_a_data_update_may_have_brought_it(tmp_path, mdm_used):
    capture, _ = record(tmp_path, steps="- wait: 5s", elements={"W1": {"type": "point", "css": "ab" * 16}})
    station = {"link": {"protocol": "rasta"}, "elements": {"W1": {"type": "point", "mdm_used": mdm_used}}}
    decoded = Decoded(capture, "--station", write_yaml(tmp_path / "before.yaml", station))
    assert [each["requirement"] for each in decoded["finding"]] == ([] if mdm_used else ["B4.Prim.08"])
