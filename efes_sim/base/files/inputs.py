"""Remembers which files a command reads, so that it neither replaces nor removes one of them."""

import os
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_noted: ContextVar[dict[Path, None] | None] = ContextVar("inputs", default=None)


@contextmanager
def noting_inputs() -> Iterator[None]:
    """Remember the inputs until the block ends. Outside such a block, nothing is remembered."""
    token = _noted.set({})
    try:
        yield
    finally:
        _noted.reset(token)


def note_input(*paths: Path) -> None:
    """Every reader calls this for the files that it needs, now or later. They need not exist yet."""
    if (noted := _noted.get()) is not None:
        noted.update(dict.fromkeys(paths))


def noted_inputs() -> list[Path]:
    return list(_noted.get() or ())


def input_at(path: Path) -> Path | None:
    """Return the input that is the same file as `path`, under any name."""
    wanted = identity(path)
    return next((noted for noted in noted_inputs() if identity(noted) == wanted), None)


def identity(path: Path) -> Hashable:
    """Return what all names of one file have in common, hard and symbolic links included."""
    try:
        real = Path(os.path.realpath(path))
    except (OSError, ValueError):
        return path
    try:
        status = real.stat()
    except OSError:
        return real
    # Some file systems give every file the number 0.
    return (status.st_dev, status.st_ino) if status.st_ino else real
