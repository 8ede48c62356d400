"""Results as JUnit XML, for CI servers."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import PurePath
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from efes_protocol.units import SECOND
from efes_sim.base import bundled
from efes_sim.base.files import printable
from efes_sim.checks.violation import Code, Violation
from efes_sim.testbench.result import GENERATED, Cell, RunResult

if TYPE_CHECKING:  # Every `run` imports this module, and should not wait for the code of campaigns.
    from efes_sim.testbench.campaign.folder import ResultFolder


_PLACE_IN_A_FILE = re.compile(r"(.+):\d+:\d+", re.DOTALL)


def junit_xml(results: Sequence[RunResult]) -> bytes:
    """Return a document with one test case for each result. The times are those of the simulation.

    It follows Jenkins' junit-10.xsd, but for the attribute `file` of a test case, which GitLab needs.
    """
    totals = {
        "name": "efes-sim",
        "tests": str(len(results)),
        "failures": str(sum(not result.passed for result in results)),
        "errors": "0",
    }
    root = ElementTree.Element("testsuites", totals)
    skipped = sum(bool(result.skipped) for result in results)
    suite = ElementTree.SubElement(root, "testsuite", totals, skipped=str(skipped))
    seen: Counter[tuple[str, str]] = Counter()
    for result in results:
        classname = _class_of_route(result.cell) if result.cell else _class_name(result.place)
        name = printable(result.name)
        key = classname, name
        seen[key] += 1
        if seen[key] > 1:  # A CI server may show only one of the cases that share both names.
            name += f" ({seen[key]})"
        file = _file_of((result.failure or result).place) or _file_of(result.place) or result.place
        attributes = {"name": name, "classname": classname, "file": _shown(file)}
        case = ElementTree.SubElement(suite, "testcase", attributes, time=f"{result.duration / SECOND:.3f}")
        if result.skipped:
            ElementTree.SubElement(case, "skipped", message=_shown(result.skipped))
        if result.failure:
            failure = ElementTree.SubElement(case, "failure", message=_shown(result.failure.summary))
            failure.text = bundled.as_typed(str(result.failure))
    ElementTree.indent(root)
    xml: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return xml + b"\n"


def _shown(text: str) -> str:
    return printable(bundled.as_typed(text))


def _file_of(place: str) -> str | None:
    match = _PLACE_IN_A_FILE.fullmatch(place)
    return match[1] if match else None


def _class_of_route(cell: Cell) -> str:
    """A CI server then shows the matrix: a package for each route, and a class for each condition."""
    return f"efes_sim.routes.{_as_word(cell.route)}.{cell.condition}"


def _as_word(text: str) -> str:
    return re.sub(r"[^\w-]", "_", text)


def _class_name(place: str) -> str:
    """Return a dotted name that stays the same wherever the project and efes-sim lie.

    Jenkins takes what follows the last dot for the class, and keeps a test's history under this name.
    """
    if place.startswith(GENERATED):  # Its family is the class.
        return f"efes_sim.generated.{place.removeprefix(GENERATED).partition('.')[0]}"
    file = _file_of(bundled.as_typed(place))
    if file is None:
        return "efes_sim.command"
    if file.startswith(bundled.PREFIX):
        file = f"bundled/{file.removeprefix(bundled.PREFIX)}"
    with suppress(ValueError, OSError):  # It is on another drive, or the current folder is gone.
        file = os.path.relpath(file)
    path = PurePath(file)
    folders = [part for part in path.parent.parts if part not in (os.pardir, path.anchor)]
    return ".".join(["efes_sim", *map(_as_word, (*folders, path.stem))])


def campaign_cases(file: str, folder: "ResultFolder") -> list[RunResult]:
    """Return the test cases of the campaign in `file`: one for all runs that passed, one for each cause."""
    summary = folder.summary
    cases = []
    if summary.runs > summary.failed:
        name = f"{folder.campaign_name}: the runs without a finding"
        cases.append(RunResult(name, f"{file}:1:1", summary.simulated, None))
    for cause in summary.causes:
        counterexample = folder.counterexamples[cause]
        place = f"{folder.file_of(counterexample)}:1:1"
        failed = summary.runs_with_cause[cause]
        instead = f"{failed} of {summary.runs} failed like this: {counterexample.message}"
        # An older journal has no codes. The XML does not show the code, so any can stand in.
        code = counterexample.code or Code.EXCEPTION
        failure = Violation(code, "every run to pass", instead, cause=cause, place=place)
        cases.append(RunResult(cause, f"{file}:1:1", 0, failure))
    return cases
