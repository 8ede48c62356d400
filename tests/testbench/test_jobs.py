import os
from contextlib import closing

from efes_sim.analysis.report.outputs import recording
from efes_sim.checks.violation import Code
from efes_sim.testbench.jobs import Play, play_all
from efes_sim.testbench.run import Driver
from efes_sim.testbench.scenario import load_scenarios
from tests.helpers import write_yaml

NAMES = ("faults/power_cut", "maintenance/b3_1.1.1_up_to_date", "adjacent/as_secondary", "passing_loop/route")


def one_point(path, name, steps):
    data = {"name": name, "station": {"elements": {"W1": {"type": "point"}}}, "steps": steps}
    return Play(load_scenarios(write_yaml(path / f"{name}.yaml", data))[0])


def test_workers_give_the_results_and_the_trace_that_this_process_gives(tmp_path):
    plays = [Play(scenario) for name in NAMES for scenario in load_scenarios(f"scenarios/{name}.yaml")]
    plays.insert(1, one_point(tmp_path, "failing", [{"expect": {"element": "W1", "position": "left"}}]))
    results = {}
    for jobs in (1, 2):
        with recording(tmp_path / f"{jobs}.jsonl", None, None, warn=print, frames=True) as files:
            played = play_all(Driver(), plays, jobs, on_run=files.follow, detail="frames")
            results[jobs] = [each.result for each in played]
    assert [result.name for result in results[2] if not result.passed] == ["failing"]
    assert results[2] == results[1]
    assert (tmp_path / "2.jsonl").read_text() == (tmp_path / "1.jsonl").read_text()


class DiesOfOneRun(Driver):
    def play(self, run, *, needs_reset=False):
        if run.scenario.name == "fatal":
            os._exit(1)
        return super().play(run)


def test_a_run_that_kills_its_worker_fails_and_the_others_go_on(tmp_path):
    plays = [one_point(tmp_path, name, [{"wait": "1s"}]) for name in ("fatal", "harmless")]
    with closing(play_all(DiesOfOneRun(), plays, 2)) as played:
        fatal, harmless = (each.result for each in played)
    assert fatal.failure.code is Code.WORKER_DIED
    assert harmless.passed
