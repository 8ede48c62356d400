"""Runs the Python files that a user's input names, and lets a command name or forbid that."""

import runpy
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from efes_sim.base.files.inputs import note_input

_Listener = Callable[[Path], object]

# Each listener is told once of each file. The second value is whether the files may run.
_policy: ContextVar[tuple[_Listener, bool]] = ContextVar("python_files", default=(lambda path: None, True))


def naming_python_files(tell: _Listener) -> AbstractContextManager[None]:
    """Within the block, call `tell` before a file runs, and after it has imported a file beside it."""
    return _with_policy(tell, may_run=True)


def without_running_python(tell: _Listener) -> AbstractContextManager[None]:
    """Within the block, call `tell` for each file that would have run."""
    return _with_policy(tell, may_run=False)


@contextmanager
def _with_policy(tell: _Listener, *, may_run: bool) -> Iterator[None]:
    token = _policy.set((cache(tell), may_run))
    try:
        yield
    finally:
        _policy.reset(token)


def admit(path: Path) -> bool:
    """Announce a file, and return whether it may run."""
    tell, may_run = _policy.get()
    note_input(path)
    tell(path)
    return may_run


def run_file(path: Path, module: str) -> dict[str, Any]:
    """Run a file as a module of this name, and return what it defines. It may import its neighbours."""
    if not admit(path):
        raise RuntimeError(f"{path} may not run here")
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # Last, so that a file beside it cannot displace a library.
    known = set(sys.modules)
    try:
        return runpy.run_path(str(path), run_name=module)
    finally:
        for name in [name for name in sys.modules if name not in known]:
            file = Path(getattr(sys.modules[name], "__file__", None) or "")
            top = path.parent / name.partition(".")[0]
            if file == top.with_suffix(".py") or file.is_relative_to(top):
                admit(file)
