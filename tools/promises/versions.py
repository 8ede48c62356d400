"""Runs the release and the checkout, each in its own processes and its own folder."""

import json
import os
import shlex
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from tools.promises.release import CHECKOUT, Release

# In seconds. Only a process that hangs takes so long.
TIME_LIMIT = 300
EFES_SIM = ("-c", "from efes_sim.cli import main; main()")

_EXIT_BAD_INPUT = 2
_HERE = Path(__file__).parent
_OWN_KINDS = "[efes_sim.elements]\nkey_lock = key_lock:KeyLock\ntimed_lock = timed_lock:TimedLock\n"

T = TypeVar("T")


class CommandError(Exception):
    """A version did not do what it was asked. It is a broken promise only if that is the checkout."""

    def __init__(self, version: "Version", what: str, output: str = "") -> None:
        super().__init__("\n".join([what, *output.strip().splitlines()[-12:]]))
        self.version = version


@dataclass(frozen=True, eq=False)
class Version:
    """One version of efes-sim. Its commands run in `folder`, so both can write under the same names."""

    python: Path
    source: Path
    folder: Path
    environment: Mapping[str, str]

    @cached_property
    def number(self) -> str:
        return self.efes_sim("--version").stdout.split()[-1]

    def efes_sim(self, *arguments: object, codes: tuple[int, ...] = (0,)) -> subprocess.CompletedProcess[str]:
        return self.run(*EFES_SIM, *arguments, codes=codes)

    def probe(self, subject: str, *arguments: object) -> Any:
        """What probe.py finds in this version."""
        return json.loads(self.run(_HERE / "probe.py", subject, *arguments).stdout)

    def run(self, *arguments: object, codes: tuple[int, ...] = (0,)) -> subprocess.CompletedProcess[str]:
        """Run Python. Raises CommandError unless it exits with one of the `codes`."""
        try:
            done = subprocess.run(
                self.command(*arguments),
                cwd=self.folder,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                timeout=TIME_LIMIT,
            )
        except subprocess.TimeoutExpired:
            raise CommandError(self, f"`{_title(arguments)}` does not end in {TIME_LIMIT} s") from None
        if done.returncode not in codes:
            what = f"`{_title(arguments)}` exits with {done.returncode}, not {codes[0]}"
            if done.returncode == _EXIT_BAD_INPUT and done.stderr:
                raise CommandError(self, what, done.stderr)
            raise CommandError(self, what, done.stdout + done.stderr)
        return done

    def attempt(self, *arguments: object) -> list[str]:
        """Run Python, and give its failure as a broken promise, so that a check can go on."""
        try:
            self.run(*arguments)
        except CommandError as error:
            return [str(error)]
        return []

    def command(self, *arguments: object) -> list[str]:
        # Without -P, a script would import its neighbours in place of modules with the same names.
        return [str(self.python), "-P", *map(str, arguments)]


@dataclass(frozen=True)
class Versions:
    """The two versions, and the folder of the user's files that both are given."""

    released: Version
    present: Version
    inputs: Path

    @classmethod
    def prepare(cls, release: Release, work: Path) -> "Versions":
        inputs = work / "inputs"
        shutil.copytree(_HERE / "samples", inputs)
        shutil.copytree(release.source / "docs/examples", inputs, dirs_exist_ok=True)
        # This is all that an installed package needs to offer its kinds.
        package = inputs / "own_kinds-1.dist-info"
        package.mkdir()
        (package / "METADATA").write_text("Metadata-Version: 2.1\nName: own-kinds\nVersion: 1\n")
        (package / "entry_points.txt").write_text(_OWN_KINDS)
        # The present Python may have another checkout installed.
        packages = project_file(CHECKOUT)["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
        roots = [(CHECKOUT / each).parent for each in packages]
        released = Version(release.python, release.source, work / "released", _environment([inputs]))
        present = Version(Path(sys.executable), CHECKOUT, work / "present", _environment([*roots, inputs]))
        released.folder.mkdir()
        present.folder.mkdir()
        return cls(released, present, inputs)

    def both(self, job: Callable[[Version], T]) -> tuple[T, T]:
        """Do the job with the release and with the checkout, side by side."""
        with ThreadPoolExecutor(2) as pool:
            released, present = pool.map(job, (self.released, self.present))
        return released, present

    def write(self, name: str, data: object) -> Path:
        """Write a user's file. JSON is YAML too."""
        path = self.inputs / name
        path.write_text(json.dumps(data, indent=2), "utf-8")
        return path


def project_file(source: Path) -> dict[str, Any]:
    return tomllib.loads((source / "pyproject.toml").read_text("utf-8"))


def _environment(paths: list[Path]) -> dict[str, str]:
    settings = ("PYTHON", "PYTEST", "EFES")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(settings)}
    return kept | {
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
        "PYTHONUTF8": "1",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }


def _title(arguments: tuple[object, ...]) -> str:
    words = ["python", *map(str, arguments)]
    if arguments[:2] == EFES_SIM:
        words[:3] = ["efes-sim"]
    return shlex.join(words[:12]) + (" ..." if len(words) > 12 else "")
