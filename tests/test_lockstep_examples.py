"""The two lockstep interlockings in docs/examples are correct, and obey their operator."""

import shlex
import sys
from pathlib import Path

import pytest

from tests import partner_c
from tests.helpers import efes_sim, write_yaml
from tests.partner_c.trials import conform

EXAMPLES = Path(__file__).parent.parent / "docs" / "examples"
STATION = EXAMPLES / "lockstep_station.yaml"


@pytest.fixture(params=["c", "python"])
def command(request, tmp_path):
    if request.param == "python":
        # -S leaves out every installed package.
        return shlex.join([sys.executable, "-S", str(EXAMPLES / "lockstep_interlocking.py")])
    if partner_c.COMPILER is None:
        pytest.skip("it needs a C compiler")
    partner_c.compile_program([EXAMPLES / "lockstep_interlocking.c"], tmp_path / "interlocking")
    return shlex.quote(str(tmp_path / "interlocking"))


def test_the_example_passes_the_whole_suite(command):
    trial = conform(STATION, command, "--fail-on", "warning")
    assert trial.failures == [], trial.printed
    assert trial.passed >= 200


def test_the_example_moves_a_point_for_its_operator(command, tmp_path):
    steps = [
        {"expect": {"output": "W2: ESTABLISHED"}},
        {"do": {"action": "move_point", "point": "W2", "position": "left"}},
        {"expect": {"to": "W2", "telegram": "Cd_Move_Point", "target": "left"}},
        {"expect": {"output": "W2: left"}},
    ]
    scenario = write_yaml(tmp_path / "move.yaml", {"station": str(STATION), "steps": steps})
    result = efes_sim("run", scenario, "--dut", "interlocking", "--lockstep", "--start", command)
    assert result.returncode == 0, result.stdout + result.stderr
