"""An interlocking in C that shares no code with efes-sim, and its seeded defects. See main.c."""

import functools
import hashlib
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

FOLDER = Path(__file__).parent
STATIONS = {4: FOLDER / "station.yaml", 3: FOLDER / "station_baseline3.yaml"}
MIXED_STATION = FOLDER / "station_mixed.yaml"
RELEASE4_STATION = FOLDER / "station_release4.yaml"
COMPILER = shutil.which("cc") if os.name == "posix" else None

_BUILD = FOLDER.parents[1] / "build" / "partner_c"
_FLAGS = ["-std=c99", "-O1", "-Wall", "-Wextra", "-pedantic"]
_OPTIONS = {
    "hang_on_unknown_type": ("--turn-timeout", "1s"),
    # Hours with the whole station take ten times as long, and these need no second element.
    "deadline_wraps": ("--alone",),
    "timer_across_wrap": ("--alone",),
    "scp_sequence_wraps": ("--alone",),
    # A breach that rests on a borrowed layout or on a ruling of ours gives only a warning.
    "route_in_rear_value": ("--fail-on", "warning"),
    "channel_count": ("--fail-on", "warning"),
}


class Defect(NamedTuple):
    """A seeded defect, with the level and the baseline in which to look for it."""

    name: str
    level: str
    baseline: int
    description: str

    @property
    def station(self) -> Path:
        return STATIONS[self.baseline]

    @property
    def options(self) -> tuple[str, ...]:
        """What efes-sim must be told for this defect."""
        return _OPTIONS.get(self.name, ())

    def command(self, *options: str) -> str:
        return command(*options, "--defect", self.name, level=self.level)


def _read_defects() -> dict[str, Defect]:
    text = (FOLDER / "defects.def").read_text("utf-8")
    rows = re.findall(r'^DEFECT\((\w+), (\w+), (\d), "(.+)"\)$', text, re.MULTILINE)
    return {name: Defect(name, level, int(baseline), wrong) for name, level, baseline, wrong in rows}


DEFECTS = _read_defects()


def compile_program(sources: list[Path], program: Path) -> None:
    """Compile C files into `program`. What the compiler has to say goes to standard error."""
    if COMPILER is None:
        raise FileNotFoundError("no C compiler: install one as `cc`")
    subprocess.run([COMPILER, *_FLAGS, "-o", program, *sources], check=True)


@functools.cache
def executable() -> Path:
    """Return the program, which is compiled once for each state of its sources, by whoever asks first."""
    files = sorted(path for path in FOLDER.iterdir() if path.suffix in (".c", ".h", ".def"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()[:12]
    program = _BUILD / digest / "interlocking"
    program.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(program.with_suffix(".lock")):
        if not program.exists():
            unfinished = program.with_suffix(".part")
            compile_program([path for path in files if path.suffix == ".c"], unfinished)
            unfinished.replace(program)
    return program


def command(*options: str, level: str = "telegrams") -> str:
    """Return the line for `--start`. `level` is telegrams, frames or real-time."""
    switches = [] if level == "telegrams" else [f"--{level}"]
    return shlex.join([str(executable()), *switches, *options])
