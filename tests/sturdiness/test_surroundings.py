"""Closed and blocked pipes, a full disk, SIGTERM, little memory, and a system that is not Linux."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

from efes_sim.base import bundled
from tests.helpers import EFES_SIM, efes_sim, quick_station, running, write_yaml

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full and resource limits")

MEBIBYTE = 2**20
RASTA = {"protocol": "rasta", "element_addresses": [0, 0], "interlocking_addresses": [0, 0]}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_yaml(Path("station.yaml"), quick_station())
    write_yaml(Path("rasta.yaml"), quick_station() | {"link": RASTA})
    write_yaml(Path("short.yaml"), {"station": "station.yaml", "steps": [{"wait": "200ms"}]})
    write_yaml(Path("long.yaml"), {"station": "station.yaml", "steps": [{"wait": "100h"}]})
    write_yaml(Path("campaign.yaml"), {"station": "station.yaml", "runs": 10**6, "duration": "5s"})


def command(line, **options):
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE} | options
    return subprocess.run([*EFES_SIM, *line.split()], text=True, timeout=120, **options)


def limited(name, amount):
    import resource

    return lambda: resource.setrlimit(getattr(resource, name), (amount, amount))


def as_a_background_job():
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def assert_one_line(result, words):
    (line,) = result.stderr.splitlines()
    assert (result.returncode, words in line) == (2, True), line


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.mark.parametrize(
    "line", ["--help", "run short.yaml --live", "serve station.yaml --with-interlocking"]
)
def test_a_closed_pipe_is_one_line(line, closed_pipe):
    assert_one_line(command(line, stdout=closed_pipe), "its output was closed")


def test_a_closed_pipe_for_errors_too_is_no_failed_test(closed_pipe):
    assert command("decode 40", stdout=closed_pipe, stderr=closed_pipe).returncode == 2


def test_results_to_a_full_disk_are_one_line():
    with Path("/dev/full").open("w") as full:
        assert_one_line(command("--version", stdout=full), "No space left")


@pytest.mark.parametrize(
    "line", ["run short.yaml --junit", "serve station.yaml --trace", "serve rasta.yaml --capture"]
)
def test_a_full_disk_is_one_line_that_names_the_file(line):
    assert_one_line(command(f"{line} /dev/full"), "/dev/full: No space left")


@pytest.mark.parametrize("folder", [".", "new/deeper"])
@pytest.mark.parametrize("fraction", [0, 0.99])
def test_init_without_room_leaves_nothing_and_can_be_repeated(folder, fraction):
    Path("station.yaml").unlink()
    Path("campaign.yaml").unlink()
    before = sorted(Path().iterdir())
    room = int(fraction * max(each.stat().st_size for each in bundled.FOLDER.glob("railway/*.yaml")))
    result = command(f"init {folder}", preexec_fn=limited("RLIMIT_FSIZE", room))
    assert_one_line(result, f"cannot write to {folder}: File too large. Nothing was written.")
    assert sorted(Path().iterdir()) == before
    assert command(f"init {folder}").returncode == 0


def test_a_campaign_that_runs_out_of_room_leaves_no_summary():
    result = command("campaign campaign.yaml --jobs 1 --out out", preexec_fn=limited("RLIMIT_FSIZE", 2000))
    assert_one_line(result, "campaign-journal.jsonl: File too large")
    assert sorted(each.name for each in Path("out").iterdir()) == ["campaign-journal.jsonl", "findings"]


def test_serve_goes_on_when_nobody_reads_its_output():
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with suppress(BlockingIOError):
        while os.write(writing, b"\n" * 4096):
            pass
    os.set_blocking(writing, True)
    line = [*EFES_SIM, "serve", "station.yaml", "--with-interlocking", "--trace", "t.jsonl"]
    with (
        os.fdopen(reading),
        subprocess.Popen(line, stdout=writing, stderr=subprocess.PIPE, text=True) as process,
    ):
        try:
            os.close(writing)
            wait_until(lambda: Path("t.jsonl").exists() and '"ESTABLISHED"' in Path("t.jsonl").read_text())
            process.terminate()
            assert "lines were dropped" in process.communicate(timeout=60)[1]
            assert process.returncode == 0
        finally:
            process.kill()


@pytest.mark.parametrize("options", [[], ["--live"]], ids=["virtual", "live"])
def test_sigterm_leaves_a_whole_trace_and_a_failed_result(options):
    trace = Path("t.jsonl")
    arguments = ("long.yaml", "-q", "--frames", "--trace", trace, "--junit", "j.xml", *options)
    with running("run", *arguments, preexec_fn=as_a_background_job) as run:
        wait_until(lambda: trace.exists() and '"ESTABLISHED"' in trace.read_text())
        run.process.send_signal(signal.SIGTERM)
        assert run.wait() == 143
    assert [line for line in run.lines if "keep up" not in line] == [
        "efes-sim: stopped by SIGTERM before the end\n"
    ]
    assert all(json.loads(line) for line in trace.read_text().splitlines())
    assert ElementTree.parse("j.xml").getroot().get("failures") == "1"
    assert "it was interrupted" in Path("j.xml").read_text()


def test_sigterm_ends_a_campaign_and_its_workers():
    journal = Path("out/campaign-journal.jsonl")
    with running("campaign", "campaign.yaml", "--jobs", 1, "--out", "out") as campaign:
        wait_until(lambda: journal.exists() and journal.read_bytes().count(b"\n") > 2)
        children = psutil.Process(campaign.process.pid).children()
        workers = [each for each in children if "--multiprocessing-fork" in each.cmdline()]
        campaign.process.send_signal(signal.SIGTERM)
        assert campaign.wait() == 143
    assert workers
    assert not any(worker.is_running() for worker in workers)
    assert "The same command resumes" in campaign.lines[-1]
    assert not Path("out/summary.json").exists()


def test_each_limit_of_a_file_is_refused_in_little_memory_and_time():
    bomb = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(30))
    merges = "".join(f"a{n + 1}: &a{n + 1} {{<<: [{f'*a{n}, ' * 10}]}}\n" for n in range(30))
    cases = {
        "size": ("#" * (16 * MEBIBYTE + 1), "limit of 16 MiB"),
        "depth": ("[" * MEBIBYTE, "limit of 64 levels"),
        "bomb": ("a0: &a0 x\n" + bomb, "limit of 1,000,000 nodes"),
        "merges": ("a0: &a0 {x: 1}\n" + merges, "limit of 1,000,000 nodes"),
        "slow_bomb": ("b: {at: 1:30}\na0: &a0 x\n" + bomb, "limit of 1,000,000 nodes"),
        "slow_and_huge": ("b: {at: 1:30}\nc: [" + "x," * MEBIBYTE + "]", "over 256 KiB"),
        "mistakes": ("a: 1\n" * 400_000, "given twice"),
        "elements": ("elements:\n" + "".join(f" W{n}:\n" for n in range(20_001)), "limit is 20,000 elements"),
        "offered": ("mdm: {folder: data}\nelements: {W1: {type: point, mdm_used: true}}", "256 MiB"),
        "installed": ("elements: {W1: {type: point, safety_data: data/W1_SRD_20260101_0900}}", "256 MiB"),
    }
    Path("data").mkdir()
    with Path("data/W1_SRD_20260101_0900").open("wb") as sparse:
        sparse.truncate(256 * MEBIBYTE + 1)
    for name, (text, _) in cases.items():
        Path(name).write_text(text)

    def cap():
        limited("RLIMIT_AS", 512 * MEBIBYTE)()
        limited("RLIMIT_CPU", 30)()

    result = efes_sim("check", *cases, "/dev/zero", preexec_fn=cap)
    assert result.returncode == 2
    for name, (_, words) in (cases | {"/dev/zero": ("", "limit of 16 MiB")}).items():
        assert any(line.startswith(name) and words in line for line in result.stderr.splitlines()), name


ELSEWHERE = """
import functools, importlib, os, pkgutil, signal, socket, sys
import dpkt, psutil, pytest, trio, typer, zmq  # Libraries choose their ways by sys.platform, which stays.

socket.socketpair = functools.partial(socket.socketpair, socket.AF_UNIX)  # Windows has its own.
for name in ("fcntl", "resource", "pwd", "grp", "termios"):
    sys.modules[name] = None
for module, names in {
    os: "fork killpg setsid getuid sched_getaffinity mkfifo O_NONBLOCK",
    signal: "SIGPIPE SIGHUP SIGKILL SIGSTOP SIGALRM SIGUSR1 alarm setitimer pthread_sigmask",
    socket: "AF_UNIX SO_REUSEPORT MSG_DONTWAIT",
}.items():
    for name in names.split():
        delattr(module, name)

import efes_protocol, efes_sim
for package in (efes_protocol, efes_sim):
    for each in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        if not each.name.startswith(("efes_sim.control.opcua.", "efes_sim.control.web.")):  # Optional extras.
            importlib.import_module(each.name)
sys.argv[1:] = ["run", "--live", "short.yaml", "--trace", "t.jsonl", "--junit", "j.xml"]
efes_sim.cli.main()
"""


def test_nothing_at_import_or_start_needs_what_only_unix_has():
    result = subprocess.run([sys.executable, "-c", ELSEWHERE], capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stderr
    assert "1 passed" in result.stdout
