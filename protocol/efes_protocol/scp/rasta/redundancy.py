"""The redundancy layer: every PDU goes out on all channels, and comes up once and in order."""

from collections import OrderedDict
from collections.abc import Container, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Final, NamedTuple

from efes_protocol.scp import Transmit
from efes_protocol.scp.rasta.pdu import WORD, Cause, FrameError, check_frame, pack_frame
from efes_protocol.scp.rasta.settings import Settings

_as_transmit: Final = partial(tuple.__new__, Transmit)  # Twice as fast as calling the class.


class ChannelStatus(NamedTuple):
    """One transport channel. The counts run on from one connection to the next."""

    up: bool  # it has brought a valid frame within the last t_max
    received: int  # frames with the right length and check code
    rejected: int  # frames without
    missed: int  # PDUs that the other channel brought, and this one not within t_seq


@dataclass(slots=True)
class _Channel:
    heard_at: int | None = None
    received: int = 0
    rejected: int = 0
    missed: int = 0


class RedundancyLayer:
    """Never repeats or confirms a frame: what all channels lose is left to the safety layer."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._channels: dict[Hashable, _Channel] = {route: _Channel() for route in range(settings.channels)}
        self._is_redundant = settings.channels > 1
        self._deferred: dict[int, tuple[int, bytes]] = {}  # by number: when it came, and the frame
        self._turned_away: set[int] = set()  # numbers that found the defer queue full
        self._single: OrderedDict[int, tuple[int, _Channel]] = OrderedDict()  # no copy has come yet
        self._first = self._latest = b""  # of those delivered, to tell their copies from strangers
        self._latest_number = 0
        self.reset()

    def reset(self) -> None:
        self.seq_tx = self.seq_rx = 0
        self.deadline: int | None = None
        self._unused = True  # not the same as both counters being 0, since they wrap
        self._deferred.clear()
        self._turned_away.clear()
        self._single.clear()

    def send(self, safety_pdu: bytes, heartbeat: bool) -> list[Transmit]:
        frame = pack_frame(self.seq_tx, safety_pdu, self._settings.check_code)
        self.seq_tx = (self.seq_tx + 1) & WORD
        self._unused = False
        first = _as_transmit((frame, 0, heartbeat))
        return [first, _as_transmit((frame, 1, heartbeat))] if self._is_redundant else [first]

    def receive(self, frame: bytes, route: Hashable, now: int) -> Sequence[bytes]:
        """The frames now due upward. A mere copy gives none; any other drop raises `FrameError`."""
        channel = self._channels.get(route)
        if channel is None:
            raise ValueError(f"the route must be a channel number in {list(self._channels)}, not {route!r}")
        if frame == self._latest and self.seq_rx:  # Half of all frames, and checked already.
            channel.received += 1
            channel.heard_at = now
            self._note_copy(self._latest_number, channel, now)
            return ()
        try:
            number = check_frame(frame, self._settings.check_code)
        except FrameError:
            channel.rejected += 1
            raise
        channel.received += 1
        channel.heard_at = now
        ahead = (number - self.seq_rx) & WORD
        if ahead > 10 * self._settings.n_deferqueue or (self._unused and ahead):
            self._note_copy(number, channel, now)
            self._require_copy(frame, number, ahead)
            return ()
        self._note_arrival(number, channel, now)
        if ahead:
            self._defer(number, frame, now)
            return ()
        return self._deliver(frame)

    def wake(self, now: int) -> list[bytes]:
        """Give up on each gap that a frame has waited behind for t_seq."""
        frames = []
        while self.deadline is not None and now >= self.deadline:
            self.seq_rx = min(self._deferred, key=lambda number: (number - self.seq_rx) & WORD)
            frames += self._drain(self._turned_away)
            self._turned_away.clear()
        return frames

    def status(self, now: int) -> tuple[ChannelStatus, ...]:
        self._count_missed(now)
        return tuple(
            ChannelStatus(is_up, channel.received, channel.rejected, channel.missed)
            for is_up, channel in zip(self.channels_up(now), self._channels.values(), strict=True)
        )

    def channels_up(self, now: int) -> list[bool]:
        lately = now - self._settings.t_max
        return [each.heard_at is not None and each.heard_at >= lately for each in self._channels.values()]

    def _deliver(self, frame: bytes) -> list[bytes]:
        if not self.seq_rx:
            self._first = frame
        self._unused = False
        self._latest, self._latest_number = frame, self.seq_rx
        self._turned_away.discard(self.seq_rx)
        self.seq_rx = (self.seq_rx + 1) & WORD
        return [frame] if self.deadline is None else [frame, *self._drain(())]

    def _drain(self, given_up: Container[int]) -> list[bytes]:
        """Empty the queue up to its next gap, stepping over the numbers given up.

        Once a frame is lost, the safety layer has all later ones sent again. Waiting for those that
        the full queue turned away would only make that retransmission overflow the queue in turn.
        """
        frames = []
        while self.seq_rx in self._deferred or self.seq_rx in given_up:
            if self.seq_rx in self._deferred:
                _, self._latest = self._deferred.pop(self.seq_rx)
                self._latest_number = self.seq_rx
                frames.append(self._latest)
            self._turned_away.discard(self.seq_rx)
            self.seq_rx = (self.seq_rx + 1) & WORD
        self._set_deadline()
        return frames

    def _defer(self, number: int, frame: bytes, now: int) -> None:
        if number in self._deferred:
            return
        if len(self._deferred) >= self._settings.n_deferqueue:
            self._turned_away.add(number)
            raise FrameError(Cause.DEFER_QUEUE_FULL)
        self._deferred[number] = now, frame
        self._set_deadline()

    def _set_deadline(self) -> None:
        oldest = next(iter(self._deferred.values()), None)
        self.deadline = oldest[0] + self._settings.t_seq if oldest else None

    def _require_copy(self, frame: bytes, number: int, ahead: int) -> None:
        """Let the other channel's copy go quietly, and name anything else that is out of range."""
        if frame == self._latest:
            return
        if self._unused:
            raise FrameError(Cause.NO_CONNECTION)
        if ahead <= WORD // 2:
            raise FrameError(Cause.REDUNDANCY_NUMBER)
        if not number and frame != self._first:
            raise FrameError(Cause.ALREADY_CONNECTED)

    def _note_arrival(self, number: int, channel: _Channel, now: int) -> None:
        if self._single:
            self._count_missed(now)
        if number in self._single:
            self._note_copy(number, channel, now)
        elif self._is_redundant and number not in self._deferred:
            self._single[number] = now + self._settings.t_seq, channel

    def _note_copy(self, number: int, channel: _Channel, now: int) -> None:
        single = self._single.get(number)
        if single and single[1] is not channel and now <= single[0]:
            del self._single[number]

    def _count_missed(self, now: int) -> None:
        while self._single and next(iter(self._single.values()))[0] < now:
            _, (_, bringer) = self._single.popitem(last=False)
            for channel in self._channels.values():
                channel.missed += channel is not bringer
