"""SIGTERM takes the way of Ctrl-C, so that files are closed and workers ended."""

import signal
from types import FrameType

from efes_sim.cli.output import tell

EXIT_INTERRUPTED = 130
EXIT_TERMINATED = 143


class Stopping:
    """Remembers which signal stops the process, and whether the user has been told."""

    def __init__(self) -> None:
        self.by_sigterm = False
        self._told = False

    def listen(self) -> None:
        # A script's background job inherits an ignored SIGINT, and Trio would then install no handler.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, self._interrupt)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        self.by_sigterm = True
        # Trio and asyncio put their own handlers here, which know when it is safe to interrupt.
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else signal.default_int_handler)(signal.SIGINT, frame)

    def tell(self, text: str) -> None:
        """Print why the command stops. Only the first call prints, since its caller knows most."""
        if not self._told:
            self._told = True
            tell(text)


stopping = Stopping()
