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


VARIANTS = """
from dataclasses import replace

from efes_sim.elements.level_crossing import LevelCrossing
from efes_sim.elements.train_detection import TrainDetection
from efes_sim.base.actions import action

class Counter(TrainDetection):
    kind = "counter"

    @action()
    def test_lamps(self) -> None:
        self.host.rule("NAT.01", "lamps tested")

class Crossing(LevelCrossing):
    kind = "crossing"
    interface = replace(LevelCrossing.interface, byte=0xF1)
"""
WITH_VARIANTS = """
baselines: [3, 4]
station:
  elements:
    T1: {type: counter}
    TDS2: {type: counter, sections: [T2]}
    LC1: {type: crossing, message_types: {Cd_Activation: 0x0101}}
steps:
  - wait: 3s
  - do: {element: T1, action: test_lamps}
  - expect: {element: T1, requirement: NAT.01}
  - do: {element: TDS2, action: test_lamps}
  - send: {to: T1, telegram: Cd_FC, mode: fc_u}
  - expect: {element: T1, picture: {occupancy: vacant}}
  - do: {action: train, sections: [T1, T2]}
  - expect: {element: T1, picture: {occupancy: occupied}}
"""


def test_a_subclass_of_a_built_in_kind_keeps_its_actions_and_interface(tmp_path):
    (tmp_path / "variants.py").write_text(VARIANTS)
    scenario = tmp_path / "scenario.yaml"
    scenario.write_text(WITH_VARIANTS)
    entries = {"counter": "variants:Counter", "crossing": "variants:Crossing"}
    environment = environment_with(tmp_path, "efes_sim.elements", entries)
    result = efes_sim("run", scenario, env=environment)
    assert result.returncode == 0, result.stdout + result.stderr
    scenario.write_text("elements: {LC1: {type: crossing, message_types: {Cd_Activation: 0x0101}}}")
    assert "0xF1" in efes_sim("check", scenario, env=environment).stdout
