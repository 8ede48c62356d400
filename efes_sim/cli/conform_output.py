"""What `conform` prints. With a thousand cases, each problem must still be shown once, and in full."""

from collections import Counter
from collections.abc import Hashable, Sequence

from efes_protocol.baseline4.official_ids import shown_id
from efes_sim.analysis.report.matrix import LEGEND, RouteMatrix
from efes_sim.base.files import printable
from efes_sim.base.files.errors import counted
from efes_sim.base.shell import command_line
from efes_sim.base.trace import Record
from efes_sim.base.trace.text import line
from efes_sim.cli.output import FindingCounter, coloured, print_outcome, tell_safely
from efes_sim.testbench.conform import CaseResult
from efes_sim.testbench.conform.case import BASIC_FAMILY, Case
from efes_sim.testbench.conform.suite import Suite
from efes_sim.testbench.jobs import TracedRun

# In lockstep, more cases than this are reported by family.
_MOST_CASES_LISTED = 60
# Of the cases that seem to show one problem, the first is printed in full, and this many are named.
_MOST_ALIKE = 4
_MOST_ELEMENTS_NAMED = 20


def print_cases(cases: Sequence[Case]) -> None:
    for case in cases:
        basis = "our railway rules" if case.cell else ", ".join(map(shown_id, case.rows)) or "EN 50159"
        print(printable(f"{case.title}  [{basis}]"))


class SuiteConsole:
    """Prints the results of a suite as they come. `again` are the arguments that run the suite again."""

    def __init__(self, suite: Suite, again: Sequence[str], *, in_lockstep: bool, verbose: bool) -> None:
        self._suite = suite
        self._again = again
        self._verbose = verbose
        self._in_lockstep = in_lockstep
        self._is_by_family = in_lockstep and not verbose and len(suite.cases) > _MOST_CASES_LISTED
        self._findings = FindingCounter()
        self._verdicts: Counter[str] = Counter()
        self._to_come = Counter(case.family for case in suite.cases)
        self._by_family: dict[str, Counter[str]] = {family: Counter() for family in self._to_come}
        self._alike: Counter[Hashable] = Counter()
        self._not_shown: Counter[str] = Counter()
        self._has_warned = False
        self._matrix = RouteMatrix()
        self._railway_warnings: list[Record] = []
        if suite.absent and len(suite.absent) < len(suite.station.elements):
            names = ", ".join(suite.absent[:_MOST_ELEMENTS_NAMED])
            more = ", ..." if len(suite.absent) > _MOST_ELEMENTS_NAMED else ""
            tell_safely(f"note: your program does not keep {names}{more} connected.")
            tell_safely("So the cases of the other elements run without them.")

    @property
    def has_failures(self) -> bool:
        return bool(self._verdicts["failed"])

    def follow(self, run: TracedRun) -> None:
        self._findings.follow(run, prints=False)
        self._railway_warnings = []
        run.trace.listen(self._note_warning)

    def _note_warning(self, record: Record) -> None:
        if record.kind == "violation" and record.data.get("severity") in ("warning", "notice"):
            self._railway_warnings.append(record)

    def show(self, result: CaseResult) -> None:
        if result.outcome.cell:
            self._matrix.add(result.outcome.cell, result.verdict)
        self._verdicts[result.verdict] += 1
        self._by_family[result.family][result.verdict] += 1
        if result.verdict == "failed":
            self._show_failure(result)
        elif result.verdict == "not_testable":
            if self._is_among_the_first(result.reason, "cases that are not testable"):
                print_outcome(result.outcome)
        else:
            self._show_pass(result)
        self._to_come[result.family] -= 1
        if self._is_by_family and not self._to_come[result.family]:
            self._show_family(result.family)

    def _show_failure(self, result: CaseResult) -> None:
        failure = result.outcome.failure
        assert failure is not None
        problem = failure.code, result.broken, _subject(result)
        if not self._is_among_the_first(problem, "failures"):
            return
        if self._alike[problem] > 1 and not self._verbose:
            print(f"{coloured('FAIL', 'red')}  {printable(result.outcome.name)}")
            print(printable(f"      {failure.summary}"))
            return
        print(f"{coloured('FAIL', 'red')}  {printable(result.outcome.name)}\n{failure}")
        again = command_line(*self._again, "--element", result.element, "--case", result.case, "-v")
        print(printable(f"  run it again: {again}"), end="\n\n")

    def _show_pass(self, result: CaseResult) -> None:
        findings = [*result.findings, *self._railway_warnings]
        self._has_warned |= any(each.data.get("severity") != "notice" for each in findings)
        rules = (
            []
            if self._verbose
            else [each.data.get("requirement") or each.data.get("code") for each in findings]
        )
        shown = bool(rules) and self._is_among_the_first((rules[0], _subject(result)), "warnings")
        if shown or not self._is_by_family:
            print_outcome(result.outcome)
        for finding in findings[:_MOST_ALIKE] if shown else ():
            print(coloured(line(finding) or "", "magenta"))

    def _is_among_the_first(self, problem: Hashable, what: str) -> bool:
        self._alike[problem] += 1
        if self._alike[problem] <= _MOST_ALIKE or self._verbose:
            return True
        self._not_shown[what] += 1
        return False

    def _show_family(self, family: str) -> None:
        counts = self._by_family[family]
        if counts["failed"]:
            verdict = coloured("----", "red")
        else:
            verdict = coloured("PASS", "green") if counts["passed"] else coloured("SKIP", "yellow")
        if counts["passed"] or counts["failed"]:
            name = "the basic cases" if family == BASIC_FAMILY else f"{family}.*"
            print(f"{verdict}  {name}: {_counts(counts)}")

    def print_summary(self) -> None:
        for what, count in self._not_shown.items():
            print(f"Not shown: {count} more {what}, like those above. --junit and -v list every case.")
        if left_out := self._suite.left_out:
            families = Counter(case.family for case in left_out)
            listed = ", ".join(f"{family} ({count})" for family, count in families.items())
            print(f"Left out: {counted(len(left_out), 'generated case')} of these families: {listed}.")
            faster = (
                "" if self._in_lockstep else " --lockstep plays them much faster, and adds hours of uptime."
            )
            print(f"--depth full plays them.{faster}")
        if self._matrix:
            _print_matrix(self._matrix)
        if self._has_warned:
            print("A case with a warning has passed. With --fail-on warning, it fails.")
        if self._matrix:
            print(self._findings.on_railway)
            railway = self._suite.station.railway
            if railway and railway.layout.rule_levels["request_not_carried_out"] == "off":
                print("request_not_carried_out is off, so a case also passes if its route is never set.")
        print(f"{_counts(self._verdicts)}; {self._findings}")


def _print_matrix(matrix: RouteMatrix) -> None:
    rows = [["route", *matrix.conditions]]
    rows += [[printable(route), *map(str, tallies)] for route, tallies in matrix.rows()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print()
    for name, *cells in rows:
        padded = [cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=True)]
        marked = [coloured(cell, "red") if "FAIL" in cell else cell for cell in padded]
        print(" ".join([name.ljust(widths[0]), *marked]))
    print(f"{LEGEND}\nThe railway rules are efes-sim's own, and not EULYNX's.\n")


def _subject(result: CaseResult) -> str:
    """Return what tells two problems apart that break the same rule: the family, and its telegram if any."""
    if result.outcome.cell:  # One defect fails many conditions, and the matrix shows them all.
        return ""
    family, _, rest = result.case.partition(".")
    if result.family == BASIC_FAMILY or not rest.startswith(("Msg_", "Cd_")):
        return result.family
    return f"{family}.{rest.partition('.')[0]}"


def _counts(verdicts: Counter[str]) -> str:
    return (
        f"{verdicts['passed']} passed, {verdicts['failed']} failed, {verdicts['not_testable']} not testable"
    )
