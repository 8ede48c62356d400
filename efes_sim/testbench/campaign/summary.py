"""The sum of a campaign's runs. It does not depend on their order, and does not grow with their number."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from efes_protocol.baseline4.official_ids import official_id, shown_id
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import format_duration, printable
from efes_sim.base.files.errors import counted
from efes_sim.checks.requirements.machines import BASELINES, MACHINES, coverage_of
from efes_sim.checks.violation import official_id_in, shown_cause
from efes_sim.testbench.campaign.result import FAULT_EFFECTS, FAULT_EFFECTS_WITH_DUT, RunSummary
from efes_sim.testbench.campaign.route_coverage import RouteCoverage

if TYPE_CHECKING:
    from efes_sim.railway.routes import RouteTable

# The upper ends of a histogram's bins. One more bin takes the rest.
_BINS = (0, *(step * 10**power * MILLISECOND for power in range(1, 6) for step in (1, 2, 5)))


class _Histogram:
    """The distribution of a time, in fixed bins."""

    def __init__(self) -> None:
        self.counts = [0] * (len(_BINS) + 1)
        self.total = 0
        self.longest = 0

    def add(self, time: int | None) -> None:
        if time is not None:
            self.counts[bisect_left(_BINS, time)] += 1
            self.total += time
            self.longest = max(self.longest, time)

    def to_json(self) -> dict[str, Any]:
        count = sum(self.counts)
        ends = [*(end / SECOND for end in _BINS), None]
        return {
            "count": count,
            "mean": self.total // count / SECOND if count else None,
            "max": self.longest / SECOND if count else None,
            "bins": [{"up_to": end, "count": n} for end, n in zip(ends, self.counts, strict=True) if n],
        }

    def __str__(self) -> str:
        count = sum(self.counts)
        return f"{self.total / count / SECOND:.2f} / {self.longest / SECOND:.2f}" if count else "-"


class _KindSummary:
    """The sum for one kind of fault."""

    def __init__(self) -> None:
        self.outcomes: Counter[str] = Counter()
        self.states: Counter[str] = Counter()
        self.detection = _Histogram()
        self.recovery = _Histogram()


def _beside(official: str | None) -> dict[str, str]:
    return {"official_id": official} if official else {}


class Summary:
    """Counts the runs that are added to it, for summary.json and for the console."""

    def __init__(self, *, has_dut: bool = False, routes: "RouteTable | None" = None) -> None:
        self.railway = None if routes is None else RouteCoverage(routes)
        self._has_dut = has_dut
        self._effects = FAULT_EFFECTS_WITH_DUT if has_dut else FAULT_EFFECTS
        self.runs = 0
        self.failed = 0
        self.idle = 0
        """The number of runs that passed without any fault having taken effect."""
        self.simulated = 0
        """The duration of all runs together."""
        self.causes: dict[str, int] = {}
        """Each cause, with the lowest number of a run that had it, in the order of those numbers."""
        self.runs_with_cause: Counter[str] = Counter()
        self._kinds: defaultdict[str, _KindSummary] = defaultdict(_KindSummary)
        self._detection = _Histogram()
        self._recovery = _Histogram()
        self._rows: set[str] = set()
        self._runs_with_warning: Counter[str] = Counter()
        # By requirement: the lowest number of a run with such a warning, and its text there.
        self._first_warnings: dict[str, tuple[int, str]] = {}

    def add(self, result: RunSummary) -> None:
        self.runs += 1
        self.simulated += result.duration
        self._rows.update(result.rows)
        if self.railway and result.railway:
            self.railway.add(result.railway)
        if result.cause is not None:
            self.failed += 1
            self.runs_with_cause[result.cause] += 1
            self.causes[result.cause] = min(result.number, self.causes.get(result.cause, result.number))
            self.causes = dict(sorted(self.causes.items(), key=lambda item: item[1]))
        elif all(fault.outcome == "idle" for fault in result.faults):
            self.idle += 1
        for requirement, text in result.warnings.items():
            self._runs_with_warning[requirement] += 1
            warning = (result.number, text)
            self._first_warnings[requirement] = min(warning, self._first_warnings.get(requirement, warning))
        for fault in result.faults:
            kind = self._kinds[fault.kind]
            kind.outcomes[fault.outcome] += 1
            kind.states.update(fault.states)
            for histogram in (kind.detection, self._detection):
                histogram.add(fault.detection)
            for histogram in (kind.recovery, self._recovery):
                histogram.add(fault.recovery)

    @property
    def failure(self) -> str | None:
        """Why the runs fail together, whatever became of each."""
        return self.railway.failure if self.railway else None

    def to_json(self) -> dict[str, Any]:
        """Return the figures of summary.json. Times are in seconds."""
        kinds = sorted(self._kinds.items())
        data = {
            "runs": self.runs,
            "failed": self.failed,
            "simulated": self.simulated / SECOND,
            "causes": [
                {"cause": cause, "first_run": number, "runs": self.runs_with_cause[cause]}
                | _beside(official_id_in(cause))
                for cause, number in self.causes.items()
            ],
            "undetected": sum(kind.outcomes["undetected"] for _, kind in kinds),
            "faults": {
                name: {effect: kind.outcomes[effect] for effect in self._effects}
                | {"detection": kind.detection.to_json(), "recovery": kind.recovery.to_json()}
                for name, kind in kinds
            },
            "matrix": {name: dict(sorted(kind.states.items())) for name, kind in kinds},
            "detection": self._detection.to_json(),
            "recovery": self._recovery.to_json(),
            "coverage": list(self._coverage()),
        }
        if self._has_dut or self.railway:
            data["warnings"] = self._warnings()
        if self.railway:
            data["railway"] = self.railway.to_json()
        return data

    def _warnings(self) -> list[dict[str, Any]]:
        return [
            {"requirement": name, "text": text, "first_run": number, "runs": self._runs_with_warning[name]}
            | _beside(official_id(name))
            for name, (number, text) in sorted(self._first_warnings.items())
        ]

    def _coverage(self) -> Iterator[dict[str, Any]]:
        """Yield the coverage of each machine that ran."""
        for baseline in BASELINES:
            taken = {row.removeprefix(f"{baseline} ") for row in self._rows}
            for machine in MACHINES:
                coverage = coverage_of(baseline, machine, taken)
                if coverage["taken"]:
                    yield coverage

    def text(self) -> str:
        simulated = format_duration(self.simulated // SECOND * SECOND)
        lines = [*self.fault_table()]
        lines += self._warning_lines()
        if not self._has_dut:  # Its transitions cannot be seen, and ours say little about it.
            lines += [
                "Baseline {baseline} {machine}: {taken} of {rows} transitions taken".format_map(coverage)
                for coverage in self._coverage()
            ]
        if self.railway:
            lines += self.railway.lines()
        lines.append(f"{self.runs} runs, {self.failed} failed, {simulated} simulated")
        lines += [
            printable(f"  {shown_cause(cause)}: {self.runs_with_cause[cause]} of them, first in run {number}")
            for cause, number in self.causes.items()
        ]
        if self.failure:
            lines.append(f"The campaign fails. {self.failure}")
        return "\n".join(lines)

    def _warning_lines(self) -> Iterator[str]:
        if not self._first_warnings:
            return
        who = "The monitor or a railway rule" if self.railway else "The monitor"
        yield f"{who} has warned of these. With --fail-on warning, each is a finding."
        for warning in self._warnings():
            where = f"in {counted(warning['runs'], 'run')}, first in run {warning['first_run']}"
            yield printable(f"  {shown_id(warning['requirement'])}, {where}: {warning['text']}")
        yield ""

    def idleness(self) -> str | None:
        """Return a warning if there are runs in which no fault took effect."""
        if not self.idle:
            return None
        which = "any run" if self.idle == self.runs else f"{self.idle} of the {self.runs} runs"
        return f"No fault struck in {which}. Such a run passes, but shows nothing about faults."

    def fault_table(self) -> Iterator[str]:
        if not self._kinds:
            return
        width = max(len("fault"), *map(len, self._kinds))
        no_counts = [""] * len(self._effects)
        widths = [max(11, len(effect) + 1) for effect in self._effects]

        def line(name: str, counts: Iterable[object], detection: object, recovery: object) -> str:
            columns = "".join(f"{count:>{size}}" for count, size in zip(counts, widths, strict=True))
            return f"{name:<{width}}{columns}{detection!s:>17}{recovery!s:>17}"

        yield line("fault", self._effects, "detection, s", "recovery, s")
        yield line("", no_counts, "mean / max", "mean / max")
        for name, kind in sorted(self._kinds.items()):
            counts = [kind.outcomes[effect] for effect in self._effects]
            yield line(name, counts, kind.detection, kind.recovery)
        if any(kind.outcomes["unnoticeable"] for kind in self._kinds.values()):
            yield '"unnoticeable" is no defect: such a fault left nothing that a program must react to.'
        yield ""
