import tracemalloc

import pytest

from efes_protocol.units import SECOND
from efes_sim.analysis.report.digest import Digest
from efes_sim.analysis.report.html import trace_page
from efes_sim.analysis.report.request import Request
from efes_sim.base.files import InputError, printable
from efes_sim.testbench.result import RunResult
from tests.analysis.report.traces import (
    HOSTILE,
    NAME,
    Page,
    failed,
    finding,
    hostile,
    line,
    opening,
    passed,
    report,
    telegram,
    write,
)


def busy(count, start=0):
    for number in range(start, start + count):
        yield telegram(number, serial=f"n{number}.")
        yield line(number, "W1", "state", values={"position": ("left", "right")[number % 2]})


@pytest.mark.parametrize(
    ("lines", "verdict"),
    [
        ([opening(), passed()], "Passed"),
        ([opening(), passed(), opening(), failed(), opening()], "Failed"),
        ([opening(), passed(), opening()], "Incomplete"),
        ([opening(), finding(1), passed()], "Passed with findings"),
        ([opening(), finding(1, severity="warning"), passed()], "Passed"),
        ([opening(name=None), line(1, "W1", "a later kind")], "Recorded"),
        ([opening(name=None), finding(1)], "Failed"),
    ],
)
def test_verdict(lines, verdict, tmp_path):
    assert Page(report(tmp_path, lines)).verdict == verdict


def test_a_case_that_is_not_testable_gives_its_reason_and_is_no_pass(tmp_path):
    def page(*lines):
        request = Request(
            write(tmp_path, lines), print, untested=[RunResult("a case", "", 0, None, "needs an operator")]
        )
        return Page(trace_page(request).decode())

    assert page().verdict == "Not testable"
    text = page(opening(), passed()).text
    assert "2 runs: 1 passed, 1 not testable." in text
    assert "needs an operator" in text


def test_names_and_texts_stay_text(tmp_path):
    page = Page(report(tmp_path, hostile()))
    assert "script" not in page.tags
    assert ("b", NAME) in page.pieces
    assert ("dd", printable(HOSTILE)) in page.pieces


def test_a_torn_trace_is_reported_as_far_as_it_goes(tmp_path):
    page = Page(report(tmp_path, [opening(), telegram(1)], tail='{"t":2,"elem'))
    assert page.verdict == "Incomplete"
    assert "Cd_Move_Point" in page.text
    assert "The last line of the trace is cut off" in page.text


@pytest.mark.parametrize(
    "damaged",
    [
        line(1, "W1", "telegram"),
        line(1, "W1", "state", values=3),
        telegram(1, "W9"),
        telegram(1) | {"fields": []},
        finding(1) | {"text": None},
        line(1, None, "state", values={}),
        line(1, None, "step", step="wait"),
        line(1, None, "result", passed=False),
        line(1, "W1", "violation", code="safe_state"),
        opening() | {"sides": "element"},
        opening(steps=3),
        line(0, None, "run", format=1),
    ],
)
def test_a_damaged_line_is_named(damaged, tmp_path):
    with pytest.raises(InputError, match=r"t\.jsonl:2: this line is damaged"):
        report(tmp_path, [opening(), damaged, passed()])


def test_a_finding_deep_in_a_long_run_keeps_its_surroundings(tmp_path):
    warnings = [finding(0, severity="warning", requirement=f"E{number}") for number in range(30)]
    lines = [opening(), *warnings, *busy(2000), finding(2000), *busy(2000, 2000), finding(4000), passed(4000)]
    text = Page(report(tmp_path, lines)).text
    assert [number for number in (0, 1000, 1999, 2000, 3000, 3999) if f"n{number}." not in text] == [
        1000,
        3000,
    ]
    assert "Rows left out here: 3,632" in text
    assert "then 1 more time" in text
    assert "Further warnings that are counted, but not described: 5." in text


def test_the_one_element_of_a_thousand_that_fails_is_shown(tmp_path):
    names = [f"W{number}" for number in range(1000)]
    states = [line(0, name, "state", values={"position": f"of_{name}."}) for name in names]
    traffic = [telegram(1, name, serial=f"to_{name}.") for name in names]
    html = report(
        tmp_path, [opening(names), *states, *traffic, failed(2, "W500 in left") | {"about": "W500"}]
    )
    text = Page(html).text
    assert [each in text for each in ("to_W500.", "of_W500.", "to_W501.")] == [True, True, False]
    assert "Elements left out of the sequence: 988." in text
    assert len(html) < 100_000


def test_a_failure_after_very_many_runs_is_kept(tmp_path):
    lines = [
        *[opening(), telegram(0), passed()] * 1100,
        opening(name="the last"),
        telegram(0, at="end"),
        failed(),
    ]
    text = Page(report(tmp_path, lines)).text
    assert "1,101 runs: 1 failed, 1,100 passed." in text
    assert "at=end" in text
    assert "listed without diagrams: 750." in text
    assert "counted, but not listed: 100." in text


def test_memory_does_not_grow_with_the_trace(tmp_path):
    def peak(count):
        request = Request(write(tmp_path, [opening(), *busy(count), passed(count)]), print)
        tracemalloc.start()
        try:
            Digest(request)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # The interpreter's own tables may grow during any one measurement.
    assert min(peak(6000), peak(6000)) < 1.3 * peak(600)


def test_narrowing_hides_no_failure(tmp_path):
    lines = [opening(["W1", "W2"]), *busy(9), telegram(5, "W2", serial="other"), finding(9, "W2"), passed(9)]
    page = Page(report(tmp_path, lines, elements=("W1",), start=3 * SECOND, end=5 * SECOND))
    failures, runs = page.text.rsplit(" Runs ", 1)
    assert [number for number in range(9) if f"n{number}." in runs] == [3, 4, 5]
    assert "right from 3.000 s" in runs
    assert ("serial=other" in failures, "serial=other" in runs) == (True, False)


@pytest.mark.parametrize(
    ("kind", "machine"), [("point", "pdi_secondary"), ("adjacent", "adjacent_secondary")]
)
def test_coverage_is_of_the_machines_in_play(kind, machine, tmp_path):
    row = {"machine": "pdi", "from": "A", "to": "B", "baseline": 3}
    ids = ["Eu.Gen.3697", "Eu.Gen.3697", "Eu.Gen.3577"]  # One of each machine.
    lines = [opening(kind=kind), *(line(0, "W1", "transition", requirement=each, **row) for each in ids)]
    [covered] = Digest(Request(write(tmp_path, lines), print)).coverage.machines()
    assert (covered["machine"], covered["baseline"], covered["taken"]) == (machine, 3, 1)


def test_a_brief_state_is_drawn_over_its_neighbours(tmp_path):
    changes = [(0, "disconnected"), (50, "connected"), (50.001, "disconnected")]
    states = [line(time, "W1", "state", values={"scp": value}) for time, value in changes]
    page = Page(report(tmp_path, [opening(), *states, passed(100)]))
    assert [text for tag, text in page.pieces if " from " in text and tag == "title"][-1].startswith(
        "connected"
    )


def test_a_finding_in_a_recording_is_put_down_to_no_step(tmp_path):
    lines = [opening(name=None), line(1, None, "step", step={"wait": "1s"}), finding(60)]
    assert ("dt", "Step 1") not in Page(report(tmp_path, lines)).pieces


def test_the_page_says_which_side_was_outside(tmp_path):
    assert "Test of an outside interlocking" in Page(report(tmp_path, [opening(), passed()] * 2)).text


def test_the_finding_that_ends_a_scenario_is_told_once_with_the_simulator_s_own_lag(tmp_path):
    late = finding(2, text="It was too late.") | {"own_lag": 0.4}
    other = finding(1, text="It was odd.", requirement="E7")
    page = Page(
        report(tmp_path, [opening(), other, late, failed(2, "W1 to follow ALL.02", "it was too late")])
    )
    assert page.tags.count("article") == 2
    assert "Caution The simulator itself was 0.4 s late. Try a second run. Requirement ALL.02" in page.text


@pytest.mark.parametrize("element", ["W1", None])
def test_a_violation_fails_a_recording(element, tmp_path):
    data = {"code": "safe_state", "cause": "a lamp stays lit", "expected": "this", "instead": "that"}
    violations = [line(time, element, "violation", **data) for time in (1, 2)]
    page = Page(report(tmp_path, [opening(name=None), *violations]))
    assert (page.verdict, page.tags.count("article")) == ("Failed", 1)
    assert "The checks found 2 errors." in page.text
    assert "a lamp stays lit Expected this Instead that Code safe_state" in page.text
    assert "Violation: expected this, but that" in page.text.rsplit(" Runs ", 1)[1]


def cards(folder, *lines):
    return [card for _, card in Digest(Request(write(folder, lines), print)).failures()]


@pytest.mark.parametrize(
    "keys", [{"code": "protocol", "about": "W2", "broken": "ALL.02"}, {}], ids=["new", "old"]
)
def test_the_finding_behind_a_failure_is_found_whatever_the_wording(keys, tmp_path):
    (card,) = cards(tmp_path, opening(["W1", "W2"]), finding(2, "W2"), failed(2) | keys)
    assert (card.kind, card.elements, card.requirements) == ("failure", ["W2"], ["ALL.02"])


def test_a_finding_is_not_taken_for_the_cause_of_another_failure(tmp_path):
    found = cards(tmp_path, opening(), finding(2), failed(2) | {"code": "no_match"})
    assert [card.kind for card in found] == ["failure", "error"]


def test_a_failure_that_names_no_element_shows_those_of_its_instant(tmp_path):
    (card,) = cards(tmp_path, opening(["W1", "W2"]), telegram(1), telegram(2, "W2"), failed(2))
    assert card.elements == ["W2"]


def test_a_requirement_that_was_not_taken_is_blamed_on_no_step(tmp_path):
    step = {"expect": {"element": "W1", "requirement": "E1"}}
    lines = [opening(steps=[step], requirements=["E2"]), line(0, None, "step", step=step)]
    (card,) = cards(tmp_path, *lines, failed() | {"code": "requirement_not_taken"})
    assert [fact.label for fact in card.facts] == ["Expected", "Instead"]
    assert card.requirements == ["E2"]
