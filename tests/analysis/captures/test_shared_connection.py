"""Captures of elements that share one RaSTA connection, have two identifiers, and follow Release 4."""

import pytest

from efes_protocol.scp.rasta import PduType
from efes_sim.base.files import read
from tests.analysis.captures.tools import INTERLOCKING, Decoded, capture_of, command, frame, record, run

SHARED = {"link": {"rasta_id": 0x61}}
ASPECTS = {"stop": {"basic_aspect": 1}, "slow": {"basic_aspect": 4, "speed": 6}}
ELEMENTS = {
    "S1": {"type": "light_signal", "technical_id": "LS1", "aspects": ASPECTS, **SHARED},
    "S2": {"type": "light_signal", "technical_id": "LS2", "boot_time": "3s", **SHARED},
    "W1": {"type": "point", "css": "ab" * 100, **SHARED},
    "TDS": {"type": "train_detection", "sections": ["T1", "T2"], **SHARED},
    "IO": {"type": "io", "adjacent_systems": {"A": {"inputs": ["a"]}, "B": {"outputs": ["b"]}}, **SHARED},
}
STEPS = """
- expect: {element: all, primary: ESTABLISHED, within: 60s}
- send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4, speed: 6, route: 5}
- wait: 1s
- do: {element: S2, action: reset}
- wait: 1s
- send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 1}
- expect: {element: all, primary: ESTABLISHED, within: 60s}
- wait: 5s
"""


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    return record(tmp_path_factory.mktemp("shared"), steps=STEPS, elements=ELEMENTS, release=4)[0]


@pytest.mark.parametrize(("with_station", "signals"), [(True, {"S1", "S2"}), (False, {"LS1", "LS2"})])
def test_each_element_is_followed_and_none_is_blamed(capture, with_station, signals):
    decoded = Decoded(
        capture, *(("--station", capture.with_name("station.yaml")) if with_station else ("--release", 4))
    )
    assert (decoded.exit_code, decoded["finding"]) == (0, [])
    (connection,) = decoded["connection"]
    assert {each["element"] for each in connection["elements"]} == {*signals, "W1", "TDS", "IO"}


def test_the_wrong_release_names_the_right_one(capture):
    bad = [each["why"] for each in Decoded(capture)["telegram"] if "error" in each]
    assert bad
    assert [why for why in bad if not why.endswith(", so --release 4 would fit")] == []


@pytest.mark.parametrize("options", [(), ("--release", 4)])
def test_the_scenario_has_what_the_capture_shows(capture, tmp_path, options):
    assert "warning" not in Decoded(capture, "--scenario", tmp_path / "again.yaml", *options).warnings
    lines = run(tmp_path / "again.yaml", tmp_path / "again.jsonl")
    elements = lines[0]["station"]["elements"]
    assert (
        elements.keys() == ELEMENTS.keys() == read(tmp_path / "again.yaml").data["station"]["elements"].keys()
    )
    assert {each["link"]["rasta_id"] for each in elements.values()} == {0x61}
    assert [elements[name]["technical_id"] for name in ("S1", "S2")] == ["LS1", "LS2"]
    assert [elements[name]["release"] for name in ("S1", "S2", "W1")] == [4, 4, 4]
    assert (list(elements["TDS"]["sections"]), list(elements["IO"]["adjacent_systems"])) == (
        ["T1", "T2"],
        ["A", "B"],
    )
    assert [line for line in lines if "error" in line] == []
    assert any(line.get("fields", {}).get("route") == 5 for line in lines)


def made(folder, *telegrams):
    """A capture of points, from the start of a RaSTA connection. A telegram is (type, element, payload)."""
    frames, numbers = [frame(0, kind=PduType.CONN_RESP, body=b"0301\x14\x00" + bytes(8))], {True: 0, False: 0}
    for message_type, element, payload in telegrams:
        is_command = message_type in (0x01, 0x21, 0x24, 0x27)
        ends = [b"EIL01".ljust(20, b"_"), element.encode().ljust(20, b"_")]
        data = (
            bytes([0x40, message_type, 0])
            + b"".join(ends if is_command else ends[::-1])
            + bytes.fromhex(payload)
        )
        numbers[is_command] += 1
        frames.append(frame(numbers[is_command], data, **({"sender": INTERLOCKING} if is_command else {})))
    return Decoded(capture_of(folder, *frames))


def opening(element, result="02"):
    return [
        (0x24, element, "01"),
        (0x25, element, f"{result}{'01' if result == '02' else '02'}00"),
        (0x21, element, ""),
    ]


def test_a_finding_names_the_element_that_it_is_about(tmp_path):
    decoded = made(tmp_path, *opening("P1"), *opening("P2", result="01"))
    assert [(each["element"], each["side"], each["severity"]) for each in decoded["finding"]] == [
        ("P2", "interlocking", "error")
    ]


def test_reports_that_cannot_be_told_apart_give_no_finding(tmp_path):
    reports = [(0x22, "P1", ""), (0x22, "P2", ""), (0x0B, "W2", "01ff"), (0x0B, "W1", "01ff")]
    ending = [(0x23, "P2", ""), (0x01, "W2", "02"), (0x23, "P1", "")]
    decoded = made(tmp_path, *opening("P1"), *opening("P2"), *reports, *ending)
    assert (decoded.exit_code, decoded["finding"], len(decoded["telegram"])) == (0, [], 13)


def test_a_stranger_in_mid_handshake_is_no_further_element(tmp_path):
    decoded = made(tmp_path, *opening("P1"), (0x22, "STRANGER", ""))
    assert [each["cause"] for each in decoded["telegram"] if "error" in each] == ["identifier"]


def test_an_adjacent_system_is_listed_without_a_false_error(tmp_path):
    telegrams = {"Mine": {"message_type": 7, "payload": "0102"}}
    elements = {
        "RBC": {"type": "adjacent", "protocol_type": 0x50, "telegrams": telegrams, "status_report": "Mine"}
    }
    capture, _ = record(tmp_path, steps="- wait: 3s", elements=elements)
    result = command("decode", capture)
    assert result.exit_code == 0
    assert "Telegram_0x0007" in result.stdout
    assert "Msg_Status_Report_Completed" in result.stdout
