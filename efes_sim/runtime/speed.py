"""Real time that passes faster: our clock on Trio, and the clock of a program under libfaketime."""

import mmap
import os
import sys
import sysconfig
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
import trio

from efes_sim.base.files import InputError, printable
from efes_sim.base.shell import quoted

HIGHEST_SPEED = 100
LIBRARY_VARIABLE = "EFES_LIBFAKETIME"

# The build for programs with threads comes first. It suits the others too.
_LIBRARY_NAMES = ("libfaketimeMT.so.1", "libfaketime.so.1")
_PREFIXES = ("/usr", "/usr/local", sys.prefix)
_MARK_OF_GO = b"\xff Go buildinf:"
_OTHER_WAYS = "Leave out --speed, or use --lockstep."


class FastClock(trio.abc.Clock):
    """A clock for `trio.run` that goes `speed` times as fast as the host's."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._start = time.perf_counter()

    def start_clock(self) -> None:
        pass

    def current_time(self) -> float:
        return (time.perf_counter() - self._start) * self._speed

    def deadline_to_sleep_time(self, deadline: float) -> float:
        return (deadline - self.current_time()) / self._speed


def find_libfaketime() -> Path:
    """Return the library's path. Raises InputError if this host cannot make a program's clock faster."""
    if sys.platform != "linux":
        raise InputError(f"--speed works only on Linux, where libfaketime reaches a program\n{_OTHER_WAYS}")
    if given := os.environ.get(LIBRARY_VARIABLE):
        if not Path(given).is_file():
            problem = printable(f"{LIBRARY_VARIABLE} names {given}, which is not a file")
            raise InputError(f"{problem}\nGive the path of libfaketime, or unset the variable.")
        return Path(given).absolute()
    folders = (f"lib/{sysconfig.get_config_var('MULTIARCH') or ''}", "lib64", "lib")
    for name in _LIBRARY_NAMES:
        for prefix in _PREFIXES:
            for folder in folders:
                if (path := Path(prefix, folder, "faketime", name)).is_file():
                    return path
    raise InputError(
        "--speed needs libfaketime, which is not installed\n"
        f"On Debian and Ubuntu: apt install faketime. If it is in a place of its own, set {LIBRARY_VARIABLE}."
    )


class Faketime:
    """Runs one command under libfaketime. Start `command`, and call `close` once its processes are gone."""

    def __init__(self, command: str, speed: float) -> None:
        library = " ".join(filter(None, (str(find_libfaketime()), os.environ.get("LD_PRELOAD"))))
        descriptor, name = tempfile.mkstemp(prefix="efes-faketime-")
        os.close(descriptor)
        self._id_file = Path(name)
        settings = (f"LD_PRELOAD={library}", f"FAKETIME=+0 x{speed:g}", "FAKETIME_DONT_FAKE_MONOTONIC=0")
        inner = " ".join(quoted("env", *settings, "/bin/sh", "-c", command))
        self.command = f"echo $$ >{quoted(name)[0]}; exec {inner}"

    def why_not_reached(self) -> str | None:
        """Say which of the running program's processes has sockets, and still runs on the host's clock."""
        for process in self._processes():
            with suppress(psutil.Error, OSError, ValueError):
                if _has_sockets(process) and (cause := _why_not_reached(process)):
                    return (
                        f"--speed cannot make the clock of `{process.name()}` faster: {cause}. {_OTHER_WAYS}"
                    )
        return None

    def close(self) -> None:
        # libfaketime names these after its first process, and removes them only if that exits by itself.
        if first := self._first_id():
            for name in (f"faketime_shm_{first}", f"sem.faketime_sem_{first}"):
                with suppress(OSError):
                    Path("/dev/shm", name).unlink()
        self._id_file.unlink(missing_ok=True)

    def _first_id(self) -> int | None:
        with suppress(OSError, ValueError):
            return int(self._id_file.read_text(encoding="ascii"))
        return None

    def _processes(self) -> list[psutil.Process]:
        if first := self._first_id():
            with suppress(psutil.Error):
                process = psutil.Process(first)
                return [process, *process.children(recursive=True)]
        return []


def _has_sockets(process: psutil.Process) -> bool:
    for descriptor in Path(f"/proc/{process.pid}/fd").iterdir():
        with suppress(OSError):
            if str(descriptor.readlink()).startswith("socket:"):
                return True
    return False


def _why_not_reached(process: psutil.Process) -> str | None:
    folder = Path(f"/proc/{process.pid}")
    with (folder / "exe").open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as binary:
        if binary.find(_MARK_OF_GO) >= 0:
            return "it is written in Go, which reads the time without the C library"
    maps = (folder / "maps").read_bytes()
    if maps and b"libfaketime" not in maps:
        return "libfaketime is not loaded into it. It is linked statically, or was started without LD_PRELOAD"
    return None
