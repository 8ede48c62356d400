from xml.etree import ElementTree

import pytest

from efes_sim.analysis.report.junit import junit_xml
from efes_sim.base import bundled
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


def cases(*results):
    return list(ElementTree.fromstring(junit_xml(results)).iter("testcase"))


def test_each_tag_has_only_attributes_that_the_schema_of_jenkins_allows():
    totals = {"name", "time", "tests", "failures", "errors"}
    allowed = {  # From junit-10.xsd of Jenkins' xUnit plugin. GitLab adds "file".
        "testsuites": totals,
        "testsuite": totals | {"skipped"},
        "testcase": {"name", "time", "classname", "group", "file"},
        "failure": {"type", "message"},
        "skipped": {"type", "message"},
    }
    results = [RunResult("a", "a", 0, Violation(Code.NO_MATCH, "x", "y")), RunResult("b", "b", 0, None, "no")]
    root = ElementTree.fromstring(junit_xml(results))
    assert {each.tag: set(each.attrib) - allowed[each.tag] for each in root.iter()} == {
        tag: set() for tag in allowed
    }
    assert root.find("testsuite").get("skipped") == "1"


@pytest.mark.parametrize(
    ("place", "classname"),
    [
        ("yard/move.yaml:1:1", "efes_sim.yard.move"),
        ("./yard/move.json:12:3", "efes_sim.yard.move"),
        ("{here}/yard/move.yaml:1:1", "efes_sim.yard.move"),
        ("../yard/move.yaml:1:1", "efes_sim.yard.move"),
        ("v1.2/Weiche ö.b4.yml:1:1", "efes_sim.v1_2.Weiche_ö_b4"),
        ("bundled:campaigns/a.yaml:1:1", "efes_sim.bundled.campaigns.a"),
        ("night: seed 3, run 7", "efes_sim.command"),
    ],
)
def test_the_class_name_is_dotted_and_the_same_wherever_the_project_lies(
    tmp_path, monkeypatch, place, classname
):
    monkeypatch.chdir(tmp_path)
    (case,) = cases(RunResult("a", place.format(here=tmp_path), 0, None))
    assert case.get("classname") == classname


def test_a_bundled_case_does_not_tell_where_efes_sim_is_installed():
    file = bundled.FOLDER / "point" / "move.yaml"
    failure = Violation(Code.NO_MATCH, "this", f"{file} is wrong", place=f"{file}:9:5")
    (case,) = cases(RunResult("a", f"{file}:1:1", 0, failure))
    assert (case.get("classname"), case.get("file")) == (
        "efes_sim.bundled.point.move",
        "bundled:point/move.yaml",
    )
    assert case.find("failure").text.startswith("bundled:point/move.yaml:9:5: ")
    assert str(bundled.FOLDER) not in ElementTree.tostring(case, "unicode")


def test_cases_of_one_name_in_one_file_are_told_apart():
    found = cases(*(RunResult("a", place, 0, None) for place in ("x.yaml:1:1", "y.yaml:1:1", "x.yaml:9:1")))
    assert [case.get("name") for case in found] == ["a", "a", "a (2)"]
