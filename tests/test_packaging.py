import os
import subprocess
import sys
import zipfile
from pathlib import Path

from efes_sim.testbench.scenario.reader import collect_scenarios
from tests.helpers import efes_sim

ROOT = Path(__file__).parent.parent


def test_the_wheel_runs_every_bundled_scenario_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}

    where = "import efes_protocol as p, efes_sim.base.bundled as b; print(p.__file__); print(b.FOLDER)"
    places = subprocess.check_output([sys.executable, "-c", where], text=True, **outside).splitlines()
    assert [Path(place).is_relative_to(site) for place in places] == [True, True]
    run = efes_sim("run", "bundled:", **outside)
    assert run.stdout.endswith(f"\n{len(collect_scenarios([ROOT / 'scenarios']))} passed, 0 failed\n"), (
        run.stderr
    )
    assert "\nTotal: 945 (" in efes_sim("requirements", **outside).stdout
