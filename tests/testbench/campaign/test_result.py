from dataclasses import replace

from efes_sim.checks.violation import Code, Violation
from efes_sim.testbench.campaign import RunSummary
from efes_sim.testbench.campaign.run_one import play
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.run import Driver
from tests.helpers import scenario_of


def summary_of(failure):
    return RunSummary.of(0, RunResult("run", "run", 5, failure))


def test_a_run_that_passed_has_neither_code_nor_cause():
    summary = summary_of(None)
    assert (summary.passed, summary.code, summary.cause, summary.message) == (True, None, None, "")


def test_a_violation_without_a_cause_is_known_by_its_code_and_not_by_its_words():
    failure = Violation(Code.STEP_NOT_POSSIBLE, "this", "that")
    summary = summary_of(failure)
    assert (summary.cause, summary.message) == ("step_not_possible", "expected this, but that")
    assert summary.fails_like(summary_of(replace(failure, expected="other words")))


def test_failures_are_alike_only_with_the_same_code_and_cause():
    failure = Violation(Code.OWN_INVARIANT, "this", "that", cause="Mine")
    assert not summary_of(failure).fails_like(summary_of(replace(failure, cause="Other")))
    assert not summary_of(failure).fails_like(summary_of(replace(failure, code=Code.OWN_INVARIANT_ERROR)))


def test_an_exception_has_its_code_and_says_where_it_was_raised():
    class Broken(Driver):
        def play(self, run):
            raise KeyError("W9")

    summary = play(scenario_of({"elements": {"W1": {"type": "point"}}}, [{"wait": "1s"}]), driver=Broken())
    assert (summary.code, summary.cause) == (Code.EXCEPTION, "exception: KeyError in play of test_result.py")
    assert summary.message.startswith("KeyError in play of test_result.py, line ")
