"""Compares a trace of one side, whose partner was an outside program, with its replay."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from efes_sim.analysis.replay.compare import Streams, is_compared
from efes_sim.analysis.replay.difference import Difference, as_written
from efes_sim.analysis.replay.inputs import Inputs
from efes_sim.analysis.replay.recorded_dut import RecordedPartner
from efes_sim.base.trace import Record
from efes_sim.base.trace.file import Line
from efes_sim.testbench.arrivals import has_telegram_fault

# These may come while the simulation is still waiting for the program's first frame.
_BEFORE_THE_START = ("frame", "discard", "diagnostic")


class LeftOut(NamedTuple):
    line_number: int
    why: str


class OneSided:
    def __init__(self, inputs: Inputs, path: Path) -> None:
        self.left_out: dict[str, LeftOut] = {}
        self._path = path
        self._outside_mdm = inputs.outside_mdm
        self._streams = Streams()
        self._simulation = simulation = inputs.simulation()
        simulation.trace.listen(self._take_replayed)
        simulation.context.on_crash = lambda element, error: None
        self._partner = RecordedPartner(simulation, inputs.outside_mdm, inputs.scenario is not None)
        self._has_arrivals = False
        # The elements on which a fault has met a telegram whose `arrival` is not in the trace.
        self._in_doubt: set[str] = set()

    def compare(self, lines: Iterable[Line]) -> Difference | None:
        has_started = False
        for line in lines:
            self._simulation.agenda.run_until(line.record.time)
            if not has_started and line.record.kind not in _BEFORE_THE_START:
                has_started = True
                self._simulation.start()
            while difference := self._streams.surplus(line.number, before=line.record.time):
                if not self._excuse(difference):
                    return difference
            if (difference := self._take_recorded(line)) and not self._excuse(difference):
                return difference
        return None

    def _take_recorded(self, line: Line) -> Difference | None:
        record, element = line.record, line.record.element or ""
        is_request = record.kind == "smi" and record.data.get("direction") == "to_element"
        if is_request and element in self._outside_mdm:
            self._leave_out(element, line.number, "a trace does not hold what an outside MDM sent")
        if element in self.left_out:
            return None
        self._has_arrivals |= record.kind == "arrival"
        is_unaccounted = not self._has_arrivals and self._partner.receiver_of(record)
        if is_unaccounted and record.kind != "smi" and has_telegram_fault(self._simulation, element):
            self._in_doubt.add(element)
        # A telegram may be there already, by way of its `arrival`.
        if not (is_compared(record) and self._streams.has_one_for(record)):
            self._partner.repeat(record, f"{self._path}:{line.number}")
        return self._streams.match(line) if is_compared(record) else None

    def _take_replayed(self, record: Record) -> None:
        if record.element not in self.left_out:
            self._streams.add(as_written(record))

    def _excuse(self, difference: Difference) -> bool:
        element = next(each.element for each in (difference.recorded, difference.replayed) if each) or ""
        if element in self._in_doubt:
            why = "it differs after a fault met received telegrams, and this trace lacks them as they came"
            self._leave_out(element, difference.line_number, why)
        return element in self._in_doubt

    def _leave_out(self, element: str, line_number: int, why: str) -> None:
        if element not in self.left_out:
            self.left_out[element] = LeftOut(line_number, why)
            self._streams.forget(element)
