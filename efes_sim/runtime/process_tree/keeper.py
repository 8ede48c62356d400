"""A small process that runs shell commands, one at a time, and ends all processes that each has started.

usage: python keeper.py DESCRIPTOR

The descriptor is a socket to efes-sim, which sends requests as lines of JSON:

    {"start": COMMAND, "environment": {...}, "folder": PATH}    with the three standard streams attached
    {"end": SECONDS}                                            how long the command may take to end by itself

The keeper writes the line `exit CODE` when the shell ends. It answers `end` with `ended 1`, or with `ended 0`
if a process may be left. When efes-sim shuts the socket, or the system does so because efes-sim has died, the
keeper ends the processes and exits: with 0 if none is left. One keeper serves many runs, because a Python
process takes far longer to start than a run in lockstep takes to play.

A process group is not enough for this, since `timeout` and `setsid` leave it. Nor is the list of children,
since a process whose parent has ended gets a new parent. On Linux the keeper asks to be that new parent, so
nothing can leave its tree. Other systems do not offer that. There, such a process is found only while it
is in the keeper's session.

This file is run as a script, and imports nothing of efes-sim, so that it starts quickly.
"""

import ctypes
import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

assert sys.platform != "win32" or not TYPE_CHECKING

_SECONDS_TO_END = 2
_SECONDS_TO_DIE = 5
_SECONDS_BETWEEN_KILLS = 0.01
_PR_SET_CHILD_SUBREAPER = 36
_CANNOT_RUN = 126


def main(connection: socket.socket) -> int:
    adopts_orphans = sys.platform == "linux" and not ctypes.CDLL(None).prctl(
        _PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1)
    )
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If it is ignored, there are no exit codes.
    # Whoever stops a job may send this to each of its processes. The keeper must be the last to go.
    signal.signal(signal.SIGTERM, lambda number, frame: None)
    reaper = None
    while True:
        request, streams = _receive(connection)
        if "start" in request:
            reaper = _start(request, streams, connection)
            continue
        are_gone = reaper is None or _end_all(reaper, request.get("end", 0), adopts_orphans)
        reaper = None
        if "end" not in request:
            return 0 if are_gone else 1
        _tell(connection, f"ended {are_gone:d}")


def _receive(connection: socket.socket) -> tuple[dict[str, Any], list[int]]:
    """Return the next request and its descriptors. The request is empty once efes-sim has gone."""
    line, streams = b"", []
    with suppress(OSError):
        while not line.endswith(b"\n"):
            data, descriptors, _, _ = socket.recv_fds(connection, 2**16, 3)
            if not data:
                break
            line += data
            streams += descriptors
    return json.loads(line) if line.endswith(b"\n") else {}, streams


def _tell(connection: socket.socket, line: str) -> None:
    with suppress(OSError):
        connection.sendall(f"{line}\n".encode())


def _start(request: dict[str, Any], streams: list[int], connection: socket.socket) -> threading.Thread | None:
    """Start the command, and return the thread that collects its processes."""
    stdin, stdout, stderr = streams
    try:
        # In a group of its own, so that a script's `kill -9 0` does not hit the keeper.
        shell = subprocess.Popen(
            request["start"],
            shell=True,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            env=request["environment"],
            cwd=request["folder"],
            process_group=0,
        )
    except (OSError, ValueError) as error:
        with suppress(OSError):
            os.write(stderr, f"{error}\n".encode(errors="replace"))
        _tell(connection, f"exit {_CANNOT_RUN}")
        return None
    finally:
        for stream in streams:
            os.close(stream)
    _tell(connection, "started")
    reaper = threading.Thread(target=_reap, args=(shell, connection), daemon=True)
    reaper.start()
    return reaper


def _reap(shell: "subprocess.Popen[bytes]", connection: socket.socket) -> None:
    """Collect the keeper's children as they end, until it has none. Report the shell's exit code."""
    with suppress(ChildProcessError):
        while True:
            pid, status = os.wait()
            if pid == shell.pid and shell.returncode is None:
                shell.returncode = os.waitstatus_to_exitcode(status)
                _tell(connection, f"exit {shell.returncode}")


def _end_all(reaper: threading.Thread, patience: float, adopts_orphans: bool) -> bool:
    """Wait for the processes, then ask them to end, and then force them. Return whether all are gone."""
    reaper.join(patience)
    if adopts_orphans and not reaper.is_alive():
        return True
    _signal_all(signal.SIGTERM)
    reaper.join(_SECONDS_TO_END)
    deadline = time.monotonic() + _SECONDS_TO_DIE
    # More than once, since a process may start another just before it is killed.
    while _signal_all(signal.SIGKILL) or reaper.is_alive():
        if time.monotonic() > deadline:
            return False
        time.sleep(_SECONDS_BETWEEN_KILLS)
    return True


def _signal_all(number: int) -> bool:
    """Send a signal to the keeper's descendants and to the rest of its session. Return whether any exist."""
    import psutil

    keeper = psutil.Process()
    # Parents come first. Otherwise a shell could go on to its next command.
    processes = dict.fromkeys(keeper.children(recursive=True))
    for pid in psutil.pids():
        with suppress(OSError, psutil.Error):
            # The id 0 would mean the keeper itself.
            if pid not in (0, keeper.pid) and os.getsid(pid) == keeper.pid:
                processes.setdefault(psutil.Process(pid))
    for process in processes:
        with suppress(psutil.Error):  # psutil also refuses an id that another process has taken since.
            process.send_signal(number)
    return bool(processes)


if __name__ == "__main__":
    sys.exit(main(socket.socket(fileno=int(sys.argv[1]))))
