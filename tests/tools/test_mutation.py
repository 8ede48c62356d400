"""The mutation tester, on a small project of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("cosmic_ray")

from tools.mutation.mutants import mutants_of, sample

SOURCE = """\
OPEN = ("up", "rising")


def stop(timer, state: str | None, is_locked):
    timer.clear()
    return state in OPEN and is_locked
"""
TESTS = """\
from gate import stop


def test_stop():
    assert stop([1], "up", True)
    assert not stop([1], "up", False)
"""


def new_lines(source):
    mutants = sample(mutants_of("gate.py", source), seed=1, size=None)
    return [each.source.splitlines()[each.line - 1].strip() for each in mutants]


def test_statements_conditions_and_members_are_left_out_but_annotations_stay():
    lines = new_lines(SOURCE)
    assert {"pass", "return is_locked", "return state in OPEN", 'OPEN = ("up",)'} <= set(lines)
    assert not any(line.startswith("def ") for line in lines)


def test_what_compiles_to_the_same_code_is_no_mutant():
    lines = new_lines("LIMIT = 2 + 2\n")
    assert "LIMIT = 2 - 2" in lines
    assert "LIMIT = 2 * 2" not in lines


def test_the_seed_decides_the_sample():
    mutants = list(mutants_of("gate.py", "def f(a, b):\n    return a + b < 7\n"))
    assert len(sample(mutants, 1, 5)) == 5
    assert sample(mutants, 1, 5) == sample(mutants, 1, 5) != sample(mutants, 2, 5)


def measure(project, *options):
    options = ["--checkout", project, *options, "--tests", "test_gate.py"]
    done = subprocess.run(
        [sys.executable, "-m", "tools.mutation", "gate.py", *options],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork and a limit on memory")
def test_exactly_the_changes_that_no_test_notices_survive_also_in_a_resumed_run(tmp_path):
    project, folder = tmp_path / "project", tmp_path / "work"
    subprocess.run(["git", "init", "-q", project], check=True)
    (project / "gate.py").write_text(SOURCE)
    (project / "test_gate.py").write_text(TESTS)
    measure(project, "--size", "2", "--folder", folder)
    with (folder / "outcomes.jsonl").open("a") as file:
        file.write('\n{"mutant": "cut o')

    output = measure(project, "--all", "--folder", folder)

    lines = output.splitlines()
    assert [line.split()[0] for line in lines if line[1:3] == "/6"] == ["3/6", "4/6", "5/6", "6/6"]
    survivors = [line[1:].strip() for line in lines if line.startswith("+")]
    assert survivors == ['OPEN = ("up",)', "pass", "return is_locked"]
    assert "3 of 6 mutants died (50.0 %)" in output
    assert (project / "gate.py").read_text() == SOURCE
