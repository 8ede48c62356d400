"""`campaign --lockstep` against the docs' Python interlocking, with one defect at a time."""

import os
import shlex
import shutil
import signal
import sys
from pathlib import Path

import psutil
import pytest

from efes_sim.base.files.file_kinds import JOURNAL
from efes_sim.base.sides import Side
from efes_sim.testbench.campaign import load_campaign
from efes_sim.testbench.campaign.job import CampaignJob
from efes_sim.testbench.campaign.plan import RECOVER_ALL, Plan, Planner
from efes_sim.testbench.campaign.run_one import plan_and_play
from efes_sim.testbench.campaign.shrink import shrink_run
from efes_sim.testbench.lockstep import LockstepDriver
from efes_sim.testbench.scenario import load_scenarios
from tests.cli.test_campaign import files_in, has_ended, summary_in, wait_until
from tests.helpers import efes_sim, running, write_yaml

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="quotes commands for sh, and sends signals")

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
START = ("--dut", "interlocking", "--lockstep", "--start", f"{shlex.quote(sys.executable)} -S mine.py")
PROGRAM = """
import os, random, sys, time
import lockstep_interlocking as base

class Point(base.Point):
    losses = 0

    def scp_changed(self, is_up, now):
        if not is_up:
            self.losses += 1
            {on_loss}
        super().scp_changed(is_up, now)

open("pids", "a").write(f"{{os.getpid()}}\\n")
base.Point = Point
base.main()
"""
CRASH_AT_THIRD = 'self.losses < 3 or sys.exit("no room for " + self.name)'
SHORT = {"duration": "3s", "faults": [{"kind": "power_off", "rate": 30, "for": "1s"}]}


def project(folder, on_loss="pass", **campaign):
    shutil.copy(EXAMPLES / "lockstep_interlocking.py", folder)
    (folder / "mine.py").write_text(PROGRAM.format(on_loss=on_loss))
    station = str(EXAMPLES / "lockstep_station.yaml")
    defaults = {"station": station, "runs": 6, "duration": "20s", "faults": ["partition", "wrong_length"]}
    write_yaml(folder / "c.yaml", defaults | campaign)
    return folder


def campaign(folder, *options, out="out", jobs=1):
    return efes_sim("campaign", "c.yaml", *START, "--jobs", jobs, "--out", out, *options, cwd=folder)


def programs_of(folder):
    return [int(line) for line in (folder / "pids").read_text().split()]


def none_is_left(folder):
    return all(not psutil.pid_exists(pid) or has_ended(psutil.Process(pid)) for pid in programs_of(folder))


def replayed(folder, cause):
    _, _, file, *options = shlex.split(cause["replay"])
    return efes_sim("run", f"out/{file}", *options, cwd=folder)


@pytest.fixture(scope="module")
def crashing(tmp_path_factory):
    folder = project(tmp_path_factory.mktemp("crashing"), CRASH_AT_THIRD)
    return folder, campaign(folder, "--report", "r.html")


def test_a_correct_program_passes_all_faults_in_a_few_processes(tmp_path):
    done = campaign(project(tmp_path, faults="all"), "--runs", 12, "--fail-on", "warning")
    assert done.returncode == 0, done.stdout + done.stderr
    summary = summary_in(tmp_path / "out")
    assert (summary["runs"], summary["undetected"], summary["warnings"]) == (12, 0, [])
    assert "need the inside of the interlocking: interlocking_restart" in done.stderr
    assert "primary DISCONNECTED" in done.stderr
    assert len(programs_of(tmp_path)) == 3  # For its hello, for the first run, and for all the rest.


def test_a_crash_is_shrunk_on_the_whole_station_and_fails_again(crashing):
    folder, done = crashing
    assert done.returncode == 1, done.stdout + done.stderr
    summary = summary_in(folder / "out")
    (cause,) = summary["causes"]
    assert (summary["runs"], cause["code"], cause["replay_options"]) == (6, "program_ended", list(START))
    assert "no room for W" in cause["output"][-1]
    assert "no room for W" in done.stdout
    assert "no room for W" in (folder / "r.html").read_text("utf-8")
    (scenario,) = load_scenarios(folder / "out" / cause["file"])
    assert list(scenario.station.elements) == ["W1", "W2"]
    assert len(scenario.steps) <= 12
    again = replayed(folder, cause)
    assert again.returncode == 1
    assert cause["cause"] in again.stdout
    assert none_is_left(folder)


class PullsACable(Planner):
    def plan(self, number):
        unplug, plug_in = ({"do": {"element": "W1", "action": action}} for action in ("unplug", "plug_in"))
        return Plan(self.campaign.station, 0, [{"wait": "2s"}, unplug, {"wait": "3s"}, plug_in, RECOVER_ALL])


def test_shrinking_leaves_no_demand_that_a_correct_program_would_fail(tmp_path, monkeypatch):
    monkeypatch.chdir(project(tmp_path, "os._exit(3)"))
    with LockstepDriver(Side.INTERLOCKING, START[-1]) as driver:
        job = CampaignJob(PullsACable(load_campaign("c.yaml"), 0, [Side.ELEMENT]), driver)
        steps = shrink_run(job, plan_and_play(job, 1)).steps
    # The crash would also come within `recover`, but with the cable out no program can recover.
    assert [keyword for step in steps for keyword in step] == ["wait", "do", "wait"]


def test_the_results_do_not_depend_on_the_number_of_jobs(crashing):
    folder, _ = crashing
    campaign(folder, out="two", jobs=2)
    assert files_in(folder / "two") == files_in(folder / "out")


def test_a_cluster_gives_the_same_results_and_ends_its_programs(crashing):
    distributed = pytest.importorskip("distributed")
    folder, _ = crashing
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, scheduler_kwargs=no_dashboard, **loopback
    ) as cluster:
        campaign(folder, "--cluster", cluster.scheduler_address, out="far")
        wait_until(lambda: none_is_left(folder))
    assert files_in(folder / "far") == files_in(folder / "out")


def test_it_resumes_only_with_the_same_program(crashing, tmp_path):
    folder = shutil.copytree(crashing[0], tmp_path / "copy")
    assert "resuming: 6 of 7" in campaign(folder, "--runs", 7).stderr
    mended = campaign(project(folder))
    assert mended.returncode == 0
    assert "the program has changed, so the campaign starts afresh: mine.py is not" in mended.stderr
    assert summary_in(folder / "out" / "earlier" / "1")["failed"]


def test_a_change_in_a_file_that_the_command_does_not_name_is_noticed_by_the_results(tmp_path):
    folder = project(tmp_path, 'os.path.exists("mended") or os._exit(3)', runs=1, **SHORT)
    assert campaign(folder).returncode == 1
    (folder / "mended").touch()
    mended = campaign(folder)
    assert mended.returncode == 0
    assert "now has another result" in mended.stderr


def test_a_hang_is_a_finding_with_the_whole_timeout(tmp_path):
    folder = project(tmp_path, 'base.log("stuck"); time.sleep(600)', runs=2, **SHORT)
    assert campaign(folder, "--turn-timeout", "1500ms").returncode == 1
    (cause,) = summary_in(folder / "out")["causes"]
    assert (cause["code"], cause["output"][-1].split()[-1]) == ("program_hung", "stuck")
    assert "within 1500ms of real time" in cause["message"]
    assert cause["replay_options"][-2:] == ["--turn-timeout", "1500ms"]
    assert ", shrunk." in (folder / "out" / cause["file"]).read_text()
    assert none_is_left(folder)


@pytest.mark.parametrize(
    "on_loss",
    [
        'print("telegram", random.randbytes(8).hex(), self.name)',
        'Point.all = getattr(Point, "all", 0) + 1; print("telegram", "%016x" % Point.all, self.name)',
    ],
    ids=["random", "keeps state"],
)
def test_a_program_that_does_not_repeat_itself_is_told_so(tmp_path, on_loss):
    folder = project(tmp_path, on_loss, runs=1, **SHORT)
    assert campaign(folder).returncode == 1
    (cause,) = summary_in(folder / "out")["causes"]
    assert cause["code"] == "not_deterministic"
    assert "reusable" in cause["message"]
    assert "not shrunk" in (folder / "out" / cause["file"]).read_text()


def test_a_program_without_hello_stops_the_campaign_at_once(tmp_path):
    (project(tmp_path) / "mine.py").write_text("raise SystemExit('no licence')")
    done = campaign(tmp_path)
    assert done.returncode == 2
    assert "no licence" in done.stderr
    assert not (tmp_path / "out" / JOURNAL).exists()


def test_ctrl_c_ends_a_program_that_hangs(tmp_path):
    folder = project(tmp_path, 'open("hangs", "w"); time.sleep(600)')
    options = (*START, "--jobs", 2, "--turn-timeout", "10min")
    with running("campaign", "c.yaml", *options, cwd=folder, start_new_session=True) as process:
        wait_until((folder / "hangs").exists)
        os.killpg(process.process.pid, signal.SIGINT)
        assert process.wait() == 130
    assert none_is_left(folder)


def test_an_element_meets_faults_in_its_own_states(tmp_path):
    station = write_yaml(tmp_path / "s.yaml", {"elements": {"W1": {"type": "point"}}})
    write_yaml(tmp_path / "c.yaml", {"station": "s.yaml", "mode": "systematic", "faults": ["partition"]})
    start = shlex.join([sys.executable, "-m", "efes_sim", "serve", str(station), "--lockstep"])
    options = ("--dut", "element", "--lockstep", "--start", start, "--jobs", 1, "--out", "out")
    done = efes_sim("campaign", "c.yaml", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "est FALLBACK_MODE" in done.stderr  # Only the element itself can bring that about.
    assert "primary WAITING_FOR_INITIALISATION" in summary_in(tmp_path / "out")["matrix"]["partition"]
