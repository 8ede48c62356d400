"""A process tree on Windows. It is a job object, which the system ends when its last handle is closed."""

import ctypes
import os
import subprocess
import sys
from collections.abc import Mapping
from ctypes import wintypes
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

assert sys.platform == "win32" or not TYPE_CHECKING

_SECONDS_TO_DIE = 5
_CREATE_SUSPENDED = 0x4
_JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE = 0x2000
_JOB_OBJECT_EXTENDED_LIMIT_INFORMATION = 9
_PROCESS_SET_QUOTA_AND_TERMINATE = 0x0100 | 0x0001


class _BasicLimits(ctypes.Structure):
    """JOBOBJECT_BASIC_LIMIT_INFORMATION"""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("working_set_sizes", ctypes.c_size_t * 2),
        ("active_process_limit", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("priority_and_scheduling_class", wintypes.DWORD * 2),
    )


class _ExtendedLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION"""

    _fields_ = (
        ("basic", _BasicLimits),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_limits_and_peaks", ctypes.c_size_t * 4),
    )


class ProcessTree:
    """A command for cmd.exe, and all processes that it starts. After `end`, it can start a command again."""

    def __init__(self) -> None:
        self._job: wintypes.HANDLE | None = None

    def start(
        self, command: str, streams: tuple[int, int, int], environment: Mapping[str, str], folder: Path
    ) -> None:
        """Start a command with these three standard streams, and with these variables added to ours."""
        stdin, stdout, stderr = streams
        job = _new_job()
        # Suspended, so that it starts nothing before it is in the job. Its own group gets no Ctrl-C.
        self._shell = subprocess.Popen(
            command,
            shell=True,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            env={**os.environ, **environment},
            cwd=folder,
            creationflags=_CREATE_SUSPENDED | subprocess.CREATE_NEW_PROCESS_GROUP,
        )
        self._job = job
        try:
            _add_to_job(job, self._shell.pid)
            psutil.Process(self._shell.pid).resume()
        except BaseException:
            self._shell.kill()
            raise

    def poll(self, seconds: float = 0) -> int | None:
        """Return the shell's exit code, or None if it runs on for that long."""
        try:
            return self._shell.wait(seconds)
        except subprocess.TimeoutExpired:
            return None

    def end(self, patience: float = 0) -> bool:
        """End all processes, unless they do so within `patience` seconds. Return whether they are gone."""
        job, self._job = self._job, None
        if job is None:
            return True
        self.poll(patience)
        # The job ends them without waiting, and the next run needs their ports.
        try:
            shell = psutil.Process(self._shell.pid)
            processes = [shell, *shell.children(recursive=True)]
        except psutil.Error:
            processes = []
        _kernel().CloseHandle(job)
        _, alive = psutil.wait_procs(processes, _SECONDS_TO_DIE)
        return self._shell.poll() is not None and not alive

    def close(self) -> bool:
        return self.end()


@cache
def _kernel() -> "ctypes.WinDLL":
    kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = wintypes.HANDLE
    return kernel


def _new_job() -> wintypes.HANDLE:
    job = wintypes.HANDLE(_checked(_kernel().CreateJobObjectW(None, None)))
    limits = _ExtendedLimits(_BasicLimits(flags=_JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE))
    kind, size = _JOB_OBJECT_EXTENDED_LIMIT_INFORMATION, ctypes.sizeof(limits)
    _checked(_kernel().SetInformationJobObject(job, kind, ctypes.byref(limits), size))
    return job


def _add_to_job(job: wintypes.HANDLE, pid: int) -> None:
    process = wintypes.HANDLE(_checked(_kernel().OpenProcess(_PROCESS_SET_QUOTA_AND_TERMINATE, False, pid)))
    try:
        _checked(_kernel().AssignProcessToJobObject(job, process))
    finally:
        _kernel().CloseHandle(process)


def _checked(result: int | None) -> int:
    if not result:
        raise ctypes.WinError(ctypes.get_last_error())
    return result
