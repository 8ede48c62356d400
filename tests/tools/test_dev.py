"""dev.py on a copy of itself, with an installer that needs no network."""

import importlib.util
import json
import os
import shutil
import signal
import subprocess
import sys
import venv
from pathlib import Path

import pytest

REPOSITORY = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in programs are Unix scripts")

STAND_IN = """\
import json, os, select, signal, sys
for number in (signal.SIGINT, signal.SIGTERM):
    signal.signal(number, lambda number, frame: os._exit(40 + number))
print(json.dumps([os.path.basename(sys.argv[0]), os.getcwd(), *sys.argv[1:]]), flush=True)
if os.environ.get("STAND_IN_WAITS"):
    # Python would sit on a signal that came just before a blocking read.
    while not select.select([sys.stdin], [], [], 0.1)[0]:
        pass
sys.exit(int(os.environ.get("STAND_IN_EXIT", 0)))
"""


def load(root):
    """The copy of dev.py in `root`, recording its slow steps in `steps`."""
    spec = importlib.util.spec_from_file_location("dev", root / "tools" / "dev.py")
    dev = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(dev)
    dev.steps = []

    def create():
        dev.steps.append("create")
        venv.create(dev.VENV, clear=True, symlinks=True)
        (next(dev.VENV.glob("lib/*/site-packages")) / "pip.py").touch()

    def install():
        dev.steps.append("install")
        for name in ("efes-sim", "pytest", "ruff", "mypy", "lint-imports"):
            (dev.SCRIPTS / name).write_text(f"#!/usr/bin/env python\n{STAND_IN}")
            (dev.SCRIPTS / name).chmod(0o755)

    dev.create, dev.install = create, install
    return dev


@pytest.fixture
def dev(tmp_path):
    root = tmp_path.resolve() / "a checkout"
    (root / "tools").mkdir(parents=True)
    shutil.copy(REPOSITORY / "tools" / "dev.py", root / "tools")
    (root / "pyproject.toml").write_text("[project.optional-dependencies]\ndev = []\nopcua = []\n")
    (root / "constraints.txt").touch()
    dev = load(root)
    dev.prepare()
    assert dev.steps == ["create", "install"]
    dev.steps.clear()
    return dev


def start(dev, *arguments, cwd=None, **environment):
    return subprocess.Popen(
        [sys.executable, dev.__file__, *arguments],
        cwd=cwd or dev.ROOT.parent,
        env=os.environ | environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
    )


def calls(process):
    return [json.loads(line) for line in process.communicate(timeout=60)[0].splitlines()]


def test_a_current_environment_is_left_alone(dev):
    dev.prepare()
    assert dev.steps == []


@pytest.mark.parametrize("name", ["pyproject.toml", "constraints.txt"])
def test_changed_dependencies_are_installed_in_place(dev, name):
    (dev.ROOT / name).write_text("# changed")
    dev.prepare()
    assert dev.steps == ["install"]


@pytest.mark.parametrize("name", ["bin/python", "bin/pytest", "pyvenv.cfg"])
def test_a_broken_environment_is_made_again(dev, name):
    (dev.VENV / name).unlink()
    dev.prepare()
    assert dev.steps == ["create", "install"]


def test_a_moved_environment_is_made_again(dev):
    moved = load(dev.ROOT.rename(dev.ROOT.with_name("moved")))
    moved.prepare()
    assert moved.steps == ["create", "install"]


def test_a_failed_installation_is_one_line_and_is_tried_again(dev, capsys):
    def fail():
        raise dev.SetupError("pip failed")

    (dev.ROOT / "constraints.txt").write_text("# changed")
    install, dev.install = dev.install, fail
    assert dev.main(["demo"]) == 2
    assert capsys.readouterr() == ("", "dev.py: pip failed\n")
    dev.install = install
    dev.prepare()
    assert dev.steps == ["install"]


def test_all_extras_are_installed(dev):
    assert dev.requirement() == ".[dev,opcua]"


def test_a_command_keeps_its_arguments_folder_and_exit_code(dev):
    process = start(dev, "run", "my file.yaml", "$HOME;*", STAND_IN_EXIT="7")
    assert calls(process) == [["efes-sim", str(dev.ROOT.parent), "run", "my file.yaml", "$HOME;*"]]
    assert process.returncode == 7


def test_pytest_gets_just_the_arguments_in_the_checkout(dev):
    assert calls(start(dev, "test", "-k", "x", cwd=dev.ROOT)) == [["pytest", str(dev.ROOT), "-k", "x"]]


def test_pytest_finds_the_tests_from_another_folder(dev):
    head = ["pytest", str(dev.ROOT.parent), "-c", str(dev.ROOT / "pyproject.toml")]
    assert calls(start(dev, "test", "-k", "x")) == [[*head, str(dev.ROOT / "tests"), "-k", "x"]]
    assert calls(start(dev, "test", "a.py::b")) == [[*head, "a.py::b"]]


@pytest.mark.parametrize("code", [0, 1])
def test_lint_runs_every_linter_even_after_a_failure(dev, code):
    process = start(dev, "lint", STAND_IN_EXIT=str(code))
    assert [call[0] for call in calls(process)] == ["ruff", "ruff", "mypy", "mypy", "lint-imports"]
    assert process.returncode == code


@pytest.mark.parametrize("command", ["serve", "lint"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_reaches_the_child_whose_exit_code_comes_back(dev, command, number):
    with start(dev, command, STAND_IN_WAITS="1") as process:
        process.stdout.readline()
        process.send_signal(number)
        assert process.wait(timeout=60) == 40 + number
