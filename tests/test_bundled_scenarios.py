"""Every scenario under scenarios/ passes in virtual time, and always leaves the same trace."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from efes_sim.base import bundled
from efes_sim.testbench.scenario.reader import collect_scenarios
from tests.helpers import efes_sim, play_scenario

SCENARIOS = collect_scenarios([bundled.FOLDER])


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.name)
def test_passes_and_repeats_itself(scenario):
    first = play_scenario(scenario)
    assert first.outcome.passed, str(first.outcome.failure)
    assert play_scenario(scenario).records == first.records


def test_traces_are_the_same_bytes_under_any_hash_seed(tmp_path):
    def trace(hash_seed):
        path = tmp_path / f"{hash_seed}.jsonl"
        done = efes_sim(
            "run", bundled.FOLDER, "--trace", path, env=os.environ | {"PYTHONHASHSEED": hash_seed}
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return path.read_bytes()

    with ThreadPoolExecutor() as pool:
        first, second = pool.map(trace, ("1", "2"))
    assert first.count(b'"kind":"result"') == len(SCENARIOS)
    assert first.splitlines(keepends=True) == second.splitlines(keepends=True)
