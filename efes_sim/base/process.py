"""Keeps a signal out of work that must not stop halfway, such as starting a process and noting its id."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# Ctrl-C is first to be held and last to be let go, since the handler of SIGTERM may hand over to it.
_ENDING = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)
]


@contextmanager
def signals_held_back() -> Iterator[None]:
    """Their handlers run once the block is over."""
    came: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    try:
        with ExitStack() as stack:
            for number in _ENDING:
                if is_main and callable(handler := signal.getsignal(number)):
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, lambda number, frame: came.append(number))
            yield
    finally:
        for number in came:
            signal.raise_signal(number)
