"""Results as JUnit XML, for CI servers."""

from collections.abc import Sequence
from typing import TYPE_CHECKING
from xml.etree import ElementTree

from efes_protocol.units import SECOND
from efes_sim.base.files import printable
from efes_sim.checks.violation import Code, Violation
from efes_sim.testbench.result import RunResult

if TYPE_CHECKING:  # Every `run` imports this module, and should not wait for the code of campaigns.
    from efes_sim.testbench.campaign.folder import ResultFolder


def junit_xml(results: Sequence[RunResult]) -> bytes:
    """Return a document with one test case for each result. The times are those of the simulation."""
    totals = {
        "name": "efes-sim",
        "tests": str(len(results)),
        "failures": str(sum(not result.passed for result in results)),
        "errors": "0",
        "skipped": str(sum(bool(result.skipped) for result in results)),
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    for result in results:
        file = printable(result.place.rsplit(":", 2)[0])
        attributes = {"name": printable(result.name), "classname": file, "file": file}
        case = ElementTree.SubElement(suite, "testcase", attributes, time=f"{result.duration / SECOND:.3f}")
        if result.skipped:
            ElementTree.SubElement(case, "skipped", message=printable(result.skipped))
        if result.failure:
            failure = ElementTree.SubElement(case, "failure", message=result.failure.summary)
            failure.text = str(result.failure)
    ElementTree.indent(root)
    xml: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return xml + b"\n"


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
        cases.append(RunResult(cause, place, 0, failure))
    return cases
