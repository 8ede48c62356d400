"""The safe communication protocol (SCP) as the PDI sees it.

An SCP owns no socket and no clock. Every call is told the time, and returns what follows from it.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple, Protocol, TypeAlias


class Transmit(NamedTuple):
    """A frame to put on the wire. Its route is a ZeroMQ peer, or the number of a transport channel."""

    frame: bytes
    route: Hashable
    heartbeat: bool = False


class Established(NamedTuple):
    """The connection is up."""


class Terminated(NamedTuple):
    """An established connection has ended. Each end reports this exactly once (E6)."""

    reason: str
    by_partner: bool


class Failed(NamedTuple):
    """An attempt ended before the connection was up."""

    reason: str


class Received(NamedTuple):
    """One telegram: whole, in order, and from the partner."""

    telegram: bytes


class Discarded(NamedTuple):
    """A frame was dropped. The hint says which setting would have fitted it, if one is known."""

    cause: str
    hint: str = ""


Output: TypeAlias = Transmit | Established | Terminated | Failed | Received | Discarded


class Scp(Protocol):
    """One end of a safe connection. After `Terminated` or `Failed` it is closed, until opened again."""

    @property
    def initiator(self) -> bool:
        """Whether this end starts the connection, rather than waiting for it."""

    @property
    def deadline(self) -> int | None:
        """When `wake` is due next. Waking earlier is harmless."""

    def open(self, now: int) -> Sequence[Output]:
        """Make one attempt to connect or, if not the initiator, wait for one. The end must be closed."""

    def close(self, now: int) -> Sequence[Output]:
        """End the connection, the attempt or the waiting. Telegrams already accepted leave first."""

    def send(self, telegram: bytes, now: int) -> Sequence[Output]:
        """Send on the established connection."""

    def receive(self, frame: bytes, route: Hashable, now: int) -> Sequence[Output]:
        """Take any bytes from the wire, in any state."""

    def wake(self, now: int) -> Sequence[Output]:
        """Do what the timers ask for."""
