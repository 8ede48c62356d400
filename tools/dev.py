"""Sets up .venv when needed, then runs a command in it.

usage: python3 tools/dev.py demo         watch a station at work
       python3 tools/dev.py test [ARGS]  run pytest
       python3 tools/dev.py lint         run ruff, mypy (also for Windows) and import-linter
       python3 tools/dev.py COMMAND ...  run any other command of efes-sim
"""

# An older Python must get as far as the message that it is too old.
from __future__ import annotations

import hashlib
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

OLDEST_PYTHON = (3, 11)
WINDOWS = os.name == "nt"
ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
SCRIPTS = VENV / ("Scripts" if WINDOWS else "bin")
STAMP = VENV / "dev-stamp.json"
LINTERS = [
    ["ruff", "check"],
    ["ruff", "format", "--check"],
    ["mypy"],
    # With one cache for both, each would throw away what the other has stored.
    ["mypy", "--platform", "win32", "--cache-dir", ".mypy_cache/win32"],
    ["lint-imports"],
]


class SetupError(Exception):
    """The environment cannot be made or used."""


def say(message: str) -> None:
    print(f"dev.py: {message}", file=sys.stderr, flush=True)


def program(name: str) -> str:
    return str(SCRIPTS / (f"{name}.exe" if WINDOWS else name))


def run(command: list[str], **options: Any) -> int:
    """Run one step. A signal goes on to it, and then ends this script with the step's exit code."""
    received = []
    child = None

    def forward(number: int, _frame: object) -> None:
        received.append(number)
        if child and not WINDOWS:  # There the console has already sent Ctrl-C to the child.
            child.send_signal(number)

    previous = {number: signal.signal(number, forward) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        child = subprocess.Popen(command, **options)
        if received:  # It came while the child was starting.
            child.send_signal(signal.SIGTERM if WINDOWS else received[0])
        # Python would sit on a signal that came just before a blocking wait.
        while (code := child.poll()) is None:
            time.sleep(0.05)
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    code = 128 - code if code < 0 else code
    if received:
        raise SystemExit(code)
    return code


def hand_over(command: list[str]) -> NoReturn:
    """Become the command, so that signals and the exit code need no go-between."""
    if WINDOWS:
        sys.exit(run(command))
    os.execv(command[0], command)


@contextmanager
def one_at_a_time() -> Iterator[None]:
    """Two commands started together in a fresh clone must not both install."""
    with Path(__file__).open("rb") as lock:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(lock, fcntl.LOCK_EX)
            except OSError:
                say("this file system has no locks; start one command at a time until .venv is made")
        yield


def fingerprint() -> str:
    inputs = [(ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")]
    return hashlib.sha256(b"\0".join(inputs)).hexdigest()


def installed_files() -> list[str]:
    paths = [*SCRIPTS.iterdir(), *VENV.glob("[Ll]ib/site-packages/*"), *VENV.glob("lib/*/site-packages/*")]
    # Metadata folders carry a version, and so vanish when someone upgrades a package on purpose.
    lasting = (path for path in paths if path.name != "__pycache__" and path.suffix != ".dist-info")
    return sorted(str(path.relative_to(VENV)) for path in lasting)


def read_stamp() -> dict[str, Any]:
    try:
        stamp = json.loads(STAMP.read_bytes())
    except (OSError, ValueError):
        return {}
    return stamp if isinstance(stamp, dict) else {}


def write_stamp(**content: object) -> None:
    STAMP.write_text(json.dumps({"root": str(ROOT), **content}), encoding="utf-8")


def is_sound(stamp: dict[str, Any]) -> bool:
    """Whether .venv is where it was made, is complete, and still has its Python."""
    if stamp.get("root", str(ROOT)) != str(ROOT):
        return False
    if not all((VENV / name).exists() for name in stamp.get("files", ())):
        return False
    probe = f"import sys, pip; sys.exit(sys.version_info < {OLDEST_PYTHON} or sys.prefix == sys.base_prefix)"
    try:
        return subprocess.run([program("python"), "-I", "-c", probe], capture_output=True).returncode == 0
    except OSError:
        return False


def create() -> None:
    say(f"making {VENV}")
    # This script may itself be running on the Python of the environment that is about to be cleared.
    python = getattr(sys, "_base_executable", sys.executable)
    if run([python, "-I", "-m", "venv", "--clear", str(VENV)], stdout=sys.stderr):
        raise SetupError(f"cannot make {VENV}; on Debian and Ubuntu, install the package python3-venv")


def requirement() -> str:
    import tomllib

    try:
        project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8")).get("project", {})
    except ValueError as error:
        raise SetupError(f"pyproject.toml is not valid: {error}") from None
    extras = ",".join(project.get("optional-dependencies", ()))
    return f".[{extras}]" if extras else "."


def install() -> None:
    say("installing the dependencies; this happens once, and can take a few minutes")
    pip = [program("python"), "-I", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    command = [*pip, "--constraint", "constraints.txt", "--editable", requirement()]
    if run(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr):
        raise SetupError("pip failed, as it says above; put that right and run this command again")


def prepare() -> None:
    stamp, inputs = read_stamp(), fingerprint()
    if not is_sound(stamp):
        create()
    elif stamp.get("inputs") == inputs:
        return
    write_stamp()  # Without the inputs, so that an installation cut short is taken up again.
    install()
    write_stamp(inputs=inputs, files=installed_files())


def pytest_command(arguments: list[str]) -> list[str]:
    """pytest runs in the caller's folder, from where it finds neither our settings nor our tests."""
    if Path.cwd().resolve() == ROOT:
        return [program("pytest"), *arguments]
    paths = [argument.partition("::")[0] for argument in arguments if not argument.startswith("-")]
    names_tests = any(path.endswith(".py") or os.path.isdir(path) for path in paths)  # noqa: PTH112
    everything = [] if names_tests else [str(ROOT / "tests")]
    return [program("pytest"), "-c", str(ROOT / "pyproject.toml"), *everything, *arguments]


def lint() -> int:
    failed = []
    for name, *arguments in LINTERS:
        title = " ".join([name, *arguments])
        say(title)
        if run([program(name), *arguments], cwd=ROOT):
            failed.append(title)
    if failed:
        say(f"failed: {', '.join(failed)}")
    return 1 if failed else 0


def dispatch(command: str, arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        raise SetupError(f"efes-sim needs Python 3.11 or later, but this is {sys.version.split()[0]}")
    if command == "lint" and arguments:
        raise SetupError("lint takes no arguments")
    with one_at_a_time():
        prepare()
    os.environ["PATH"] = os.pathsep.join([str(SCRIPTS), os.environ.get("PATH", os.defpath)])
    if command == "lint":
        return lint()
    hand_over(pytest_command(arguments) if command == "test" else [program("efes-sim"), command, *arguments])


def main(arguments: list[str]) -> int:
    if not arguments:
        print(__doc__, file=sys.stderr)
        return 2
    try:
        return dispatch(arguments[0], arguments[1:])
    except (SetupError, OSError) as error:
        say(str(error))
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
