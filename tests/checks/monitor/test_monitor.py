"""The core alone, fed by hand as from a capture."""

import gc
import tracemalloc

import pytest

from efes_protocol.telegrams import INTERFACES, codec
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.sides import Side
from efes_sim.checks.monitor import Configuration, EndProfile, Monitor, reader
from efes_sim.checks.monitor.states import event_of

CSS, NEW_CSS = bytes(range(16)), bytes(16)
OWN = Configuration(1, CSS)


class Wire:
    """Judges both ends."""

    def __init__(self, baseline=4, interface="p", **options):
        self.codec = codec(INTERFACES[interface], baseline)
        self.now = 0
        self.findings = []
        read = reader(self.codec, "EIL", "W1")
        self.monitors = [
            Monitor(EndProfile(side, self.codec, read, **options), self.findings.append) for side in Side
        ]

    def tell(self, method, *arguments):
        for monitor in self.monitors:
            getattr(monitor, method)(self.now, *arguments)

    def send(self, name, sender=None, **fields):
        self.now += MILLISECOND
        side, ends = (Side.INTERLOCKING, ("EIL", "W1")) if name[0] == "C" else (Side.ELEMENT, ("W1", "EIL"))
        self.tell("telegram", side, self.codec.encode(name, sender or ends[0], ends[1], fields))

    def wait(self, seconds):
        self.now += int(seconds * SECOND)
        self.tell("wake")

    def check(self, result="match", css=CSS, version=1):
        self.send("Cd_PDI_Version_Check", pdi_version=version)
        self.send("Msg_PDI_Version_Check", result=result, pdi_version=1, checksum=css.hex())

    def position(self):
        degraded = {"degraded_position": "not_applicable"} if self.codec.baseline == 4 else {}
        self.send("Msg_Point_Position", position="left", **degraded)

    def initialise(self):
        self.send("Cd_Initialisation_Request")
        self.send("Msg_Start_Initialisation")
        self.position()
        self.send("Msg_Initialisation_Completed")

    @property
    def found(self):
        return [(each.side, each.requirement, each.severity) for each in self.findings]


def connected(**options):
    wire = Wire(**options)
    wire.tell("scp_established")
    return wire


def established(**options):
    wire = connected(**options)
    wire.check()
    wire.initialise()
    return wire


def test_a_capture_may_start_mid_connection_and_is_judged_from_the_next_attempt():
    wire = Wire()
    wire.send("Cd_Move_Point", target="left")
    wire.position()
    wire.wait(3)
    wire.send("Cd_Close_PDI", close_reason="normal_close")
    wire.check("no_match", b"", version=2)
    assert wire.found == []
    wire.send("Cd_Initialisation_Request")
    (finding,) = wire.findings
    assert (finding.time, finding.requirement, finding.baseline) == (wire.now, "B4.Prim.10", 4)
    assert finding.telegram == "Cd_Initialisation_Request"
    assert finding.text == (
        "The interlocking sent Cd_Initialisation_Request, but after Msg_PDI_Version_Check(no_match) "
        "it had to send Cd_Release_PDI_for_Maintenance."
    )


@pytest.mark.parametrize(
    ("seconds", "expected"), [(0.1, []), (10, [(Side.INTERLOCKING, "B4.Prim.16", "error")])]
)
def test_commands_may_cross_a_reset_but_not_follow_it(seconds, expected):
    wire = established()
    wire.send("Cd_Initialisation_Request", sender="nobody")
    wire.findings.clear()
    wire.send("Msg_Reset_PDI", reset_reason="formal_telegram_error")
    wire.check()
    wire.initialise()
    wire.send("Msg_Reset_PDI", reset_reason="protocol_error")
    wire.findings.clear()
    wire.wait(seconds)
    for _ in range(5):
        wire.send("Cd_Move_Point", target="left")
    assert wire.found == expected


def test_early_commands_are_one_finding_and_the_timer_is_still_judged():
    wire = connected(tmax=20 * SECOND)
    wire.check()
    wire.send("Cd_Initialisation_Request")
    for _ in range(5):
        wire.send("Cd_Move_Point", target="left")
    wire.wait(60)
    assert sorted(wire.found) == [
        (Side.ELEMENT, "B4.Sec.14", "error"),
        (Side.INTERLOCKING, "ALL.02", "error"),
        (Side.INTERLOCKING, "B4.Prim.14", "error"),
    ]


def test_an_element_may_take_its_time_within_con_tmax_pdi_connection():
    wire = connected(tmax=20 * SECOND, strict=True)
    wire.send("Cd_PDI_Version_Check", pdi_version=1)
    wire.wait(15)
    wire.send("Msg_PDI_Version_Check", result="match", pdi_version=1, checksum=CSS.hex())
    wire.initialise()
    wire.wait(60)
    assert wire.found == []
    assert [monitor.deadline for monitor in wire.monitors] == [None, None]


@pytest.mark.parametrize(("baseline", "expected"), [(3, []), (4, [(Side.ELEMENT, "Eu.Gen.3729", "warning")])])
def test_a_checksum_on_a_mismatch(baseline, expected):
    wire = connected(baseline=baseline, strict=True)
    wire.check("no_match", CSS, version=2)
    assert wire.found == expected


@pytest.mark.parametrize(
    ("updated", "expected"), [(True, []), (False, [(Side.INTERLOCKING, "B4.Prim.08", "error")])]
)
def test_an_interlocking_may_accept_the_css_of_a_data_update(updated, expected):
    wire = connected(configuration=OWN)
    for monitor in wire.monitors * updated:
        monitor.css_updated(NEW_CSS)
    wire.check(css=NEW_CSS)
    wire.initialise()
    assert wire.found == expected


def test_silence_shows_even_if_the_primary_ends_each_connection_quickly():
    wire = Wire(baseline=3, tmax=SECOND)
    for _ in range(6):
        wire.tell("scp_established")
        wire.send("Cd_PDI_Version_Check", pdi_version=1)
        wire.wait(1)
        wire.tell("scp_terminated", Side.INTERLOCKING)
    assert wire.found == [(Side.ELEMENT, "Eu.Gen.3670", "warning")]


def test_the_tolerance_moves_the_deadline():
    deadlines = []
    for tolerance in (SECOND, 3 * SECOND):
        wire = connected(tmax=20 * SECOND, link_silence=0, tolerance=tolerance)
        wire.send("Cd_PDI_Version_Check", pdi_version=1)
        deadlines.append(wire.monitors[1].deadline - wire.now)
    assert deadlines == [21 * SECOND, 23 * SECOND]


@pytest.mark.parametrize("name", ["Msg_Start_Initialisation", "Msg_PDI_Available", None])
def test_memory_stays_bounded_in_a_flood(name):
    wire = established()

    def flood(count):
        for _ in range(count):
            wire.send(name) if name else wire.position()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = flood(200), flood(600)
    finally:
        tracemalloc.stop()
    assert after - before < 10_000
    assert len(wire.findings) <= 1


@pytest.mark.parametrize(("tmax", "limit"), [(None, 19.5), (5 * SECOND, 4.5), (SECOND, 2.6)])
def test_an_answer_is_due_just_before_the_primarys_timer_but_not_before_a_dead_link_shows(tmax, limit):
    """Eu.Gen.3624 gives 20 s."""
    profile = Wire(tmax=tmax).monitors[0].profile
    assert profile.answer_time == limit * SECOND


def test_a_connection_ends_only_once():
    wire = connected(baseline=3, strict=True, tmax=5 * SECOND)
    wire.send("Cd_PDI_Version_Check", pdi_version=1)
    wire.tell("scp_terminated", Side.INTERLOCKING)
    found = wire.found
    assert len(found) == 1
    wire.tell("scp_terminated", Side.INTERLOCKING)
    wire.send("Cd_Initialisation_Request")
    wire.wait(60)
    assert wire.found == found


@pytest.mark.parametrize("is_connected", [True, False])
@pytest.mark.parametrize("has_failed", [True, False])
def test_only_a_primary_that_has_met_a_severe_error_may_need_a_reset(has_failed, is_connected):
    wire = established(strict=True)
    if has_failed:
        wire.send("Msg_Reset_PDI", reset_reason="protocol_error")
    wire.wait(10)
    if not is_connected:
        wire.tell("scp_terminated")
    (primary,) = (each for each in wire.monitors if each.profile.is_primary)
    assert primary.may_need_reset == has_failed


@pytest.mark.parametrize(("configuration", "is_found"), [(None, False), (OWN, True)])
def test_without_a_station_a_wrong_value_may_be_refused_as_a_wrong_identifier(configuration, is_found):
    wire = established(configuration=configuration)
    wire.tell(
        "telegram",
        Side.INTERLOCKING,
        wire.codec.encode("Cd_Move_Point", "EIL", "W1", {"target": "left"})[:-1] + b"\x77",
    )
    wire.send("Msg_Reset_PDI", reset_reason="formal_telegram_error")
    assert any(side is Side.ELEMENT for side, *_ in wire.found) == is_found


def test_a_point_that_obeys_an_early_command_is_named_once():
    wire = established(strict=True)
    wire.send("Cd_PDI_Version_Check", pdi_version=1)
    wire.send("Cd_Move_Point", target="right")
    for position in ("no_end_position", "right"):
        wire.send("Msg_Point_Position", position=position, degraded_position="not_applicable")
    assert [requirement for _, requirement, _ in wire.found].count("ALL.06") == 1


def test_a_telegram_without_a_reason_has_an_empty_value():
    wire = Wire()
    telegram = wire.codec.decode(wire.codec.encode("Cd_Initialisation_Request", "EIL", "W1", {}))
    assert event_of(wire.codec, telegram)[:3] == (
        "Cd_Initialisation_Request",
        "Cd_Initialisation_Request",
        "",
    )


def test_a_baseline_3_primary_has_no_operator_who_could_keep_it_silent():
    wire = connected(baseline=3)
    wire.wait(60)
    assert [side for side, *_ in wire.found] == [Side.INTERLOCKING]
