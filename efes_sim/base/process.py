"""Settings of the whole process: when POSIX signals are handled, and how often garbage is collected."""

import gc
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# Ctrl-C is first to be held and last to be let go, since the handler of SIGTERM may hand over to it.
_ENDING_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)
]


@contextmanager
def signals_held_back() -> Iterator[None]:
    """Delay the signals that end the process. Their handlers run once the block is over."""
    received: list[int] = []
    is_main = threading.current_thread() is threading.main_thread()
    try:
        with ExitStack() as stack:
            for number in _ENDING_SIGNALS:
                if is_main and callable(handler := signal.getsignal(number)):
                    stack.callback(signal.signal, number, handler)
                    signal.signal(number, lambda number, frame: received.append(number))
            yield
    finally:
        for number in received:
            signal.raise_signal(number)


def collect_less_often() -> None:
    """Run the garbage collector less often.

    Records and frames are short-lived and form no cycles, so a collection rarely finds anything.
    """
    gc.set_threshold(20_000, 20, 20)
