"""A user's own kind, offered through an entry point as the docs describe."""

import os
import re
import shutil
import tomllib
from pathlib import Path

import pytest

from efes_sim.elements.registry import BUILT_IN
from tests.helpers import efes_sim, play

DOCS = Path(__file__).parents[2] / "docs"


def environment_with(folder, group, entries):
    metadata = folder / "national-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: national\nVersion: 1.0\n")
    lines = [f"[{group}]", *(f"{name} = {target}" for name, target in entries.items())]
    (metadata / "entry_points.txt").write_text("\n".join(lines))
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])}


def test_the_documented_example_runs(tmp_path):
    declaration = re.search(r"```toml\n(.*?)```", (DOCS / "own-kinds.md").read_text("utf-8"), re.DOTALL)[1]
    ((group, entries),) = tomllib.loads(declaration)["project"]["entry-points"].items()
    shutil.copy(DOCS / "examples/key_lock.py", tmp_path)
    result = efes_sim("run", DOCS / "examples/key_lock.yaml", env=environment_with(tmp_path, group, entries))
    assert (result.returncode, result.stdout.splitlines()[-1]) == (0, "1 passed, 0 failed"), result.stderr


def test_a_broken_package_is_a_file_error_for_those_who_name_its_type(tmp_path):
    entries = {"gone": "no_such_module:Gone", "odd": "json:JSONDecoder"}
    station = tmp_path / "station.yaml"
    station.write_text("elements:\n  A: {type: gone}\n  B: {type: odd}\n  C: {type: point}\n")
    result = efes_sim("check", station, env=environment_with(tmp_path, "efes_sim.elements", entries))
    assert result.returncode == 2
    assert 'station.yaml:2:13: the type "gone" cannot be loaded from no_such_module:Gone' in result.stderr
    assert "station.yaml:3:13: json:JSONDecoder must be a subclass of Behaviour" in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("kind", BUILT_IN)
def test_the_type_alone_is_enough(kind, baseline):
    state = {"pdi": "ESTABLISHED"} if kind == "adjacent" else {"est": "OPERATIONAL"}
    steps = [{"expect": {"element": "X1", "primary": "ESTABLISHED", **state}}, {"wait": "1min"}]
    played = play({"baseline": baseline, "elements": {"X1": {"type": kind}}}, steps)
    assert played.simulation.values("X1")["primary"] == "ESTABLISHED"
