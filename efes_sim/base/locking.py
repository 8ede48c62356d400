"""Keeps other processes out of a folder, on every system."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from efes_sim.base.files import InputError, Problem

# What a network file system without locks answers.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)


@contextmanager
def locked(lock_file: Path, in_use: Problem) -> Iterator[None]:
    """Hold a lock, or raise `in_use` as an InputError. The system lets go however the process ends.

    The file is removed afterwards, so that the folder holds only what was stored in it.
    """
    import filelock  # It takes long to import.

    lock = filelock.FileLock(lock_file, blocking=False, thread_local=False)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError([in_use]) from None
    except NotImplementedError:  # An older filelock's word for ENOSYS.
        pass
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    try:
        yield
    finally:
        # While it is held, or another process might lose its lock. On Windows, filelock removes it instead.
        with suppress(OSError):
            lock_file.unlink()
        lock.release()
