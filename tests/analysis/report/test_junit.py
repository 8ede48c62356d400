from xml.etree import ElementTree

from efes_sim.analysis.report.junit import junit_xml
from efes_sim.checks.violation import Code, Violation
from efes_sim.testbench.result import RunResult


def test_awkward_text_stays_text():
    failure = Violation(Code.NO_MATCH, "<b>\x00", "]]>\ufffe", place="a.yaml:3:1")
    outcomes = [
        RunResult('<Wö & "1">\x1b', "a\udc80.yaml:1:1", 1_500_000, failure),
        RunResult("b", "b", 0, None),
    ]
    suite = ElementTree.fromstring(junit_xml(outcomes)).find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("2", "1")
    failed, passed = suite
    assert (failed.get("name"), failed.get("time")) == ('<Wö & "1">\\x1b', "1.500")
    assert failed.find("failure").get("message") == "expected <b>\\x00, but ]]>\\ufffe"
    assert passed.find("failure") is None
