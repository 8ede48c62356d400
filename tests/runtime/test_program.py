import os
import shlex
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import psutil
import pytest

from efes_sim.runtime.program import Program

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses the wrappers of Linux")

WRAPPERS = [
    "{}",
    "timeout 600 {}; sleep 600",
    "setsid {}",
    "{} &",
    "(setsid env -i {} &); sleep 600",
    "trap '' TERM; timeout -s KILL 600 setsid {} & wait",
    "trap '' TERM; while :; do {}; done",
]


def sleeper(pid_file):
    """A command that writes its process id, and then sleeps."""
    return shlex.join(["/bin/sh", "-c", f"echo $$ > {shlex.quote(str(pid_file))}; exec sleep 600"])


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def start(cleanup):
    def start(command):
        cleanup.callback((program := Program(command)).end)
        program.start()
        return program

    return start


@pytest.fixture
def process_in(cleanup):
    def process_in(pid_file):
        eventually(lambda: pid_file.exists() and pid_file.read_text())
        process = psutil.Process(int(pid_file.read_text()))
        cleanup.callback(lambda: is_gone(process) or process.kill())
        return process

    return process_in


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_the_whole_tree_ends_and_no_other(tmp_path, start, process_in, wrapper):
    program = start(wrapper.format(sleeper(tmp_path / "ours")))
    other = start(sleeper(tmp_path / "other"))
    ours, neighbour = process_in(tmp_path / "ours"), process_in(tmp_path / "other")
    program.end()
    assert is_gone(ours)
    assert not program.may_have_survivors
    assert not is_gone(neighbour)
    assert other.exit_code is None


def test_the_tree_ends_when_our_whole_process_group_is_killed(tmp_path, process_in):
    code = f"import sys; from {Program.__module__} import *; (p := Program(sys.argv[1])).start(); input()"
    command = f"(setsid {sleeper(tmp_path / 'pid')} &); sleep 600"
    with subprocess.Popen(
        [sys.executable, "-c", code, command], stdin=subprocess.PIPE, process_group=0
    ) as us:
        process = process_in(tmp_path / "pid")
        os.killpg(us.pid, signal.SIGKILL)
    eventually(lambda: is_gone(process))


def test_a_process_under_a_wrapper_has_time_to_tidy_up(tmp_path, start, process_in):
    script = f"trap 'sleep 0.1; echo tidy; exit' TERM; {sleeper(tmp_path / 'pid')} & wait"
    program = start(f"setsid sh -c {shlex.quote(script)} & wait")
    process_in(tmp_path / "pid")
    program.end()
    assert program.output == "tidy\n"


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("exit 0", "exited with code 0"),
        ("sleep 600 & exit 3", "exited with code 3"),
        ("kill -9 0", "was ended by signal 9"),
    ],
)
def test_the_exit_is_that_of_the_shell(start, command, words):
    program = start(command)
    eventually(lambda: program.exit_code is not None)
    assert program.describe_exit() == words
    program.end()
    assert not program.may_have_survivors


def test_a_killed_keeper_is_noticed(tmp_path, start, process_in):
    program = start(f"exec {sleeper(tmp_path / 'pid')}")
    keeper = process_in(tmp_path / "pid").parent()
    assert keeper.ppid() == os.getpid()
    keeper.kill()
    program.end()
    assert program.may_have_survivors


def test_ctrl_c_while_the_program_starts_does_not_leave_it_behind(monkeypatch):
    started, popen = [], subprocess.Popen

    def interrupted(*arguments, **options):
        started.append(popen(*arguments, **options))
        signal.raise_signal(signal.SIGINT)
        return started[0]

    monkeypatch.setattr(subprocess, "Popen", interrupted)
    program = Program("exec sleep 600")
    with pytest.raises(KeyboardInterrupt):
        program.start()
    program.end()
    assert started[0].poll() == 0
