"""Sides, clock and attachment are independent, and every judge works with each choice of them."""

import pytest
import trio

from efes_protocol.units import SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Side
from efes_sim.checks.runner import InvariantSet
from efes_sim.checks.violation import Code
from efes_sim.runtime.attachment import InMemory, Sockets
from efes_sim.station.config import load_station
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.testbed import Clock, Setup, Testbed
from tests.faulty_partners import ID, outside_simulation, station_of, without
from tests.helpers import play, scenario_of

NEVER_ESTABLISHED = """
from efes_sim.checks import Invariant

class NeverEstablished(Invariant):
    def see(self, record):
        if "ESTABLISHED" in self.values("X1").values():
            self.fail("no connection", "there is one")
"""
RESTLESS = """
from efes_sim.checks import Invariant

class Restless(Invariant):
    def start(self):
        self.later(0, self.start)
"""
STATION = station_of(4, {"type": "point"})
every_clock = pytest.mark.parametrize("clock", Clock)
every_dut = pytest.mark.parametrize("dut", [None, *Side])


def setup_for(clock, dut, spoil=None):
    if dut is None:
        return Setup(clock=clock)
    partner = outside_simulation(STATION, dut, Agenda(), spoil)
    partner.agenda.call_at(0, partner.start)
    return Setup((dut.partner,), clock, InMemory(partner))


async def run_for(seconds, testbed):
    """Run a station without a scenario, and return its records."""
    records = []
    testbed.trace.listen(records.append)
    if testbed.setup.clock is Clock.VIRTUAL:
        testbed.start()
        testbed.virtual_clock.run_to(seconds * SECOND)
    else:
        async with testbed.live() as runtime:
            runtime.call(testbed.start)
            await trio.sleep(seconds)
    return records


async def played(steps, setup):
    run = ScenarioRun(scenario_of(STATION.to_data(), steps), setup)
    run.records = []
    run.trace.listen(run.records.append)
    if setup.clock is Clock.VIRTUAL:
        run.play()
    else:
        await run.play_live()
    return run


def own(folder, text):
    (folder / "own.py").write_text(text)
    return InvariantSet(files=(folder / "own.py",))


def violations(records):
    return [record.data["code"] for record in records if record.kind == "violation"]


def test_sockets_need_real_time():
    with pytest.raises(ValueError, match="real clock"):
        Setup(attachment=Sockets())


@every_clock
@every_dut
async def test_correct_ends_break_nothing(clock, dut, autojump_clock):
    testbed = Testbed(STATION, setup_for(clock, dut), invariants=InvariantSet(safety=True))
    records = await run_for(20, testbed)
    assert [record for record in records if record.kind in ("violation", "finding")] == []
    assert any(record.data.get("to") == "ESTABLISHED" for record in records)


@every_clock
@every_dut
async def test_an_invariant_is_checked_without_a_scenario(clock, dut, tmp_path, autojump_clock):
    testbed = Testbed(STATION, setup_for(clock, dut), invariants=own(tmp_path, NEVER_ESTABLISHED))
    assert set(violations(await run_for(5, testbed))) == {"own_invariant"}


@every_clock
@every_dut
async def test_a_loop_in_zero_time_is_reported_and_time_goes_on(clock, dut, tmp_path, autojump_clock):
    testbed = Testbed(STATION, setup_for(clock, dut), invariants=own(tmp_path, RESTLESS))
    records = await run_for(5, testbed)
    assert violations(records) == ["zero_time_loop"]
    assert any(record.data.get("to") == "ESTABLISHED" for record in records)


async def test_a_violation_that_repeats_is_thinned_out(tmp_path):
    text = NEVER_ESTABLISHED.replace("self.fail(", "for _ in range(1000): self.fail(")
    records = await run_for(5, Testbed(STATION, invariants=own(tmp_path, text)))
    assert 28 <= len(violations(records)) <= 46  # 28 lines for the first thousand, and 9 for each tenfold.


@every_clock
async def test_the_monitor_fails_a_run_against_a_faulty_program(clock, autojump_clock):
    steps = [{"fault": {"link": ID, "kind": "stalled_status_report"}}, {"wait": "20s"}]
    run = await played(steps, setup_for(clock, Side.INTERLOCKING, without("B4.Prim.14")))
    failure = run.outcome.failure
    assert (failure.code, failure.element, failure.requirement) == (Code.PROTOCOL, ID, "B4.Prim.14")
    result = run.records[-1].data
    assert (result["code"], result["about"], result["broken"]) == ("protocol", ID, "B4.Prim.14")


@every_clock
@pytest.mark.parametrize(("dut", "first"), [(Side.INTERLOCKING, "40 2400"), (Side.ELEMENT, "40 2500")])
async def test_what_a_program_sent_is_traced_before_a_fault_changes_it(clock, dut, first, autojump_clock):
    steps = [{"fault": {"link": ID, "kind": "withhold", "direction": dut.direction}}, {"wait": "3s"}]
    run = await played(steps, setup_for(clock, dut))
    arrivals = [record.data for record in run.records if record.kind == "arrival"]
    assert bytes.fromhex(arrivals[0]["hex"]).startswith(bytes.fromhex(first))  # The version check.
    assert {arrival["direction"] for arrival in arrivals} == {dut.direction}


@pytest.mark.parametrize(
    ("step", "code"),
    [
        ("expect: {element: W1, position: left}", "no_match"),
        ("expect: {element: W1, est: OPERATIONAL, after: 9s}", "early_match"),
        ("never: {element: W1, est: OPERATIONAL}", "forbidden_match"),
        ("send: {to: W1, raw: ff}", "step_not_possible"),
    ],
)
def test_a_failed_step_has_its_code(step, code):
    result = play("elements: {W1: {type: point}}", f"[{step}]", passes=False).records[-1]
    assert (result.data["code"], result.data["about"]) == (code, "W1")


def test_any_number_of_steps_in_one_instant_is_no_loop(monkeypatch):
    monkeypatch.setattr("efes_sim.checks.zero_time_loop._CALLS_FOR_A_STATION", 0)
    monkeypatch.setattr("efes_sim.checks.zero_time_loop._CALLS_FOR_AN_ELEMENT", 50)
    played = play(load_station({"elements": {"W1": {"type": "point"}}}).to_data(), [{"wait": 0}] * 500)
    assert played.outcome.duration == 0
