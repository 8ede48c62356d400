"""Holds the frames that a socket has read, until their SCP takes them."""

from collections import deque
from collections.abc import Callable
from typing import Any, TypeAlias

import trio

from efes_protocol.units import SECOND
from efes_sim.station.context import Context
from efes_sim.station.ends import PdiEnd

CAPACITY = 4 * 2**20
# About what Python needs to keep a frame, beside the frame's own bytes.
_BYTES_FOR_AN_ENTRY = 250
# A reader or a link that has handled so many frames lets the other tasks run.
FRAMES_PER_TURN = 64

_Entry: TypeAlias = tuple[int, Callable[..., object], tuple[Any, ...]]


class ReceiveBuffer:
    """A queue of frames for each end on one socket. The reader fills it, and the link task empties it.

    The ends take turns, so a frame for one element overtakes a flood towards another. When the buffer is
    full the reader waits, and the socket's own queue slows the sender down.
    """

    def __init__(self, context: Context) -> None:
        self._queues: dict[PdiEnd | None, deque[_Entry]] = {}
        self._size = 0
        self._backlog = Backlog(context)
        self._has_frames = trio.lowlevel.ParkingLot()
        self._may_read = trio.lowlevel.ParkingLot()

    def add(self, end: PdiEnd | None, size: int, deliver: Callable[..., object], *arguments: Any) -> None:
        """Queue the call that delivers a frame of `size` bytes. `end` is None if it is for no element."""
        if not self._queues:
            self._has_frames.unpark()
        if end not in self._queues:
            self._queues[end] = deque()
        size += _BYTES_FOR_AN_ENTRY
        self._queues[end].append((size, deliver, arguments))
        self._size += size

    async def wait_to_read(self) -> None:
        """Wait until the reader may go on: the frames have had one round, and there is room for more.

        To look at the socket first would delay the answer to what has just been read.
        """
        if self._queues:
            await self._may_read.park()

    def end_round(self) -> None:
        if self._size < CAPACITY:
            self._may_read.unpark_all()

    async def wait_for_frames(self) -> None:
        if self._queues:
            await trio.lowlevel.checkpoint()
        else:
            await self._has_frames.park()

    def deliver_round(self) -> None:
        """Deliver each end's frames, up to the first that gives its task something to do.

        The next frame must wait for that task, since the element may answer by ending the connection.
        """
        for end, queue in list(self._queues.items()):
            for _ in range(min(len(queue), FRAMES_PER_TURN)):
                size, deliver, arguments = queue.popleft()
                self._size -= size
                deliver(*arguments)
                if end and end.has_waiting_input:
                    break
            if not queue:
                del self._queues[end]
        if self._queues:
            self._backlog.remains()
        else:
            self._backlog.cleared()


class Backlog:
    """Measures how long a socket or a buffer has not been empty. That is lag, even with timers on time."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._since: float | None = None

    def remains(self) -> None:
        """Note that a whole turn has not emptied it."""
        if self._since is None:
            self._since = trio.current_time()
        now = self._context.agenda.now
        self._context.lag.measure(now - round((trio.current_time() - self._since) * SECOND), now)

    def cleared(self) -> None:
        self._since = None
