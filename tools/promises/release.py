"""Installs a released commit in a scratch folder."""

import io
import os
import shutil
import subprocess
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
# Holds the commit once it is installed. While it is empty, it only marks the folder as ours.
_MARKER = "installed-commit"


class SetupError(Exception):
    """The checks cannot run, so nothing is known about the promises."""


@dataclass(frozen=True)
class Release:
    """The files of a released commit, and the Python that has it installed."""

    source: Path
    python: Path


def install(revision: str, scratch: Path) -> Release:
    """Install the commit with its own pins, unless the folder holds it already."""
    commit = _commit_of(revision)
    venv, marker = scratch / "venv", scratch / _MARKER
    release = Release(scratch / "source", venv / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    if marker.exists() and marker.read_text() == commit and release.python.exists():
        return release
    scratch.mkdir(parents=True, exist_ok=True)
    if not marker.exists() and any(scratch.iterdir()):
        raise SetupError(f"{scratch} holds other files. Give --scratch a new or an empty folder.")
    print(f"promises: installing {revision} in {scratch}", file=sys.stderr, flush=True)
    marker.write_text("")
    for folder in (release.source, venv):
        shutil.rmtree(folder, ignore_errors=True)
    archive = _run("git archive", ["git", "archive", "--format=zip", commit], CHECKOUT)
    zipfile.ZipFile(io.BytesIO(archive)).extractall(release.source)
    _run("venv", [sys.executable, "-I", "-m", "venv", str(venv)], scratch)
    pip = [str(release.python), "-I", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    _run("pip", [*pip, "--constraint", "constraints.txt", ".", "pytest"], release.source)
    marker.write_text(commit)
    return release


def _commit_of(revision: str) -> str:
    command = ["git", "rev-parse", "--verify", "--quiet", "--end-of-options", f"{revision}^{{commit}}"]
    found = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    if found.returncode:
        raise SetupError(
            f"the commit {revision} is not in {CHECKOUT}.\n"
            "Work in a git clone. If it is shallow, get its history with: git fetch --unshallow\n"
            "Or name another commit with --release REV."
        )
    return found.stdout.strip()


def _run(title: str, command: list[str], folder: Path) -> bytes:
    done = subprocess.run(command, cwd=folder, capture_output=True)
    if done.returncode:
        said = "\n".join(done.stderr.decode(errors="replace").splitlines()[-15:])
        raise SetupError(f"{title} failed. Put that right, and run this command again.\n{said}")
    return done.stdout
