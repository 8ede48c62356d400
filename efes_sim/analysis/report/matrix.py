"""The results of the route tests as a matrix of routes against conditions."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from efes_sim.testbench.result import Cell

if TYPE_CHECKING:
    from efes_sim.analysis.report.runs import Run

LEGEND = (
    "A number is the cases that passed. FAIL 2/5: two of five failed. skip: not testable. -: does not apply."
)


@dataclass
class Tally:
    """The cases of one route and one condition."""

    verdicts: Counter[str] = field(default_factory=Counter)
    runs: list["Run"] = field(default_factory=list)
    """Those of its cases that a report lists."""

    @property
    def verdict(self) -> str:
        order = ("failed", "incomplete", "passed", "not_testable")
        return next((verdict for verdict in order if self.verdicts[verdict]), "none")

    def __str__(self) -> str:
        passed, failed = self.verdicts["passed"], self.verdicts["failed"]
        if failed:
            return f"FAIL {failed}/{passed + failed}"
        return {"passed": str(passed), "not_testable": "skip", "incomplete": "?", "none": "-"}[self.verdict]


class RouteMatrix:
    """Routes and conditions stand in the order in which they first come."""

    def __init__(self) -> None:
        self.conditions: dict[str, None] = {}
        self._rows: dict[str, dict[str, Tally]] = {}

    def __bool__(self) -> bool:
        return bool(self._rows)

    def add(self, cell: Cell, verdict: str, run: "Run | None" = None) -> None:
        self.conditions[cell.condition] = None
        tally = self._rows.setdefault(cell.route, {}).setdefault(cell.condition, Tally())
        tally.verdicts[verdict] += 1
        if run:
            tally.runs.append(run)

    def rows(self) -> Iterator[tuple[str, list[Tally]]]:
        for route, tallies in self._rows.items():
            yield route, [tallies.get(condition, Tally()) for condition in self.conditions]
