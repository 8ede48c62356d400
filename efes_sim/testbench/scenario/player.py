"""Plays steps on a simulation's agenda, and so in the same way in both runtimes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from efes_sim.base.agenda import Timer
from efes_sim.base.trace import Record
from efes_sim.base.trace.text import line
from efes_sim.checks.violation import Violation
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.cursor import Cursor
from efes_sim.testbench.scenario.step import PlacedStep, Step, StepFailedError


class Player:
    """Its cursors start at the present, and are kept from one call of `play` to the next."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._cursors: dict[str, Cursor] = {}
        self._timer = Timer(simulation.agenda, self._resume)
        self._script: Iterator[int] = iter(())
        self._step: Step | None = None
        self._on_done: Callable[[Violation | None], object] = lambda failure: None
        self._failure: Violation | None = None
        simulation.trace.listen(self._take)

    def watch(self, element: str) -> None:
        if element not in self._cursors:
            self._cursors[element] = Cursor(self._simulation.connections[element])

    def play(self, steps: Sequence[PlacedStep], on_done: Callable[[Violation | None], object]) -> None:
        for placed in steps:
            for element in placed.step.explained_by:
                self.watch(element)
        self._script, self._on_done, self._failure = self._play_all(steps), on_done, None
        self._resume()

    def abandon(self) -> None:
        """Give up the steps that are left. The cursors stay."""
        self._timer.cancel()
        self._script, self._step = iter(()), None

    def close(self) -> None:
        self.abandon()
        self._simulation.trace.forget(self._take)

    def _play_all(self, steps: Sequence[PlacedStep]) -> Iterator[int]:
        for placed in steps:
            self._simulation.trace.record(None, "step", {"step": placed.data})
            try:
                yield from self._play_one(placed.step)
            except StepFailedError as error:
                self._failure = self._explain(placed, error)
                return

    def _play_one(self, step: Step) -> Iterator[int]:
        has_lasted = False
        for wake_time in step.play(self._simulation, self._cursors):
            self._step, has_lasted = step, True
            yield wake_time
            self._step = None
        if step.moves_cursors and (has_lasted or step.watched):
            for cursor in self._cursors.values():
                cursor.move_to_present()
                cursor.time = self._simulation.agenda.now

    def _resume(self) -> None:
        wake_time = next(self._script, None)
        self._timer.set(wake_time)
        if wake_time is None:
            self._on_done(self._failure)

    def _take(self, record: Record) -> None:
        cursor = self._cursors.get(record.element or "")
        if cursor is None:
            return
        cursor.add(record)
        step = self._step
        if step is not None and step.watched == record.element:
            self._timer.set(record.time)
        elif step is not None and step.moves_cursors:
            cursor.move_to_present()  # It would at the end anyway, and a long wait keeps nothing.

    def _explain(self, placed: PlacedStep, error: StepFailedError) -> Violation:
        cursor = self._cursors.get(error.violation.element or "")
        exchanges = tuple(line(record) or "" for record in cursor.exchanges) if cursor else ()
        now = self._simulation.agenda.now
        return replace(error.violation, place=placed.place, time=now, exchanges=exchanges)
