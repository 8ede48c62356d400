"""Timers can be on time while a socket is never read to its end. That is lag too."""

import trio

from efes_protocol.units import SECOND
from efes_sim.station.context import Context


class Backlog:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._since: float | None = None

    def remains(self) -> None:
        """A whole turn of reading has not emptied the socket."""
        if self._since is None:
            self._since = trio.current_time()
        now = self._context.agenda.now
        self._context.lag.measure(now - round((trio.current_time() - self._since) * SECOND), now)

    def cleared(self) -> None:
        self._since = None
