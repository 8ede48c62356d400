"""The command, and through it the driver, the workers, the cluster and the journal."""

import json
import os
import shutil
import signal
import socket
import sys
import time
from xml.etree import ElementTree

import psutil
import pytest

from efes_sim.base.files import InputError
from efes_sim.base.files.file_kinds import JOURNAL
from efes_sim.testbench.campaign.cluster import ClusterWorkers
from efes_sim.testbench.campaign.runner import KILLS_ITS_WORKER
from efes_sim.version import VERSION
from tests.helpers import efes_sim, running, write_yaml

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")

CAMPAIGN = {"station": {"elements": {"W1": {"type": "point"}}}, "runs": 24, "duration": "10s"}
INVARIANT = """
import os
from pathlib import Path
from efes_sim.checks import Invariant

class Mine(Invariant):
    def see(self, record):
        if record.kind == "fault" and record.data["fault"] == "partition":
            {}
"""
FAIL = 'self.fail("no partition", "there is one")'


def campaign_file(folder, on_partition=None):
    data = CAMPAIGN | {"faults": ["partition", "drop", "duplicate"]}
    if on_partition:
        (folder / "mine.py").write_text(INVARIANT.format(on_partition))
        data["invariants"] = ["mine.py"]
    return write_yaml(folder / "c.yaml", data)


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def failing(tmp_path_factory):
    """A campaign with a finding, the folder of its results from one worker, and what it printed."""
    folder = tmp_path_factory.mktemp("failing")
    file = campaign_file(folder, FAIL)
    done = efes_sim("campaign", file, "--jobs", 1, "--out", folder / "out", "--junit", folder / "junit.xml")
    assert done.returncode == 1, done.stderr
    return file, folder / "out", done


def test_a_finding_is_in_every_result_and_fails_as_a_scenario(failing):
    file, out, done = failing
    summary = summary_in(out)
    assert (summary["runs"], summary["seed"], summary["version"]) == (24, 0, VERSION)
    assert 0 < summary["failed"] < 24
    assert summary["replay"] == f"efes-sim campaign {file} --runs 24 --seed 0"
    assert summary["replay"] in done.stdout
    assert "\x1b" not in done.stderr
    (cause,) = summary["causes"]
    again = efes_sim("run", out / cause["file"])
    assert (again.returncode, "no partition" in again.stdout) == (1, True)
    junit = ElementTree.parse(file.parent / "junit.xml").getroot()
    assert (junit.get("tests"), junit.get("failures")) == ("2", "1")
    good, bad = junit.iter("testcase")
    assert good.get("classname") == bad.get("classname")
    assert bad.get("classname").endswith(f".{file.stem}")
    assert "findings" in bad.get("file")
    assert "there is no scenario" in efes_sim("run", file.parent).stderr


def test_results_do_not_depend_on_the_number_of_workers(failing, tmp_path):
    file, out, _ = failing
    efes_sim("campaign", file, "--jobs", 3, "--out", tmp_path)
    assert files_in(tmp_path) == files_in(out)


def test_resumes_from_a_torn_journal(failing, tmp_path):
    file, out, _ = failing
    lines = (out / JOURNAL).read_bytes().splitlines(keepends=True)
    (tmp_path / JOURNAL).write_bytes(b"".join(lines[:21])[:-1])
    assert "resuming: 19 of 24" in efes_sim("campaign", file, "--out", tmp_path).stderr
    assert files_in(tmp_path) == files_in(out)


def test_other_results_are_set_aside_whole(failing, tmp_path):
    out = shutil.copytree(failing[1], tmp_path / "out")
    done = efes_sim("campaign", campaign_file(tmp_path), "--runs", 2, "--out", out, check=True)
    assert str(out / "earlier" / "1") in done.stderr
    assert files_in(out / "earlier" / "1") == files_in(failing[1])
    assert (summary_in(out)["runs"], files_in(out / "findings")) == (2, {})


def test_an_edited_finding_is_kept_and_written_anew(failing, tmp_path):
    out = shutil.copytree(failing[1], tmp_path / "out")
    (finding,) = (out / "findings").iterdir()
    finding.write_text("mine")
    efes_sim("campaign", failing[0], "--out", out)
    assert files_in(out) == files_in(failing[1]) | {os.path.join("earlier", "1", finding.name): b"mine"}  # noqa: PTH118


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_stopped_campaign_leaves_no_worker_and_resumes(tmp_path, name):
    file, out = campaign_file(tmp_path), tmp_path / "out"
    with running(
        "campaign", file, "--runs", 10**6, "--jobs", 2, "--out", out, start_new_session=True
    ) as first:
        wait_until(lambda: (out / JOURNAL).exists() and (out / JOURNAL).read_bytes().count(b"\n") > 5)
        assert "another campaign is writing" in efes_sim("campaign", file, "--out", out).stderr
        workers = psutil.Process(first.process.pid).children()
        (os.killpg if name == "SIGINT" else os.kill)(first.process.pid, getattr(signal, name))
        assert first.wait() == (130 if name == "SIGINT" else -9)
    wait_until(lambda: all(map(has_ended, workers)))
    assert "Traceback" not in "".join(first.lines)
    assert not (out / "summary.json").exists()
    runs = (out / JOURNAL).read_bytes().count(b"\n") + 1
    assert f"resuming: {runs - 2} of" in efes_sim("campaign", file, "--runs", runs, "--out", out).stderr
    assert summary_in(out)["runs"] == runs


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_worker_that_dies_once_loses_no_run(tmp_path):
    mark = tmp_path / "died"
    file = campaign_file(
        tmp_path, f"Path({str(mark)!r}).exists() or Path({str(mark)!r}).touch() or os._exit(9)"
    )
    efes_sim("campaign", file, "--out", tmp_path / "shaken", check=True)
    assert mark.exists()
    efes_sim("campaign", file, "--out", tmp_path / "calm", check=True)
    assert files_in(tmp_path / "shaken") == files_in(tmp_path / "calm")


def test_a_run_that_always_kills_its_worker_is_a_finding(failing, tmp_path):
    first = summary_in(failing[1])["causes"][0]["first_run"]
    file = campaign_file(tmp_path, "os._exit(9)")
    assert efes_sim("campaign", file, "--runs", first + 1, "--out", tmp_path).returncode == 1
    (cause,) = summary_in(tmp_path)["causes"]
    assert (cause["cause"], cause["first_run"], cause["runs"]) == (KILLS_ITS_WORKER, first, 1)
    assert (cause["code"], cause["replay_options"]) == ("worker_died", [])
    assert cause["message"] == "its worker died each time that the run was tried"
    assert efes_sim("run", tmp_path / cause["file"]).returncode == 9


def test_a_cluster_gives_the_same_results(failing, tmp_path):
    from distributed import LocalCluster

    file, out, _ = failing
    loopback = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    no_dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2, threads_per_worker=1, scheduler_kwargs=no_dashboard, **loopback
    ) as cluster:
        done = efes_sim("campaign", file, "--cluster", cluster.scheduler_address, "--out", tmp_path)
    assert done.returncode == 1, done.stderr
    assert files_in(tmp_path) == files_in(out)


def test_an_unreachable_scheduler_is_one_line(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        done = efes_sim("campaign", campaign_file(tmp_path), "--cluster", address, "--out", tmp_path / "out")
    assert (done.returncode, done.stderr.count("\n"), address in done.stderr) == (2, 1, True)
    assert not (tmp_path / "out").exists()


def test_without_dask_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install .*\[cluster\]"):
        ClusterWorkers(None, "", print)
