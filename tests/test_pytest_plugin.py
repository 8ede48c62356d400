import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from tests.helpers import write_yaml
from tests.lockstep_programs import EXAMPLE, EXAMPLE_STATION, needs_posix

ROOT = Path(__file__).parent.parent
STATION = {"elements": {"W1": {"type": "point"}}}


def python(folder, *arguments, **environment):
    command = [sys.executable, *arguments]
    options = {"cwd": folder, "env": os.environ | environment, "timeout": 120}
    return subprocess.run(command, capture_output=True, encoding="utf-8", **options)


def run_pytest(folder, *arguments):
    plugins = ("-p", "efes_sim.pytest_plugin", "-p", "pytest_trio.plugin")
    return python(folder, "-m", "pytest", *plugins, *arguments, PYTEST_DISABLE_PLUGIN_AUTOLOAD="1").stdout


def write_scenario(path, position):
    steps = [{"expect": {"element": "W1", "position": position}}]
    write_yaml(path, {"station": "station.yaml", "baselines": [3, 4], "steps": steps})


def modules_after(folder, statement):
    return set(python(folder, "-c", f"import sys; {statement}; print(*sys.modules)").stdout.split())


def test_loading_it_loads_nothing_else(tmp_path):
    added = modules_after(tmp_path, "import efes_sim.pytest_plugin") - modules_after(
        tmp_path, "import pytest"
    )
    assert added == {"efes_sim", "efes_sim.pytest_plugin"}


def test_web_libraries_and_trio_are_loaded_only_on_request(tmp_path):
    loaded = modules_after(tmp_path, "import efes_sim.cli; efes_sim.open_station")
    assert "efes_sim.control.python.station" in loaded
    assert not loaded & {"starlette", "hypercorn", "trio"}


def test_the_examples_in_the_docs(tmp_path):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    page = (ROOT / "docs" / "python.md").read_text("utf-8")
    for number, block in enumerate(re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE)):
        (tmp_path / f"test_{number}.py").write_text(block, "utf-8")
    assert "= 2 passed in" in run_pytest(tmp_path)


def test_an_outside_project_gets_it_by_the_entry_point(tmp_path):
    write_yaml(tmp_path / "station.yaml", STATION)
    write_scenario(tmp_path / "good.yaml", "right")
    (tmp_path / "test_it.py").write_text("def test_it(efes_station): efes_station('station.yaml')")
    done = python(tmp_path, "-m", "pytest", "--efes-scenarios", PYTEST_DISABLE_PLUGIN_AUTOLOAD="")
    assert "= 3 passed in" in done.stdout, done.stdout + done.stderr


def test_a_failure_shows_the_trace(tmp_path):
    (tmp_path / "test_it.py").write_text(
        f"""
import pytest

def test_virtual(efes_station):
    efes_station({STATION}).expect(element="W1", position="left")

@pytest.mark.trio
async def test_live(efes_live_station):
    async with efes_live_station({STATION}) as station:
        await station.expect(element="W1", position="left", within=0)
"""
    )
    output = run_pytest(tmp_path)
    assert "= 2 failed in" in output
    assert output.count("- efes-sim trace -") == output.count("-> BOOTING") == 2


def test_scenario_files_are_collected_on_request(tmp_path):
    write_yaml(tmp_path / "station.yaml", STATION)
    write_scenario(tmp_path / "good.yaml", "right")
    write_scenario(tmp_path / "bad.yaml", "left")
    assert "no tests ran" in run_pytest(tmp_path)
    assert "= 2 passed in" in run_pytest(tmp_path, "-o", "efes_scenarios=g*.yaml")
    output = run_pytest(tmp_path, "--efes-scenarios")
    assert "= 2 failed, 2 passed in" in output
    assert "position has been right" in output
    assert "Cd_PDI_Version_Check" in output.partition("efes-sim trace")[2]
    write_scenario(tmp_path / "bad.yaml", "rigth")
    assert 'Did you mean "right"' in run_pytest(tmp_path, "--efes-scenarios")


@needs_posix
def test_scenarios_and_the_fixture_play_against_a_lockstep_program(tmp_path):
    for name, text in (("good", "W1: ESTABLISHED"), ("bad", "no such line")):
        steps = [{"expect": {"output": text}}]
        write_yaml(tmp_path / f"{name}.yaml", {"station": str(EXAMPLE_STATION), "steps": steps})
    (tmp_path / "test_it.py").write_text(
        "def test_it(efes_lockstep_station):\n"
        f"    station = efes_lockstep_station({str(EXAMPLE_STATION)!r})\n"
        "    station.expect(element='W2', pdi='ESTABLISHED')\n"
    )
    output = run_pytest(tmp_path, "--efes-scenarios", "--efes-lockstep", EXAMPLE)
    assert "1 failed, 2 passed" in output
    assert 'expected: "no such line" in the log' in output
    assert "needs a command" in run_pytest(tmp_path)
    shutil.copy(EXAMPLE_STATION.with_name("lockstep_interlocking.py"), tmp_path / "mine.py")
    (tmp_path / "pytest.ini").write_text(f"[pytest]\nefes_lockstep = {sys.executable} mine.py\n")
    (tmp_path / "below").mkdir()
    assert "1 passed" in run_pytest(tmp_path / "below", "../test_it.py")
