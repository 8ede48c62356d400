"""The Dask commands of the docs, run as they are written but for the ports and the number of workers."""

import re
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from tests.helpers import Running, efes_sim, write_yaml

pytest.importorskip("distributed")

PAGE = Path(__file__).parents[3] / "docs" / "running-campaigns.md"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def documented(command):
    (line,) = re.findall(rf"^dask {command} .*", PAGE.read_text("utf-8"), re.MULTILINE)
    return line


def tree_of(process):
    root = psutil.Process(process.pid)
    return [root, *root.children(recursive=True)]


@contextmanager
def started(line, folder):
    command = [sys.executable, "-m", *line.split()]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8", "cwd": folder}
    with subprocess.Popen(command, **options) as process:
        running = Running(process)
        try:
            yield running
        finally:
            for each in tree_of(process):
                with suppress(psutil.NoSuchProcess):
                    each.kill()
            running.wait()


def listeners(running):
    connections = (each for process in tree_of(running.process) for each in process.net_connections())
    return [each.laddr.ip for each in connections if each.status == psutil.CONN_LISTEN]


def test_the_documented_cluster_listens_only_on_loopback_and_runs_a_campaign(tmp_path):
    port = free_port()
    scheduler_line = documented("scheduler").replace(":8787", ":0") + f" --port {port}"
    worker_line = documented("worker").replace(":8786", f":{port}").replace("auto", "1")
    station = {"elements": {"W1": {"type": "point"}}}
    campaign = write_yaml(tmp_path / "campaign.yaml", {"station": station, "runs": 2})
    with started(scheduler_line, tmp_path) as scheduler:
        scheduler.wait_for("Scheduler at")
        with started(worker_line, tmp_path) as worker:
            worker.wait_for("Registered to")
            assert listeners(scheduler) == ["127.0.0.1"] * 2
            assert listeners(worker) == ["127.0.0.1"] * 3
            done = efes_sim("campaign", campaign, "--cluster", f"tcp://127.0.0.1:{port}", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert (tmp_path / "campaign-results" / "summary.json").is_file()
