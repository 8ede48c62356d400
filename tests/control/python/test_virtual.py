from datetime import timedelta

import pytest

import efes_sim
from efes_sim import ExpectationError, InputError, open_station, run_scenario
from efes_sim.elements.light_signal import LightSignal
from efes_sim.elements.point import Point
from efes_sim.station.simulation import Simulation
from tests.helpers import play, write_yaml

STATION = {"elements": {"W1": {"type": "point"}, "W2": {"type": "point"}}}


def test_every_offered_name_exists_and_is_documented():
    assert [name for name in efes_sim.__all__ if not getattr(efes_sim, name).__doc__] == []
    assert not hasattr(efes_sim, "Simulation")


def test_calls_give_the_trace_of_the_same_steps_in_a_scenario():
    steps = [
        ("expect", {"element": "W1", "primary": "ESTABLISHED"}),
        ("expect", {"element": "W2", "est": "BOOTING"}),  # Long over, but W2's cursor has not moved.
        ("send", {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}),
        ("expect", {"from": "W1", "telegram": "Msg_Point_Position", "position": "left", "after": "2s"}),
        ("fault", {"link": "W1", "kind": "drop", "probability": "50%"}),
        ("never", {"element": "W2", "scp": "disconnected", "for": "5s"}),
        ("lift", {"link": "W1"}),
        ("do", {"element": "W2", "action": "power_off"}),
    ]
    station = open_station(STATION, seed=7)
    for word, keys in steps:
        getattr(station, word)(**{key + "_" * (key in ("from", "for")): value for key, value in keys.items()})
    played = play(STATION, [{word: keys} for word, keys in steps], seed=7)
    assert station.trace == [record.to_json() for record in played.records if record.kind != "result"]


def test_a_failure_names_the_callers_line_and_the_station_goes_on():
    station = open_station(STATION)
    with pytest.raises(AssertionError, match=r"test_virtual.py:\d+: failed at 2.000 s\n  expected: W1 with"):
        station.expect(element="W1", position="left", within=2)
    station.wait(timedelta(hours=1))
    assert (round(station.now), station.variables("W1")["position"]) == (3602, "right")


def test_lift_with_no_keys_ends_every_fault():
    station = open_station(STATION)
    station.fault(element="W2", kind="power_cut")
    station.lift()
    station.expect(element="W2", est="OPERATIONAL")


@pytest.mark.parametrize(
    ("mistake", "text"),
    [
        (lambda station: station.expect(element="W1", position="rigth"), 'Did you mean "right"'),
        (lambda station: station.do(), 'needs "element"'),
        (lambda station: station.wait(-1), "negative"),
        (lambda station: station.wait(None), "wait"),
        (lambda station: station.variables("W3"), 'no element "W3"'),
        (lambda station: open_station("missing.yaml"), "no file"),
        (lambda station: open_station(None), "a path or a dict"),
    ],
)
def test_bad_input_is_explained(mistake, text):
    with pytest.raises(InputError, match=text):
        mistake(open_station(STATION))


def test_a_scenario_file_passes_or_raises(tmp_path):
    def scenario(position):
        steps = [{"expect": {"element": "W1", "position": position}}]
        return write_yaml(tmp_path / "s.yaml", {"station": STATION, "steps": steps})

    run_scenario(scenario("right"))
    with pytest.raises(ExpectationError, match=r"s\.yaml:\d+"):
        run_scenario(scenario("left"))


def test_a_scenarios_own_seed_counts_unless_the_call_gives_one(tmp_path, monkeypatch):
    seeds = []
    monkeypatch.setattr(Simulation, "start", lambda self: seeds.append(self.context.seed))
    path = write_yaml(tmp_path / "s.yaml", {"seed": 5, "station": STATION, "steps": [{"note": "nothing"}]})
    run_scenario(path)
    run_scenario(path, seed=0)
    assert seeds == [5, 0]


def test_a_station_takes_a_timedelta_and_recovers():
    station = efes_sim.open_station(
        {"elements": {"W1": {"type": "point", "boot_time": timedelta(seconds=7)}}}
    )
    station.expect(element="W1", est="INITIALISING", after="7s", within="7s")
    station.fault(element="W1", kind="power_cut")
    station.recover()
    assert station.variables("W1")["primary"] == "ESTABLISHED"


def test_a_signal_that_keeps_its_aspect_without_a_connection_breaks_an_invariant(monkeypatch):
    def lose_connection(**options):
        station = efes_sim.open_station({"elements": {"S1": {"type": "light_signal"}}}, **options)
        station.expect(element="S1", primary="ESTABLISHED")
        station.send(to="S1", telegram="Cd_Indicate_Signal_Aspect", basic_aspect=4)
        station.expect(element="S1", aspect="proceed")
        station.fault(link="S1", kind="partition")
        station.wait("1min")

    lose_connection(invariants="safety")
    monkeypatch.setattr(LightSignal, "pdi_changed", lambda self: None)
    monkeypatch.setattr(LightSignal, "est_changed", only_until_operational(LightSignal.est_changed))
    lose_connection()
    with pytest.raises(
        efes_sim.ExpectationError, match=r"test_virtual.py:\d+: failed(.|\n)*S1 in its safe state"
    ):
        lose_connection(invariants="safety")


def only_until_operational(est_changed):
    def changed(signal):
        if not hasattr(signal, "has_worked"):
            est_changed(signal)
        if signal.host.est == "OPERATIONAL":
            signal.has_worked = True

    return changed


def test_unknown_invariants_are_refused_with_the_way_out():
    with pytest.raises(efes_sim.InputError, match='Write "protocol"'):
        efes_sim.open_station({"elements": {"W1": {"type": "point"}}}, invariants=["safty"])


def test_a_loop_in_zero_time_fails_the_step(monkeypatch):
    def restart_at_once(point, telegram):
        timer = point.host.timer(lambda: timer.start(0))
        timer.start(0)

    monkeypatch.setattr(Point, "command", restart_at_once)
    station = efes_sim.open_station({"elements": {"W1": {"type": "point"}}})
    station.expect(element="W1", primary="ESTABLISHED")
    station.send(to="W1", telegram="Cd_Move_Point", target="left")
    with pytest.raises(efes_sim.ExpectationError, match="a loop in zero time"):
        station.wait("1s")


NEVER_MOVING = """
from efes_sim.checks import Invariant

class NeverMoving(Invariant):
    def see(self, record):
        assert self.values("W1").get("movement", "none") == "none"
"""


def test_an_invariant_that_stays_broken_fails_one_step_and_the_test_can_go_on(tmp_path):
    (own := tmp_path / "own.py").write_text(NEVER_MOVING)
    station = efes_sim.open_station({"elements": {"W1": {"type": "point"}}}, invariants=own)
    station.expect(element="W1", primary="ESTABLISHED")
    station.send(to="W1", telegram="Cd_Move_Point", target="left")
    with pytest.raises(efes_sim.ExpectationError) as raised:
        station.wait("1s")
    assert raised.value.code == "own_invariant_error"
    station.expect(element="W1", position="left")
    with pytest.raises(efes_sim.ExpectationError) as raised:
        station.expect(element="W1", position="right")
    assert raised.value.code == "no_match"


def test_patterns_for_several_elements_are_lists_and_dicts():
    station = open_station(STATION)
    station.expect(element="all", primary="ESTABLISHED")
    station.send(to="W2", telegram="Cd_Move_Point", target="left")
    station.expect(any=[{"from_": name, "telegram": "Msg_Point_Position"} for name in ("W1", "W2")])
    with pytest.raises(ExpectationError, match="W1: position has been right"):
        station.expect(element=["W1", "W2"], position={"not": "right"})
