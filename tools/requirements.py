"""Gathers what checks each requirement into the package: `python -m tools.requirements`.

Nothing is run here. Whatever is cited is a test of the suite, and fails there if it does not hold.
"""

import ast
import json
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TypeGuard

from efes_protocol.baseline4.official_ids import shown_id
from efes_sim.base.files import read
from efes_sim.base.files.file_kinds import kind_of
from efes_sim.checks.requirements.catalogue import EVIDENCE_FILE, catalogue, key
from efes_sim.checks.requirements.machines import BASELINES, MACHINES, cases_file, chart_of
from efes_sim.checks.requirements.pdi_rows import FOLDED_ROWS, full_id, id_of
from efes_sim.testbench.scenario import read_scenarios
from tests.protocol.chart_harness import START, Case, cases_for

ROOT = Path(__file__).resolve().parent.parent
REQUIREMENTS = {key(requirement.baseline, requirement.id): requirement for requirement in catalogue()}

_MARKER = "pytest.mark.requirement"
_MAY_NOT_RUN = tuple(f"pytest.mark.{name}" for name in ("skip", "xfail", "reference"))

# A requirement's key, and what checks it.
Claims = Iterator[tuple[str, str]]


class BadMarkerError(Exception):
    pass


def from_chart_cases() -> Claims:
    for baseline in BASELINES:
        for machine in MACHINES:
            for case in cases_for(f"baseline{baseline}.{machine}").CASES:
                names = [*case.requirements, *_rows_without_an_id(baseline, machine, case)]
                yield from ((key(baseline, name), cases_file(baseline, machine)) for name in names)


def _rows_without_an_id(baseline: int, machine: str, case: Case) -> Iterator[str]:
    """Yield the rows of Eu.Doc.119 that a case does not name, but whose effects are among its outputs."""
    enters = f"d50={case.state}" in case.outputs
    for row in chart_of(baseline, machine).rows:
        name = id_of(baseline, machine, row)
        if row.requirement or name is None:
            continue
        # Initial0 is taken only at the start. Each way into ESTABLISHING passes the other initial row.
        if enters and row.target == case.state and (row.source != "Initial0" or case.when == START):
            yield name
    taken = set(map(shown_id, case.requirements))
    for number, folded in FOLDED_ROWS.items():
        if not taken.isdisjoint(map(full_id, folded.within)):
            yield full_id(number)


def from_scenarios(folder: Path) -> Claims:
    """A scenario fails unless it takes what it names. With mixed baselines, a shared id proves neither."""
    for path in sorted(folder.rglob("*.yaml")):
        document = read(path)
        if kind_of(document) != "scenario":
            continue
        for scenario in read_scenarios(document, path.stem):
            baselines = {spec.baseline for spec in scenario.station.elements.values()}
            for name in scenario.requirements:
                keys = {key(baseline, name) for baseline in baselines} & REQUIREMENTS.keys()
                if len(keys) == 1:
                    yield keys.pop(), f"bundled:{path.relative_to(folder).as_posix()}"


def from_markers(root: Path) -> Claims:
    for path in sorted((root / "tests").rglob("test_*.py")):
        text = path.read_text("utf-8")
        if _MARKER in text:
            yield from _marked_in(ast.parse(text), path.relative_to(root).as_posix())


def _marked_in(module: ast.Module, file: str) -> Claims:
    for node in module.body:
        for marker in filter(_is_marker, ast.walk(node)):
            place = f"{file}:{marker.lineno}"
            if not _is_on_a_test_that_always_runs(marker, node):
                raise BadMarkerError(f"{place}: put the marker on a test function that is never skipped")
            yield from ((name, f"{file}::{node.name}") for name in _keys_of(marker, place))


def _is_marker(node: ast.AST) -> TypeGuard[ast.Call]:
    return isinstance(node, ast.Call) and ast.unparse(node.func) == _MARKER


def _is_on_a_test_that_always_runs(marker: ast.Call, node: ast.stmt) -> bool:
    return (
        isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)
        and node.name.startswith("test_")
        and marker in node.decorator_list
        and not any(ast.unparse(decorator).startswith(_MAY_NOT_RUN) for decorator in node.decorator_list)
    )


def _keys_of(marker: ast.Call, place: str) -> list[str]:
    try:
        baselines, first, *others = map(ast.literal_eval, marker.args)
    except ValueError:
        raise BadMarkerError(f"{place}: write out a baseline, or (3, 4), and then the ids") from None
    baselines = baselines if isinstance(baselines, tuple) else (baselines,)
    keys = [
        key(baseline, name)
        for baseline in baselines
        for listed in (first, *others)
        for name in _ids_in(listed)
    ]
    for name in keys:
        if name not in REQUIREMENTS or REQUIREMENTS[name].reason:
            raise BadMarkerError(f"{place}: Baseline {name} is unknown, or listed as not applicable")
    return keys


def _ids_in(listed: str) -> list[str]:
    """Return the ids of a list such as "Eu.LS.734,735"."""
    first, *numbers = listed.split(",")
    return [first, *(f"{first.rpartition('.')[0]}.{number}" for number in numbers)]


def from_machines(checked: set[str]) -> Claims:
    """A port is checked once every row of its machine is."""
    incomplete = {
        (requirement.baseline, requirement.machine)
        for name, requirement in REQUIREMENTS.items()
        if requirement.kind in ("transition", "state-action") and name not in checked
    }
    for name, requirement in REQUIREMENTS.items():
        if requirement.kind == "port" and (requirement.baseline, requirement.machine) not in incomplete:
            yield name, cases_file(requirement.baseline, requirement.machine)


def evidence_from(claims: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    direct = list(claims)
    evidence: dict[str, list[str]] = {
        name: [] for name, requirement in REQUIREMENTS.items() if not requirement.reason
    }
    for name, check in dict.fromkeys([*direct, *from_machines({name for name, _ in direct})]):
        if name in evidence:
            evidence[name].append(check)
    return evidence


def gather() -> dict[str, list[str]]:
    return evidence_from([*from_chart_cases(), *from_markers(ROOT), *from_scenarios(ROOT / "scenarios")])


def main() -> None:
    try:
        evidence = gather()
    except BadMarkerError as error:
        sys.exit(str(error))
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(checks)}" for name, checks in evidence.items())
    (ROOT / "efes_sim" / "checks" / "requirements" / EVIDENCE_FILE.name).write_text(
        f"{{\n{lines}\n}}\n", "utf-8"
    )
    print("Unchecked:", ", ".join(name for name, checks in evidence.items() if not checks) or "none")


if __name__ == "__main__":
    main()
