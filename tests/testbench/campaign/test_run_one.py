"""A run that loops in zero time is a finding."""

from dataclasses import replace

import pytest

from efes_sim.checks.runner import InvariantSet
from efes_sim.elements.point import Point
from efes_sim.station.ends import Primary
from efes_sim.testbench.campaign.run_one import play
from tests.helpers import play_scenario, scenario_of

LOOP = "progress: a loop in zero time"
RESTLESS = """
from efes_sim.checks import Invariant

class Restless(Invariant):
    def start(self):
        self.later(0, self.start)
"""


def scenario(*steps, files=()):
    plain = scenario_of({"elements": {"W1": {"type": Point.kind}}}, [*steps, {"wait": "10s"}])
    return replace(plain, invariants=InvariantSet(True, files))


def test_an_invariant_that_keeps_calling_itself(tmp_path):
    (path := tmp_path / "mine.py").write_text(RESTLESS)
    assert play(scenario(files=(path,))).cause == LOOP
    assert play_scenario(scenario(files=(path,))).outcome.failure.cause == LOOP


def on_a_timer(node):
    node.rule("ALL.06", "again")
    node.context.agenda.call_later(0, on_a_timer, node)


def in_its_queue(node):
    node.rule("ALL.06", "again")
    node.post(in_its_queue, node)


def without_a_record(node):
    node.context.agenda.call_later(0, without_a_record, node)


@pytest.mark.parametrize(
    ("loop", "cause"),
    [
        (on_a_timer, LOOP),
        (in_its_queue, "exception: EndlessLoopError"),
        (without_a_record, LOOP),
    ],
)
def test_a_node_that_loops(monkeypatch, loop, cause):
    monkeypatch.setattr(Primary, "scp_established", loop)
    assert play(scenario()).cause.startswith(cause)


def test_a_loop_also_ends_a_run_without_invariants(monkeypatch):
    monkeypatch.setattr(Primary, "scp_established", without_a_record)
    assert play_scenario(replace(scenario(), invariants=InvariantSet())).outcome.failure.cause == LOOP
