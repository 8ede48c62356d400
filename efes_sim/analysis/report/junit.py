"""Outcomes as JUnit XML, for CI servers."""

from collections.abc import Sequence
from xml.etree import ElementTree

from efes_protocol.units import SECOND
from efes_sim.base.files import printable
from efes_sim.testbench.result import RunResult


def junit_xml(outcomes: Sequence[RunResult]) -> bytes:
    """The times are those of the simulation."""
    totals = {
        "name": "efes-sim",
        "tests": str(len(outcomes)),
        "failures": str(sum(not outcome.passed for outcome in outcomes)),
        "errors": "0",
        "skipped": str(sum(bool(outcome.skipped) for outcome in outcomes)),
    }
    root = ElementTree.Element("testsuites", totals)
    suite = ElementTree.SubElement(root, "testsuite", totals)
    for outcome in outcomes:
        file = printable(outcome.place.rsplit(":", 2)[0])
        attributes = {"name": printable(outcome.name), "classname": file, "file": file}
        case = ElementTree.SubElement(suite, "testcase", attributes, time=f"{outcome.duration / SECOND:.3f}")
        if outcome.skipped:
            ElementTree.SubElement(case, "skipped", message=printable(outcome.skipped))
        if outcome.failure:
            ElementTree.SubElement(case, "failure", message=outcome.failure.summary).text = str(
                outcome.failure
            )
    ElementTree.indent(root)
    xml: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return xml + b"\n"
