"""A small process that runs a shell command, and later ends all processes that the command has started.

usage: python keeper.py DESCRIPTOR COMMAND

The descriptor is a socket to efes-sim. The keeper writes the shell's exit code to it. When efes-sim shuts
the socket, or the system does so because efes-sim has died, the keeper ends the processes and exits: with 0
if none is left.

A process group is not enough for this, since `timeout` and `setsid` leave it. Nor is the list of children,
since a process whose parent has ended gets a new parent. On Linux the keeper asks to be that new parent, so
nothing can leave its tree. Other systems do not offer that. There, such a process is found only while it
is in the keeper's session.

This file is run as a script, and imports nothing of efes-sim, so that it starts quickly.
"""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING

import psutil

assert sys.platform != "win32" or not TYPE_CHECKING

_SECONDS_TO_END = 2
_SECONDS_TO_DIE = 5
_SECONDS_BETWEEN_KILLS = 0.01
_PR_SET_CHILD_SUBREAPER = 36


def main(connection: int, command: str) -> int:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, ctypes.c_ulong(1))
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)  # If it is ignored, there are no exit codes.
    # Whoever stops a job may send this to each of its processes. The keeper must be the last to go.
    signal.signal(signal.SIGTERM, lambda number, frame: None)
    # In a group of its own, so that a script's `kill -9 0` does not hit the keeper.
    shell = subprocess.Popen(command, shell=True, process_group=0)
    reaper = threading.Thread(target=_reap, args=(shell, connection), daemon=True)
    reaper.start()
    with suppress(OSError):
        os.read(connection, 1)
    return 0 if _end_all(reaper) else 1


def _reap(shell: "subprocess.Popen[bytes]", connection: int) -> None:
    """Collect the keeper's children as they end, until it has none. Report the shell's exit code."""
    with suppress(ChildProcessError):
        while True:
            pid, status = os.wait()
            if pid == shell.pid and shell.returncode is None:
                shell.returncode = os.waitstatus_to_exitcode(status)
                with suppress(OSError):
                    os.write(connection, str(shell.returncode).encode())


def _end_all(reaper: threading.Thread) -> bool:
    """Ask the processes to end, and then force them. Return whether all are gone."""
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
    sys.exit(main(int(sys.argv[1]), sys.argv[2]))
