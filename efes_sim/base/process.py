"""Settings of the whole process: when POSIX signals are handled, and how often garbage is collected."""

import gc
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


def collect_less_often() -> None:
    """Records and frames die young and form no cycles, so the usual pace only keeps searching the station."""
    gc.set_threshold(20_000, 20, 20)
