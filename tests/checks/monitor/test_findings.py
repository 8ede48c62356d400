"""The table in docs/monitor.md, row by row: what is found, how grave it is, and in which words."""

import pytest

from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.checks.monitor import Configuration
from tests.checks.monitor.test_monitor import CSS, OWN, connected, established

INTERLOCKING, ELEMENT = Side.INTERLOCKING, Side.ELEMENT


def about(wire, side):
    return [(each.severity, each.text) for each in wire.findings if each.side is side]


def send_bytes(wire, side, data):
    wire.tell("telegram", side, data)


@pytest.mark.parametrize(
    ("baseline", "duty"), [(3, "end the SCP connection"), (4, "send Cd_Close_PDI(timeout)")]
)
def test_a_missed_timer_names_its_value_and_the_duty(baseline, duty):
    wire = connected(baseline=baseline, tmax=5 * SECOND)
    wire.send("Cd_PDI_Version_Check", pdi_version=1)
    wire.wait(7.599)
    assert about(wire, INTERLOCKING) == []
    wire.wait(0.001)
    text = (
        "The interlocking still waited 7.6 s after Cd_PDI_Version_Check, but Con_tmax_PDI_Connection is 5 s"
    )
    assert about(wire, INTERLOCKING) == [("error", f"{text}: then it had to {duty}.")]


@pytest.mark.parametrize(
    ("strict", "seconds", "is_early"),
    [(True, 4.498, True), (True, 4.499, False), (False, 2.398, True), (False, 2.399, False)],
)
def test_a_timeout_is_too_early_only_beyond_the_margin(strict, seconds, is_early):
    wire = connected(tmax=5 * SECOND, strict=strict)
    wire.send("Cd_PDI_Version_Check", pdi_version=1)
    wire.now += round(seconds * SECOND)
    wire.send("Cd_Close_PDI", close_reason="timeout")
    assert [f"gave up {seconds + 0.001:g} s after" in text for _, text in about(wire, INTERLOCKING)] == [
        True
    ] * is_early


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("by", [INTERLOCKING, ELEMENT, None])
def test_only_a_strict_baseline_3_primary_needs_a_cause_to_end_the_scp_connection(baseline, strict, by):
    wire = connected(baseline=baseline, strict=strict, tmax=5 * SECOND, configuration=OWN)
    wire.send("Cd_PDI_Version_Check", pdi_version=1)
    wire.tell("scp_terminated", by)
    assert bool(wire.findings) == (baseline == 3 and strict and by is INTERLOCKING)


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    ("own", "words"),
    [
        (Configuration(2, CSS), "gave 1 as its version, but the station has 2"),
        (Configuration(0, CSS), "gave 1 as its version, but the station has 0"),
        (Configuration(1, bytes(16)), f"gave the CSS {CSS.hex()}, but the station has {'00' * 16}"),
        (Configuration(1, b"\xff" * 16), f"gave the CSS {CSS.hex()}, but the station has {'ff' * 16}"),
    ],
)
def test_only_strict_mode_holds_an_element_to_the_stations_data(strict, own, words):
    wire = connected(strict=strict, configuration=own)
    wire.check()
    assert [words in text for _, text in about(wire, ELEMENT)] == [True] * strict


@pytest.mark.parametrize(("result", "asked"), [("match", 0), ("match", 2), ("no_match", 1)])
def test_an_answer_must_not_contradict_itself(result, asked):
    wire = connected()
    wire.check(result, CSS if result == "match" else b"", asked)
    ((severity, text),) = about(wire, ELEMENT)
    assert (severity, f"answered {result} to version {asked}" in text) == ("error", True)


@pytest.mark.parametrize(("size", "may_object"), [(15, True), (16, False), (17, True)])
@pytest.mark.parametrize("reason", ["formal_telegram_error", "content_telegram_error"])
def test_only_a_css_that_is_no_md5_may_be_taken_as_a_bad_telegram(size, may_object, reason):
    wire = connected(strict=True)
    wire.check(css=bytes(size))
    wire.send("Cd_Close_PDI", close_reason=reason)
    assert (about(wire, INTERLOCKING) == []) == may_object


@pytest.mark.parametrize("reason", ["protocol_error", "formal_telegram_error", "content_telegram_error"])
def test_a_telegram_out_of_order_is_a_protocol_error_and_no_other(reason):
    wire = established(strict=True, configuration=OWN)
    wire.wait(10)
    wire.send("Msg_Start_Initialisation")
    wire.send("Cd_Close_PDI", close_reason=reason)
    assert (about(wire, INTERLOCKING) == []) == (reason == "protocol_error")


@pytest.mark.parametrize("before", [0, 1, 3])
def test_status_messages_do_not_hide_the_telegram_after_them(before):
    """The primary has to answer the command that comes out of order, however many messages precede it."""
    wire = connected(strict=True, configuration=OWN)
    wire.check()
    wire.send("Cd_Initialisation_Request")
    wire.send("Msg_Start_Initialisation")
    for _ in range(before):
        wire.position()
    wire.send("Msg_Start_Initialisation")
    wire.position()
    wire.wait(3)
    ((_, text),) = about(wire, INTERLOCKING)
    assert "had to send Cd_Close_PDI(protocol_error)" in text


def test_a_message_before_the_start_is_the_primarys_to_object_to():
    wire = connected(strict=True, configuration=OWN)
    wire.check()
    wire.send("Cd_Initialisation_Request")
    wire.position()
    wire.send("Msg_Start_Initialisation")
    wire.send("Cd_Close_PDI", close_reason="protocol_error")
    assert about(wire, INTERLOCKING) == []
    assert "before Msg_Start_Initialisation" in about(wire, ELEMENT)[0][1]


@pytest.mark.parametrize(
    ("name", "fields", "change", "requirement", "severity"),
    [
        ("Msg_Start_Initialisation", {}, lambda data: data + b"\0", "Eu.Gen.3728", "error"),
        ("Msg_Start_Initialisation", {}, lambda data: data[:3] + b"X" + data[4:], "Eu.Gen.3728", "error"),
        (
            "Msg_Point_Position",
            {"position": "left"},
            lambda data: data[:-1] + b"\x77",
            "Eu.Gen.3729",
            "error",
        ),
    ],
)
def test_a_bad_telegram_has_the_requirement_of_its_class(name, fields, change, requirement, severity):
    wire = established(baseline=3)
    send_bytes(wire, ELEMENT, change(wire.codec.encode(name, "W1", "EIL", fields)))
    assert wire.found == [(ELEMENT, requirement, severity)]


@pytest.mark.parametrize(
    ("change", "severity"),
    [
        (lambda data: data[:-1] + b"\x77", "warning"),
        (lambda data: data + b"\0", "warning"),
        (lambda data: data[:23] + b"X" + data[24:], "error"),
    ],
    ids=["value", "length", "identifier"],
)
def test_in_a_layout_of_our_own_only_a_wrong_identifier_is_an_error(change, severity):
    wire = connected(interface="lc")
    data = wire.codec.encode("Msg_Obstacle_Detection_Status", "W1", "EIL", {"obstacle": "absent"})
    send_bytes(wire, ELEMENT, change(data))
    assert about(wire, ELEMENT)[0][0] == severity


def test_a_finding_holds_its_telegram_in_the_trace():
    wire = established()
    wire.wait(10)
    wire.send("Msg_Start_Initialisation")
    (finding,) = wire.findings
    data = finding.to_data()
    assert (data["side"], data["baseline"], data["telegram"]) == ("element", 4, "Msg_Start_Initialisation")
    assert bytes.fromhex(data["hex"]) == wire.codec.encode("Msg_Start_Initialisation", "W1", "EIL", {})


@pytest.mark.parametrize("steps", range(7))
@pytest.mark.parametrize("strict", [False, True])
def test_an_element_may_withdraw_at_every_step_once_it_has_been_asked(steps, strict):
    wire = connected(strict=strict, configuration=OWN)
    sequence = [
        lambda: wire.send("Cd_PDI_Version_Check", pdi_version=1),
        lambda: wire.send("Msg_PDI_Version_Check", result="match", pdi_version=1, checksum=CSS.hex()),
        lambda: wire.send("Cd_Initialisation_Request"),
        lambda: wire.send("Msg_Start_Initialisation"),
        wire.position,
        lambda: wire.send("Msg_Initialisation_Completed"),
    ]
    for step in sequence[:steps]:
        step()
    wire.send("Msg_PDI_Not_Available")
    assert bool(wire.findings) == (steps == 0)


def test_a_command_before_the_version_check_is_early_too():
    wire = connected(strict=True)
    wire.send("Cd_Move_Point", target="left")
    assert wire.found == [(INTERLOCKING, "ALL.02", "error")]


def test_after_a_version_mismatch_a_primary_owes_the_release_although_it_may_try_another_version():
    wire = connected()
    wire.check("no_match", b"", 2)
    wire.wait(3)
    ((_, text),) = about(wire, INTERLOCKING)
    assert text.endswith("it had to send Cd_Release_PDI_for_Maintenance.")


def test_to_ignore_a_bad_telegram_in_a_layout_of_our_own_is_only_a_warning():
    wire = connected(interface="lc", strict=True, configuration=OWN)
    wire.send("Cd_PDI_Version_Check", pdi_version=1)
    data = wire.codec.encode("Msg_Obstacle_Detection_Status", "W1", "EIL", {"obstacle": "absent"})
    send_bytes(wire, ELEMENT, data + b"\0")
    wire.wait(3)
    assert [severity for severity, _ in about(wire, INTERLOCKING)] == ["warning"]


def test_a_baseline_4_primary_needs_no_reset_after_a_sound_telegram_that_was_under_way():
    wire = established(strict=True, configuration=OWN)
    wire.wait(10)
    wire.position()
    wire.tell("scp_terminated")
    assert [each.may_need_reset for each in wire.monitors if each.profile.is_primary] == [False]


def test_a_new_scp_connection_ends_the_last_one_if_a_capture_lacks_that():
    wire = established(strict=True, configuration=OWN)
    wire.send("Msg_Reset_PDI", reset_reason="protocol_error")
    wire.wait(10)
    wire.findings.clear()
    wire.tell("scp_established")
    wire.send("Cd_PDI_Version_Check", pdi_version=1)
    assert ["had to stay IMPERMISSIBLE" in text for _, text in about(wire, INTERLOCKING)] == [True]


def test_an_adjacent_system_has_no_maintenance_to_withdraw_for():
    wire = connected(adjacent=True)
    wire.send("Cd_PDI_Version_Check", pdi_version=1)
    wire.send("Msg_PDI_Not_Available")
    assert len(about(wire, ELEMENT)) == 1


def test_a_telegram_out_of_order_is_not_taken_for_a_close():
    wire = established(strict=True, configuration=OWN)
    wire.send("Cd_Initialisation_Request")
    wire.send("Cd_Move_Point", target="left")
    wire.wait(3)
    assert ["had to send Msg_Reset_PDI(protocol_error)" in text for _, text in about(wire, ELEMENT)] == [True]


def test_an_element_that_starts_its_report_has_to_go_on_with_it():
    wire = connected()
    wire.check()
    wire.send("Cd_Initialisation_Request")
    wire.send("Msg_Start_Initialisation")
    wire.wait(20)
    assert ["had to send its status report" in text for _, text in about(wire, ELEMENT)] == [True]


@pytest.mark.parametrize(("adjacent", "severity"), [(False, "warning"), (True, "error")])
def test_only_a_field_element_may_accept_the_scp_connection_before_it_is_ready(adjacent, severity):
    """E10."""
    wire = connected(baseline=3, adjacent=adjacent)
    wire.send("Cd_PDI_Version_Check", pdi_version=1)
    wire.wait(20)
    assert [each for each, _ in about(wire, ELEMENT)] == [severity]
