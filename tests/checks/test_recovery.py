import pytest

from efes_sim.checks.recovery import recovery_bound
from efes_sim.station.config import load_station
from tests.helpers import play

UP = {"expect": {"element": "W1", "primary": "ESTABLISHED"}}
RECOVER = {"recover": "all"}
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
