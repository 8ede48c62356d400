"""The kinds of trace, and how each is compared with its replay."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import tee

from efes_protocol.units import MILLISECOND
from efes_sim.analysis.replay.compare import (
    Difference,
    Streams,
    as_written,
    is_compared,
    is_diagnosis,
    is_same,
)
from efes_sim.analysis.replay.inputs import Inputs
from efes_sim.analysis.replay.recorded_dut import LeftOut, RecordedInputs
from efes_sim.analysis.replay.recorded_turns import AnyElement, RecordedTurns
from efes_sim.base.files import InputError
from efes_sim.base.sides import BOTH_SIDES
from efes_sim.base.trace import Record
from efes_sim.base.trace.file import Line, RecordedRun
from efes_sim.base.trace.record import unchecked_record
from efes_sim.runtime.lockstep.link import Lockstep
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import Scenario
from efes_sim.testbench.testbed import VIRTUAL, Clock, Setup

# What is still under way this close to the end of a live scenario may be in one run and not in the other.
_LAST_MOMENT = 100 * MILLISECOND
# Real sockets do not take a link's `delay`, which is for virtual time.
_LOOPBACK_DELAY = MILLISECOND // 4


@dataclass(frozen=True)
class Replayed:
    """How the replay of one run compares with its trace."""

    name: str
    live: bool
    difference: Difference | None
    last_line_number: int
    # A scenario whose trace stops before its result.
    is_cut_off: bool
    # The elements whose inputs the trace does not hold in full.
    left_out: Mapping[str, LeftOut]


def replay(run: RecordedRun) -> Replayed:
    """Run a recorded run again in virtual time, and find its first difference."""
    inputs = Inputs.of(run)
    comparison, scenario = _Comparison(run), inputs.scenario
    left_out: Mapping[str, LeftOut] = {}
    if scenario and inputs.lockstep:
        compared, answers = tee(run.lines)
        comparison = _Comparison(replace(run, lines=compared))
        setup = Setup(inputs.sides, Clock.VIRTUAL, Lockstep(RecordedTurns(answers, run.path), AnyElement()))
        difference = comparison.exactly(rerun(scenario, inputs, setup))
    elif scenario is None or inputs.sides != BOTH_SIDES:
        recorded_inputs = RecordedInputs(inputs, run.path)
        difference, left_out = recorded_inputs.compare(comparison.lines()), recorded_inputs.left_out
    elif inputs.live:
        difference = comparison.without_times(rerun(_on_loopback(scenario), inputs))
    else:
        difference = comparison.exactly(rerun(scenario, inputs))
    last = comparison.last
    is_cut_off = scenario is not None and difference is None and last.record.kind != "result"
    name = scenario.name if scenario else " and ".join(f"the {side} side" for side in inputs.sides)
    return Replayed(
        name,
        inputs.live or (inputs.lockstep and scenario is None),
        difference,
        last.number,
        is_cut_off,
        left_out,
    )


def _on_loopback(scenario: Scenario) -> Scenario:
    elements = {
        name: replace(spec, link=spec.link.model_copy(update={"delay": _LOOPBACK_DELAY}))
        for name, spec in scenario.station.elements.items()
    }
    return replace(scenario, station=replace(scenario.station, elements=elements))


class _Comparison:
    """Reads the lines of a recorded run once, and compares them with the records of its replay."""

    def __init__(self, run: RecordedRun) -> None:
        self.last = Line(run.line_number, unchecked_record(0, None, "run", {}))
        self._run = run
        self._streams = Streams()

    def lines(self) -> Iterator[Line]:
        for line in self._run.lines:
            self.last = line
            yield line

    def exactly(self, replayed: Iterator[Record]) -> Difference | None:
        for number, recorded in self.lines():
            if not is_same(recorded, record := next(replayed, None)):
                return Difference(number, recorded, record)
        return None

    def without_times(self, replayed: Iterator[Record]) -> Difference | None:
        streams, end = self._streams, self.last.record
        missing: Difference | None = None
        for line in self.lines():
            if is_compared(line.record):
                while not streams.has_one_for(line.record) and (record := next(replayed, None)):
                    streams.add(end := record)
                difference = streams.match(line)
                if difference and difference.replayed:
                    return missing or difference
                missing = missing or difference
        number, recorded_end = self.last
        if missing and missing.recorded and missing.recorded.time < recorded_end.time - _LAST_MOMENT:
            return missing
        if recorded_end.kind != "result":
            return None
        for end in replayed:
            streams.add(end)
        if end.data.get("passed") != recorded_end.data.get("passed"):
            return missing or Difference(number, recorded_end, end)
        return streams.surplus(number, before=end.time - _LAST_MOMENT)


def rerun(scenario: Scenario, inputs: Inputs, setup: Setup = VIRTUAL) -> Iterator[Record]:
    """Play a scenario again in virtual time, only as far as its records are asked for."""
    run = ScenarioRun(
        replace(scenario, seed=inputs.seed), setup, case_rows=inputs.case_rows, fail_on=inputs.fail_on
    )
    fresh: deque[Record] = deque()
    run.trace.prepare_for_file(frames=inputs.frames)
    run.trace.with_positions = inputs.positions

    def on_record(record: Record) -> None:
        if inputs.diagnosis or not is_diagnosis(record):
            fresh.append(as_written(record))

    run.trace.listen(on_record)
    inputs.prepare(run.simulation)
    if inputs.traffic:
        run.testbed.measure_traffic()
    try:
        run.start()
        while run.outcome is None:
            while fresh:
                yield fresh.popleft()
            run.testbed.virtual_clock.run_until(lambda: fresh)  # The result is a record too.
    except InputError:
        raise
    except Exception as error:  # A run that crashed has a trace too, up to this point.
        fresh.append(unchecked_record(run.simulation.agenda.now, None, "exception", {"error": repr(error)}))
    yield from fresh
