"""One scenario from its start to its outcome. A runtime makes the time pass in between."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from efes_sim.base.trace import Record
from efes_sim.checks.runner import InvariantRunner
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.scenario.player import Player
from efes_sim.testbench.scenario.reader import Scenario


class ScenarioRun:
    def __init__(self, scenario: Scenario, simulation: Simulation) -> None:
        self.scenario = scenario
        self.simulation = simulation
        self.outcome: RunResult | None = None
        self._broken: Violation | None = None
        self._finish: Callable[[Violation | None], None] = lambda failure: None
        self._unmet = dict(scenario.requirements)

    def inputs(self) -> dict[str, Any]:
        return self.simulation.inputs() | {"scenario": self.scenario.to_data()}

    def start(self, on_done: Callable[[], object] = lambda: None) -> None:
        def finish(failure: Violation | None) -> None:
            if self.outcome is not None:
                return
            player.close()
            self.simulation.record_traffic()
            self._conclude(self._broken or failure or self._missed_requirement())
            on_done()

        self._finish = finish
        if self.scenario.invariants.to_data():
            InvariantRunner(self.simulation, self.scenario.invariants, self.report)
        if self._unmet:
            self.simulation.trace.listen(self._tick_off)
        self.simulation.start()
        player = Player(self.simulation)
        player.play(self.scenario.steps, finish)

    def report(self, violation: Violation) -> None:
        place, now = self.scenario.place, self.simulation.agenda.now
        self.fail(replace(violation, place=place, time=now))

    def fail(self, failure: Violation) -> None:
        """End the run for a cause outside the steps. The first one counts."""
        if self._broken is None:
            self._broken = failure
            self.simulation.agenda.call_later(0, self._finish, None)

    def _tick_off(self, record: Record) -> None:
        if record.kind != "finding":
            self._unmet.pop(record.data.get("requirement", ""), None)

    def _missed_requirement(self) -> Violation | None:
        if not self._unmet:
            return None
        place = next(iter(self._unmet.values()))
        taken = f"{', '.join(self._unmet)} to be taken"
        return Violation(
            Code.REQUIREMENT_NOT_TAKEN,
            taken,
            "the scenario ended without",
            place=place,
            time=self.simulation.agenda.now,
        )

    def _conclude(self, failure: Violation | None) -> None:
        self.outcome = RunResult(self.scenario.name, self.scenario.place, self.simulation.agenda.now, failure)
        why = {}
        if failure:
            why = {"expected": failure.expected, "instead": failure.instead, "code": failure.code.value}
            why |= {"about": failure.element} if failure.element else {}
            why |= {"broken": failure.requirement} if failure.requirement else {}
        self.simulation.trace.record(None, "result", {"passed": failure is None, **why})
        self.simulation.trace.close()
