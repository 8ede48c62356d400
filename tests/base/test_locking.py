import errno
import subprocess
import sys

import filelock
import pytest

from efes_sim.base.files import InputError, Problem
from efes_sim.base.locking import locked

IN_USE = Problem("it is in use")
HOLDER = """
import sys, pathlib
from efes_sim.base.locking import locked
with locked(pathlib.Path(sys.argv[1]), None):
    print("held", flush=True)
    input()
"""


def test_a_lock_keeps_others_out_until_its_process_is_killed(tmp_path):
    file = tmp_path / "lock"
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", HOLDER, file], stdin=pipe, stdout=pipe, text=True) as holder:
        assert holder.stdout.readline() == "held\n"
        for _ in range(2):  # A refusal must not take the holder's file away.
            with pytest.raises(InputError, match="it is in use"), locked(file, IN_USE):
                pass
        holder.kill()
    with locked(file, IN_USE):
        assert file.exists()
    assert list(tmp_path.iterdir()) == []


def test_only_a_file_system_without_locks_is_used_unlocked(tmp_path, monkeypatch):
    def fail_with(number):
        def acquire(self):
            raise OSError(number, "failed")

        monkeypatch.setattr(filelock.FileLock, "acquire", acquire)

    fail_with(errno.ENOLCK)
    with locked(tmp_path / "lock", IN_USE):
        pass
    fail_with(errno.EACCES)
    with pytest.raises(PermissionError), locked(tmp_path / "lock", IN_USE):
        pass
