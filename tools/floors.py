"""Runs tests with the lowest version of each dependency that pyproject.toml allows.

Usage, from the checkout: .venv/bin/python -m tools.floors [--scratch DIR] [-- PYTEST ARGUMENTS]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement

CHECKOUT = Path(__file__).resolve().parent.parent
EXIT_FAILED = 1
EXIT_SETUP = 2

# The extras that users install. The others hold our own tools, which are used only with the pins.
EXTRAS = ("cluster", "opcua")
TEST_LIBRARIES = ("httpx", "hypothesis", "jsonschema", "pytest", "pytest-trio", "pytest-xdist", "sismic")
# Between them, these use every dependency.
TESTS = (
    "tests/analysis/captures/test_packets.py",
    "tests/analysis/report/test_html.py",
    "tests/base",
    "tests/cli/test_http.py",
    "tests/cli/test_run.py",
    "tests/cli/test_serve.py",
    "tests/cli/test_usage.py",
    "tests/control/opcua/test_remote.py",
    "tests/control/web/test_app.py",
    "tests/protocol/telegrams/test_coding.py",
    "tests/railway/diagram",
    "tests/runtime/test_program.py",
    "tests/runtime/transports",
    "tests/station/config",
    "tests/testbench/campaign/test_cluster.py",
)


class SetupError(Exception):
    """The tests cannot run, so nothing is known about the floors."""


def floors(project: Mapping[str, Any]) -> list[str]:
    """Return each dependency of the `project` table, pinned to its lowest version."""
    extras = (line for extra in EXTRAS for line in project["optional-dependencies"][extra])
    return [_pinned_to_floor(line) for line in (*project["dependencies"], *extras)]


def _pinned_to_floor(line: str) -> str:
    requirement = Requirement(line)
    for bound in requirement.specifier:
        if bound.operator in (">=", "==", "~="):
            requirement.specifier &= f"=={bound.version.removesuffix('.*')}"
            return str(requirement)
    raise SetupError(f'"{line}" in pyproject.toml has no lowest version. Give it one with ">=".')


def install(pins: Sequence[str], scratch: Path) -> Path:
    """Install the checkout with these pins in a venv under `scratch`, and return its Python."""
    # A name of its own, so that no other venv in the folder is ever changed.
    venv = scratch / "floors-venv"
    python = venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    print(f"floors: installing in {venv}:", *pins, sep="\n  ", flush=True)
    if not python.exists() and subprocess.run([sys.executable, "-I", "-m", "venv", venv]).returncode:
        raise SetupError(f"cannot make {venv}. Give --scratch a folder that you may write to.")
    pip = [python, "-I", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.run([*pip, "--editable", CHECKOUT, *pins, *TEST_LIBRARIES]).returncode:
        raise SetupError("pip failed, as it says above. If a floor is the cause, raise it in pyproject.toml.")
    return python


def main() -> int:
    parser = argparse.ArgumentParser("python -m tools.floors", description=__doc__.partition("\n")[0])
    parser.add_argument("--scratch", type=Path, metavar="DIR", help="keep the venv here, and reuse it")
    parser.add_argument("pytest", nargs="*", help="arguments for pytest, after --; by default a short list")
    options = parser.parse_args()
    with ExitStack() as stack:
        try:
            project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text("utf-8"))["project"]
            scratch = options.scratch or stack.enter_context(
                tempfile.TemporaryDirectory(prefix="efes-floors-")
            )
            python = install(floors(project), Path(scratch).resolve())
        except (SetupError, OSError) as error:
            print(f"floors: {error}", file=sys.stderr)
            return EXIT_SETUP
        # Tests that start a program by its name must find the one of this venv.
        path = os.pathsep.join([str(python.parent), os.environ.get("PATH", os.defpath)])
        command = [python, "-m", "pytest", "-q", *(options.pytest or TESTS)]
        tests = subprocess.run(command, cwd=CHECKOUT, env=os.environ | {"PATH": path})
        return EXIT_FAILED if tests.returncode else 0


if __name__ == "__main__":
    sys.exit(main())
