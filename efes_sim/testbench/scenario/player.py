"""Plays steps on a simulation's agenda, and so in the same way under every clock."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from heapq import merge
from itertools import count

from efes_sim.base.agenda import Timer
from efes_sim.base.trace import Record
from efes_sim.base.trace.text import lines_of
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.cursor import LOG, Cursor, stream_of
from efes_sim.testbench.scenario.step import AFTER_INPUTS, PlacedStep, Step, StepFailedError


class Player:
    """Plays a list of steps, one after another, and keeps a cursor for each element that they watch.

    A step is a generator that yields when it must wait. The player resumes it from the agenda: at the time
    that it has asked for, or when one of its elements has a new record. The cursors start at the present,
    and are kept from one call of `play` to the next.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._cursors: dict[str, Cursor] = {}
        self._record_numbers = count(1)
        self._timer = Timer(simulation.agenda, lambda: self._resume(self._script))
        self._script: Iterator[int] = iter(())
        self._waiting_step: Step | None = None
        self._on_done: Callable[[Violation | None], object] = lambda failure: None
        self._failure: Violation | None = None
        self._expected_rules: Counter[str] = Counter()
        simulation.trace.listen(self._on_record)

    @property
    def waiting_step(self) -> Step | None:
        return self._waiting_step

    def watch(self, element: str) -> None:
        if element not in self._cursors:
            self._cursors[element] = Cursor(self._simulation, element)

    def play(self, steps: Sequence[PlacedStep], on_done: Callable[[Violation | None], object]) -> None:
        """Begin the steps. `on_done` gets the violation of the step that failed, or None."""
        for placed in steps:
            for element in placed.step.explained_by:
                self.watch(element)
        expected = Counter(rule for placed in steps for rule in placed.step.expected_rules)
        self._expected_rules += expected
        self._simulation.expected_rules += expected
        self._script, self._on_done, self._failure = self._play_all(steps), on_done, None
        self._resume(self._script)

    def abandon(self) -> None:
        """Give up the steps that are left. The cursors stay."""
        self._timer.cancel()
        self._script, self._waiting_step = iter(()), None

    def close(self) -> None:
        self.abandon()
        self._simulation.expected_rules -= self._expected_rules
        self._expected_rules.clear()
        self._simulation.trace.forget(self._on_record)

    def _play_all(self, steps: Sequence[PlacedStep]) -> Iterator[int]:
        for placed in steps:
            self._simulation.trace.record(None, "step", {"step": placed.data})
            try:
                yield from self._play_one(placed.step)
            except StepFailedError as error:
                if error.violation.code is Code.STEP_NOT_POSSIBLE:
                    self._simulation.on_impossible_step(placed.data)
                self._failure = self._explain(placed, error)
                return

    def _play_one(self, step: Step) -> Iterator[int]:
        has_lasted = False
        for wake_time in step.play(self._simulation, self._cursors):
            if wake_time != AFTER_INPUTS:
                self._waiting_step, has_lasted = step, True
            yield wake_time
            self._waiting_step = None
        if step.moves_cursors and (has_lasted or step.watched):
            for cursor in self._cursors.values():
                cursor.move_to_present()
                cursor.time = self._simulation.agenda.now

    def _resume(self, script: Iterator[int]) -> None:
        if script is not self._script:  # It was abandoned while it waited for the tasks.
            return
        for wake_time in script:
            if wake_time != AFTER_INPUTS:
                self._timer.set(wake_time)
                return
            if self._simulation.context.waiting_inputs:
                self._simulation.after_inputs(self._resume, script)
                return
        self._timer.cancel()
        self._on_done(self._failure)

    def _on_record(self, record: Record) -> None:
        stream = stream_of(record)
        if stream is None or (cursor := self._cursors.get(stream)) is None:
            return
        cursor.add(next(self._record_numbers), record)
        step = self._waiting_step
        if step is not None and stream in step.watched:
            self._timer.set(record.time)
        elif step is not None and step.moves_cursors:
            cursor.move_to_present()  # It would at the end anyway, and a long wait keeps nothing.

    def _explain(self, placed: PlacedStep, error: StepFailedError) -> Violation:
        # The driver adds the end of a program's log to each failure.
        has_log_apart = self._simulation.context.partner.is_started
        shown = [name for name in error.involved if name != LOG or not has_log_apart]
        kept = [self._cursors[name].exchanges for name in shown if name in self._cursors]
        exchanges = lines_of(list(merge(*kept, key=lambda each: each.time)), self._simulation.station)
        now = self._simulation.agenda.now
        return replace(error.violation, place=placed.place, time=now, exchanges=exchanges)
