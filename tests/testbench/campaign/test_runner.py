"""The loop of campaigns, with an outside interlocking. tests/cli/test_campaign.py has the built-in one."""

import json
import shutil
from contextlib import closing, nullcontext

import pytest

from efes_sim.analysis.report.junit import campaign_cases
from efes_sim.base.files import read
from efes_sim.base.files.file_kinds import JOURNAL
from efes_sim.base.sides import Side
from efes_sim.checks.violation import Code
from efes_sim.testbench.campaign import campaign_from_data, run_one, shrink
from efes_sim.testbench.campaign.job import CampaignJob
from efes_sim.testbench.campaign.plan_real_time import RealTimePlanner
from efes_sim.testbench.campaign.real_time_workers import RealTimeWorkers
from efes_sim.testbench.campaign.run_one import play
from efes_sim.testbench.campaign.runner import run_campaign
from efes_sim.testbench.campaign.workers import ThisProcess
from efes_sim.testbench.dut import PartnerError
from efes_sim.testbench.scenario import read_scenarios
from efes_sim.testbench.workers import LocalWorkers, PackedJob
from tests.testbench.campaign.drivers import AbsentInterlocking, ClaimsRealTime, OutsideInterlocking

RUNS = 6
OPTIONS = ["--dut", "interlocking", "--start", "./mine --fast"]
FAULTY = OutsideInterlocking(reconnects=False)


def two_points(**keys):
    station = {"elements": {"W1": {"type": "point"}, "W2": {"type": "point"}}}
    faults = ["partition", "duplicate", "interlocking_restart"]
    return campaign_from_data({"station": station, "duration": "20s", "faults": faults, **keys})


class Events:
    """An observer of both sorts, which notes what it is told."""

    def __init__(self):
        self.log = []
        self.kinds = []

    def watching(self, folder):
        self.log.append(f"begin with {folder.summary.runs}")
        return nullcontext()

    def on_run_start(self, run):
        self.log.append("start")
        run.trace.listen(lambda record: self.kinds.append(record.kind))

    def on_run_end(self, result):
        self.log.append(f"end {result.name}")

    def on_stored(self, folder, counterexample):
        self.log.append(f"stored {folder.summary.runs}")


def run(job, path, *, runs=RUNS, processes=0, events=None, options=OPTIONS):
    workers = LocalWorkers(PackedJob.of(job), processes) if processes else ThisProcess(job, events)
    with closing(workers):
        return run_campaign(job, runs, workers, path, replay="again", replay_options=options, observer=events)


def faulty_job():
    return CampaignJob.of(two_points(), 0, FAULTY)


def files_in(path):
    return {file.relative_to(path): file.read_bytes() for file in path.rglob("*") if file.is_file()}


def summary_in(path):
    return json.loads((path / "summary.json").read_text())


def journal_in(path):
    return [json.loads(line) for line in (path / JOURNAL).read_text().splitlines()]


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return run(faulty_job(), tmp_path_factory.mktemp("found"))


def test_a_correct_interlocking_passes(tmp_path):
    folder = run(CampaignJob.of(two_points(), 0, OutsideInterlocking()), tmp_path)
    assert (folder.summary.runs, folder.summary.failed) == (RUNS, 0)
    # Restarting the interlocking would need its inside.
    assert summary_in(tmp_path)["faults"].keys() == {"partition", "duplicate"}


def test_a_shrunk_counterexample_fails_again_only_against_the_faulty_interlocking(found):
    counterexample = next(iter(found.counterexamples.values()))
    assert counterexample.code is Code.NO_RECOVERY
    assert "shrunk. Run it with --dut interlocking." in counterexample.yaml
    (scenario,) = read_scenarios(read(found.file_of(counterexample)), "finding", [Side.ELEMENT])
    assert scenario.station == two_points().station
    assert len(scenario.steps) <= 5 < len(faulty_job().planner.plan(counterexample.number).steps)
    again = play(scenario, driver=FAULTY)
    assert (again.code, again.cause) == (counterexample.code, counterexample.cause)
    assert again.message == counterexample.message
    assert play(scenario, driver=OutsideInterlocking()).passed


def test_one_run_and_its_shrinking_take_the_driver(found):
    counterexample = next(iter(found.counterexamples.values()))
    result = run_one(two_points(), 0, counterexample.number, FAULTY)
    assert shrink(two_points(), 0, result, FAULTY) == counterexample


def test_the_driver_travels_to_worker_processes(found, tmp_path):
    run(faulty_job(), tmp_path, processes=2)
    assert files_in(tmp_path) == files_in(found.path)


def test_runs_that_repeat_are_resumed(found, tmp_path):
    run(faulty_job(), tmp_path, runs=RUNS - 1)
    run(faulty_job(), tmp_path, events=(events := Events()))
    assert events.log == ["begin with 5", "start", "end campaign, run 5", "stored 6"]
    assert files_in(tmp_path) == files_in(found.path)


def test_the_results_of_another_program_are_not_resumed(found, tmp_path):
    path = shutil.copytree(found.path, tmp_path / "out")
    other = CampaignJob.of(two_points(), 0, OutsideInterlocking())
    assert run(other, path, options=[*OPTIONS[:3], "./other"]).summary.failed == 0
    assert files_in(path / "earlier" / "1") == files_in(found.path)


def test_the_results_hold_codes_and_the_options_for_replay(found):
    summary = summary_in(found.path)
    cause = summary["causes"][0]
    assert (cause["code"], cause["replay_options"]) == ("no_recovery", OPTIONS)
    assert cause["replay"] == f"efes-sim run {cause['file']} --dut interlocking --start './mine --fast'"
    assert summary["replay"] == "again --dut interlocking --start './mine --fast'"
    entry = journal_in(found.path)[1 + cause["first_run"]]
    assert (entry["run"]["code"], entry["finding"]["code"]) == ("no_recovery", "no_recovery")
    failures = [case.failure for case in campaign_cases("c.yaml", found) if case.failure]
    assert failures[0].code is Code.NO_RECOVERY


def test_a_journal_without_codes_is_resumed(found, tmp_path):
    heading, *entries = journal_in(found.path)
    for entry in entries:
        del entry["run"]["code"]
        (entry["finding"] or {}).pop("code", None)
    lines = [json.dumps(line, separators=(",", ":")) + "\n" for line in (heading, *entries)]
    (tmp_path / JOURNAL).write_bytes("".join(lines).encode())
    folder = run(faulty_job(), tmp_path, events=(events := Events()))
    assert events.log == [f"begin with {RUNS}"]
    causes = [cause | {"code": None} for cause in summary_in(found.path)["causes"]]
    assert summary_in(tmp_path) == summary_in(found.path) | {"causes": causes}
    assert len(campaign_cases("c.yaml", folder)) == len(campaign_cases("c.yaml", found))


@pytest.mark.parametrize("processes", [0, 1])
def test_a_program_that_cannot_be_reached_ends_the_campaign(tmp_path, processes):
    with pytest.raises(PartnerError, match="did not connect"):
        run(CampaignJob.of(two_points(), 0, AbsentInterlocking()), tmp_path, processes=processes)
    assert len(journal_in(tmp_path)) == 1
    assert not (tmp_path / "summary.json").exists()


def real_time_job(**options):
    campaign = two_points(faults=[{"kind": "partition", "for": "5s", "rate": 30}])
    return CampaignJob(RealTimePlanner(campaign, 0), ClaimsRealTime(**options))


def test_runs_in_real_time_are_stored_one_by_one_and_never_resumed(tmp_path):
    run(real_time_job(), tmp_path, runs=2)
    run(real_time_job(), tmp_path, runs=2, events=(events := Events()))
    assert events.log == [
        "begin with 0",
        *("start", "end campaign, run 0", "stored 1"),
        *("start", "end campaign, run 1", "stored 2"),
    ]
    assert (tmp_path / "earlier" / "1" / JOURNAL).exists()


def test_runs_in_real_time_can_be_played_side_by_side(tmp_path):
    alone, beside = Events(), Events()
    run(real_time_job(reconnects=False), tmp_path / "alone", runs=4, events=alone)
    job = real_time_job(reconnects=False)
    with closing(RealTimeWorkers(job, 2, beside)) as workers:
        run_campaign(
            job, 4, workers, tmp_path / "beside", replay="again", replay_options=OPTIONS, observer=beside
        )
    assert (beside.log, beside.kinds) == (alone.log, alone.kinds)
    assert beside.kinds.count("result") == 4
    assert files_in(tmp_path / "beside") == files_in(tmp_path / "alone")


def test_a_run_in_real_time_is_kept_whole(tmp_path):
    (counterexample,) = run(real_time_job(reconnects=False), tmp_path, runs=4).counterexamples.values()
    assert list(counterexample.steps) == real_time_job().planner.plan(counterexample.number).steps
    assert "Not shrunk. Run it with --dut interlocking." in counterexample.yaml


def test_an_exception_in_real_time_ends_the_campaign(tmp_path, monkeypatch):
    monkeypatch.setattr(ClaimsRealTime, "play", lambda self, run: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(real_time_job(), tmp_path)
