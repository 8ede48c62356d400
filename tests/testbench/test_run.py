"""What a failed scenario says."""

import pytest

from efes_sim.testbench.scenario.reader import load_scenarios
from tests.helpers import play_scenario

START = """\
station: {elements: {W1: {type: point}}}
steps:
  - wait: 2s
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
"""


@pytest.fixture
def failure_of(tmp_path):
    def run(fifth_line):
        path = tmp_path / "throw.yaml"
        path.write_text(START + fifth_line, encoding="utf-8")
        (scenario,) = load_scenarios(path)
        return play_scenario(scenario).outcome.failure

    return run


def test_a_failure_gives_place_expectation_reality_time_and_exchanges(failure_of):
    failure = failure_of("  - expect: {from: W1, telegram: Msg_Point_Position, position: right, within: 4s}")
    place, expected, instead, heading, *exchanges = str(failure).splitlines()
    assert "throw.yaml:5" in place
    assert place.endswith("failed at 6.000 s")
    assert expected == "  expected: Msg_Point_Position position=right from W1 within 4s"
    assert "Msg_Point_Position position=left" in instead
    assert instead.endswith("at 5.010 s")
    assert heading == "  last exchanges:"
    assert "Cd_Move_Point target=left" in exchanges[-3]


@pytest.mark.parametrize(
    ("step", "instead"),
    [
        (
            "expect: {element: W1, position: left, within: 1s}",
            "position has been no_end_position since 2.005 s",
        ),
        ("expect: {element: W1, position: left, after: 4s}", "it came too early: at 5.005 s, not 6.000 s"),
        ("expect: {from: W1, telegram: Msg_Movement_Failed}", "none has come since 2.000 s"),
        ("expect: {element: W1, requirement: P.07}", "it has not since 2.000 s"),
        ("never: {element: W1, position: left}", "that was so at 5.005 s"),
    ],
)
def test_what_happened_instead(failure_of, step, instead):
    assert failure_of(f"  - {step}").instead == instead


def test_a_named_requirement_must_be_taken(failure_of):
    assert failure_of("requirements: [Eu.Gen.3296, Eu.Gen.3320]") is None
    failure = failure_of("requirements: [Eu.Gen.3320, Eu.Gen.3331]")
    assert failure.expected == "Eu.Gen.3331 to be taken"
    assert "throw.yaml:5" in failure.place
