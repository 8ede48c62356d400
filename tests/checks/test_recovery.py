import pytest

from efes_sim.base.sides import Side
from efes_sim.checks.recovery import Recovery, recovery_bound
from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from tests.helpers import play, run_to

UP = {"expect": {"element": "W1", "primary": "ESTABLISHED"}}
RECOVER = {"recover": "all"}
ABC = "900150983cd24fb0d6963f7d28e17f72"  # RFC 1321
BAD_TELEGRAM = {"send": {"to": "W1", "raw": "400100"}}


def station(baseline=4, **settings):
    return {"baseline": baseline, "elements": {"W1": {"type": "point", **settings}}}


def fault(kind, **parameters):
    return {"fault": {"element": "W1", "kind": kind, **parameters}}


def after_recovery_began(played, kind):
    start = next(i for i, each in enumerate(played.records) if each.data.get("step") == RECOVER)
    return [each.data for each in played.records[start:] if each.kind == kind]


@pytest.mark.parametrize(
    ("baseline", "trouble", "help_given"),
    [
        (4, fault("partition"), []),
        (4, fault("sil_failure"), ["reset"]),
        (4, BAD_TELEGRAM, ["reset_severe_error"]),
        (4, {"do": {"primary": "W1", "action": "disable"}}, ["enable"]),
        (4, {"do": {"primary": "W1", "action": "initiate_maintenance"}}, []),
        (3, BAD_TELEGRAM, ["reset"]),
        (3, {"send": {"from": "W1", "raw": "400100"}}, ["reset_severe_error"]),
    ],
)
def test_the_operator_helps_only_where_the_standard_demands_it(baseline, trouble, help_given):
    played = play(station(baseline), [UP, trouble, {"wait": "5s"}, RECOVER])
    assert [each["action"] for each in after_recovery_began(played, "action")] == help_given
    assert played.simulation.values("W1").items() >= {"pdi": "ESTABLISHED", "primary": "ESTABLISHED"}.items()


def test_a_deadlock_fails_at_the_bound():
    played = play(station(literal="E20"), [RECOVER], passes=False)
    failure = played.outcome.failure
    assert failure.cause == "recovery, Baseline 4: est=BOOTING pdi=SUSPENDED"
    assert any("Cd_PDI_Version_Check" in line for line in failure.exchanges)
    # Boot, the two timers, timeout, heartbeat, pause, and five round trips.
    bound = 3 * (500 + 20_000 + 10_000 + 1800 + 300 + 1000 + 50) * 1000
    assert recovery_bound(load_station(station()).elements["W1"]) == bound
    assert bound < failure.time <= bound + 250_000


def test_a_tainted_connection_is_dropped_once():
    throw = {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}}
    played = play(
        station(), [UP, fault("withhold", direction="from_element"), throw, {"wait": "5s"}, RECOVER]
    )
    events = [each["event"] for each in after_recovery_began(played, "scp") if each["side"] == "element"]
    assert events == ["terminated", "established"]
    assert played.simulation.values("W1")["picture.position"] == "left"


def test_the_bound_starts_when_a_long_delay_has_drained():
    played = play(station(), [UP, fault("delay", delay="5min", count=1), {"wait": "1s"}, RECOVER])
    assert played.outcome.duration > 300_000_000


@pytest.mark.parametrize(
    "settings", [{"powered": False}, {"expects": {"pdi_version": 2}}, {"expects": {"css": "ab" * 16}}]
)
def test_nothing_is_demanded_of_a_connection_that_is_meant_to_stay_down(settings):
    assert play(station(**settings), [RECOVER]).outcome.duration == 0


@pytest.mark.parametrize("baseline", [3, 4])
def test_a_css_that_the_mdm_can_mend_is_waited_for(baseline):
    # The MD5 of "abc", from RFC 1321.
    css, mdm = "900150983cd24fb0d6963f7d28e17f72", {"files": {"W1_SRD_20260101_0000": "abc"}}
    played = play(station(baseline, mdm_used=True, mdm=mdm, expects={"css": css}), [RECOVER])
    assert played.simulation.values("W1").items() >= {"css": css, "primary": "ESTABLISHED"}.items()


def test_reach_and_if_connected_do_not_fail():
    steps = [
        {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left", "if_connected": True}},
        {"reach": {"element": "W1", "est": "FALLBACK_MODE", "within": "3s"}},
        {"reach": {"element": "W1", "est": "OPERATIONAL"}},
    ]
    played = play(station(), steps)
    assert played.outcome.duration == pytest.approx(3_000_000, abs=1)
    assert played.simulation.values("W1")["position"] == "right"


ROUND = 500 + 20_000 + 10_000 + 1800 + 300 + 1000 + 50
UPDATE = 10_000 + 300_000 + 60_000
SLOW = {"fault": "slow", "files": {"W1_SRD_20260101_0000": "a", "W1_NSRD_20260101_0000": "b"}}


@pytest.mark.parametrize(
    ("baseline", "mdm", "milliseconds"),
    [
        (3, SLOW, 3 * (ROUND + 10_000 + UPDATE) + 3_600_000 + 30_000),
        (4, {}, 3 * (ROUND + 20_000 + UPDATE)),
        (4, SLOW | {"stall": "299s"}, 3 * (ROUND + 20_000 + UPDATE)),
        (4, SLOW, 3 * (ROUND + 20_000 + UPDATE + 2 * 2 * 300_000)),
        (4, SLOW | {"stall": "292s", "bit_rate": 1}, 3 * (ROUND + 20_000 + UPDATE + 2 * 2 * 300_000)),
        (4, SLOW | {"stall": "291s", "bit_rate": 1}, 3 * (ROUND + 20_000 + UPDATE)),
    ],
)
def test_the_bound_with_an_mdm_is_that_of_the_docs(baseline, mdm, milliseconds):
    spec = load_station(station(baseline, mdm_used=True, mdm=mdm)).elements["W1"]
    assert recovery_bound(spec) == milliseconds * 1000


class Polled:
    """The recovery of a connection whose variables the test sets. Its interlocking is an outside program."""

    def __init__(self, may_need_reset=False):
        simulation = Simulation(load_station(station()), sides=[Side.ELEMENT])
        self.agenda, self.notes = simulation.agenda, []
        simulation.trace.listen(self.notes.append)
        connection = simulation.connections["W1"]
        connection.partner_may_need_reset = lambda: may_need_reset
        self.values = connection.ends[Side.ELEMENT].values["W1"]
        run_to(self.agenda, 7_000_000)
        self.recovery = Recovery(connection, simulation.operator)

    def at(self, milliseconds, pdi):
        """Return whether it is over, and whether it is overdue. Time counts from the start of recovery."""
        run_to(self.agenda, 7_000_000 + milliseconds * 1000)
        self.values["pdi"] = pdi
        return self.recovery.poll(), self.recovery.overdue() is not None


def test_a_connection_that_is_up_at_the_bound_gets_the_time_to_stay_up():
    polled, to_notice = Polled(), 1800 + 300 + 10
    assert polled.at(3 * ROUND, "READY_FOR_PDI") == (False, False)
    assert polled.at(3 * ROUND, "ESTABLISHED") == (False, False)
    assert polled.at(3 * ROUND + to_notice, "ESTABLISHED") == (False, False)
    assert polled.at(3 * ROUND + to_notice + 1, "ESTABLISHED") == (True, False)
    assert polled.at(3 * ROUND + to_notice + 1, "READY_FOR_PDI") == (False, True)


def test_a_program_that_may_need_a_reset_gets_one_round_to_show_that_it_needs_none():
    polled = Polled(may_need_reset=True)
    assert polled.at(3 * ROUND, "READY_FOR_PDI") == (False, False)
    assert polled.at(4 * ROUND, "READY_FOR_PDI") == (False, False)
    assert polled.notes == []
    assert polled.at(4 * ROUND + 1, "READY_FOR_PDI") == (True, False)
    assert "needs a reset" in polled.notes[0].data["text"]


@pytest.mark.parametrize("checksum", ["00" * 16, "ff" * 16])
def test_nothing_is_demanded_of_a_baseline_3_element_whose_file_does_not_fit_its_checksum(checksum):
    files = {"W1_NSRD_20260101_0000": "abc", "W1_CSNS_20260101_0000": checksum}
    assert play(station(3, mdm_used=True, mdm={"files": files}), [RECOVER]).outcome.duration < 1_000_000


def test_nothing_is_demanded_of_an_element_with_invalid_basic_data():
    assert play(station(basic_data={"id": "W2"}), [RECOVER]).outcome.duration < 1_000_000


def test_an_element_that_a_step_has_switched_off_does_not_count_as_meant_to_stay_down():
    polled = Polled()
    polled.values["est"] = "NO_OPERATING_VOLTAGE"
    assert polled.at(0, "NOT_READY_FOR_PDI_NO_SCP") == (False, False)


@pytest.mark.parametrize(
    ("baseline", "mdm", "is_demanded"),
    [
        (3, {"task": "nothing", "files": {"W1_SRD_20260101_0000": "abc"}}, True),
        (4, {"task": "load", "files": {"W1_SRD_20260101_0000": "abc"}}, True),
        (4, {"task": "nothing", "files": {"W1_SRD_20260101_0000": "abc"}}, False),
        (4, {"task": "preload", "files": {"W1_SRD_20260101_0000": "abc"}}, False),
        (4, {"task": "activate", "files": {"W1_SRD_20260101_0000": "abc"}}, False),
        (4, {"files": {"W1_SRD_20260101_0000": "a"}}, False),
        (4, {"files": {"W1_SRD_20260101_0000": ""}}, False),
        (4, {"files": {"W1_SRD_20260101_0000": "a", "W1_CSS_20260101_0000": ABC}}, False),
        (4, {"files": {"W1_SRD_20260101_0000": "", "W1_CSS_20260101_0000": ABC}}, False),
        (4, {"fault": "abort", "files": {"W1_SRD_20260101_0000": "abc"}}, False),
        (4, {"fault": "silent", "files": {"W1_SRD_20260101_0000": "abc"}}, False),
        (4, {}, False),
    ],
)
def test_another_css_is_waited_for_only_if_the_mdm_will_bring_it(baseline, mdm, is_demanded):
    played = play(station(baseline, mdm_used=True, mdm=mdm, expects={"css": ABC}), [RECOVER])
    assert (played.outcome.duration > 1_000_000) == is_demanded


@pytest.mark.parametrize(("fault", "is_demanded"), [("silent", True), ("abort", False)])
def test_a_silent_mdm_does_not_keep_a_baseline_3_element_down(fault, is_demanded):
    played = play(station(3, mdm_used=True, mdm={"fault": fault}), [RECOVER])
    assert (played.outcome.duration > 1_000_000) == is_demanded
