"""One scenario against an outside program, with a monitor on each connection. It owns no clock."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from heapq import merge
from typing import Any

from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.text import line
from efes_sim.checks.monitor.adapter import attach
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.links.pipeline import Carry
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario import Scenario, ScenarioRun
from efes_sim.testbench.scenario.cursor import EXCHANGES_KEPT


class Trial(ScenarioRun):
    """The monitor's first error ends it. A `strict` trial is a conformance case: no operator acts."""

    def __init__(
        self,
        scenario: Scenario,
        dut: Side,
        *,
        strict: bool = False,
        agenda: Agenda | None = None,
        rows: Sequence[str] = (),
    ) -> None:
        simulation = Simulation(
            scenario.station, seed=scenario.seed, sides=[dut.partner], repeatable=bool(agenda), agenda=agenda
        )
        super().__init__(scenario, simulation)
        self.dut = dut
        self.strict = strict
        self._rows = rows
        self.findings: list[Record] = []
        self.has_heard = False
        self.was_established = False
        self._exchanges: defaultdict[str, deque[Record]] = defaultdict(lambda: deque(maxlen=EXCHANGES_KEPT))
        attach(simulation, strict=strict)
        simulation.trace.listen(self._see)
        for end in simulation.ends():
            end.scp.frames_in.insert(self._hear, first=True)

    @property
    def has_met(self) -> bool:
        """A case needs an SCP connection. A user's scenario may be about refusing one."""
        return (
            any(end.scp.connections_made for end in self.simulation.ends()) if self.strict else self.has_heard
        )

    @property
    def errors(self) -> list[Record]:
        return [each for each in self.findings if each.data["severity"] == "error"]

    def inputs(self) -> dict[str, Any]:
        """The `rows` that a case checks lie inside the program, so they are for the record only."""
        inputs = super().inputs()
        inputs["scenario"]["requirements"] += self._rows
        return inputs

    def add_output(self, output: str) -> None:
        """Keep what the program wrote with a failure."""
        if self.outcome and self.outcome.failure:
            failure = replace(self.outcome.failure, output=tuple(output.splitlines()))
            self.outcome = replace(self.outcome, failure=failure)

    def lose_program(self, fate: str) -> None:
        """`fate` says how it ended."""
        expected, cause = f"the {self.dut} to keep running", f"the {self.dut} {fate}"
        exchanges = self._last_exchanges(self.simulation.connections)
        now = self.simulation.agenda.now
        self.fail(
            Violation(
                Code.PROGRAM_ENDED,
                expected,
                f"it {fate}",
                cause=cause,
                time=now,
                place=self.scenario.place,
                exchanges=exchanges,
            )
        )

    def _last_exchanges(self, elements: Iterable[str]) -> tuple[str, ...]:
        records = merge(*(self._exchanges[name] for name in elements), key=lambda record: record.time)
        return tuple(line(record) or "" for record in deque(records, EXCHANGES_KEPT))

    def _hear(self, forward: Carry, frame: bytes, route: Hashable) -> None:
        self.has_heard = True
        forward(frame, route)

    def _see(self, record: Record) -> None:
        if record.kind == "state" and "ESTABLISHED" in record.data["values"].values():
            self.was_established = True
        elif record.kind == "telegram" and record.element:
            self._exchanges[record.element].append(record)
        elif record.kind == "finding":
            self.findings.append(record)
            if record.data["severity"] == "error":
                self.fail(self._failure_for(record))

    def _failure_for(self, finding: Record) -> Violation:
        rule, text = finding.data["requirement"], finding.data["text"]
        expected = f"the connection of {finding.element} to follow {rule}"
        instead = text[0].lower() + text[1:].removesuffix(".")
        cause = f"monitor, Baseline {finding.data['baseline']}: {rule}"
        exchanges = self._last_exchanges([finding.element or ""])
        return Violation(
            Code.PROTOCOL,
            expected,
            instead,
            cause=cause,
            element=finding.element,
            requirement=rule,
            time=finding.time,
            place=self.scenario.place,
            exchanges=exchanges,
        )
