"""Faults of the link, below the SCP. They cover the seven threats of EN 50159."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from random import Random
from typing import Annotated, Protocol, TypeAlias

from pydantic import Field

from efes_protocol.scp import rasta, stub_frames
from efes_protocol.scp.rasta.pdu import WORD, with_length
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.actions import ChoicesFrom
from efes_sim.base.files import Duration, Hex, Probability
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.faults.kind import Count, Lift
from efes_sim.station.faults.stream import StreamFault, Tap
from efes_sim.station.faults.telegram import any_telegram
from efes_sim.station.links.pipeline import Pipeline
from efes_sim.station.links.traffic import PROFILES

# What a fault needs to know about an SCP's frames.


class Framing(Protocol):
    def telegrams_in(self, frame: bytes) -> list[bytes]: ...

    def forge(self, frame: bytes, telegram: bytes, random: Random) -> bytes | None:
        """A stranger's well-formed imitation of this frame, carrying the telegram."""


class _StubFraming:
    def telegrams_in(self, frame: bytes) -> list[bytes]:
        parsed = self._parse(frame)
        return [parsed.payload] if parsed and parsed.kind is stub_frames.Kind.DATA else []

    def forge(self, frame: bytes, telegram: bytes, random: Random) -> bytes | None:
        if (parsed := self._parse(frame)) is None:
            return None
        guessed = parsed.connection ^ random.randrange(1, 2**32)
        return stub_frames.build_frame(
            *parsed._replace(kind=stub_frames.Kind.DATA, connection=guessed, payload=telegram)
        )

    def _parse(self, frame: bytes) -> stub_frames.Frame | None:
        try:
            return stub_frames.parse_frame(frame)
        except stub_frames.FrameError:
            return None


class _RastaFraming:
    def __init__(self, codes: rasta.Codes) -> None:
        self._codes = codes

    def telegrams_in(self, frame: bytes) -> list[bytes]:
        return rasta.telegrams_in(frame, self._codes)

    def forge(self, frame: bytes, telegram: bytes, random: Random) -> bytes | None:
        """The stranger knows neither the MD4 initial values nor the sequence number."""
        try:
            number, pdu = rasta.decode(frame, self._codes)
        except rasta.FrameError:
            return None
        body = with_length(telegram)
        guessed = (pdu.sn + random.randrange(2**30, 2**31)) & WORD
        a, b, c, d = (random.getrandbits(32) for _ in range(4))
        forged = rasta.Frame(number, pdu._replace(type=rasta.PduType.DATA, sn=guessed, body=body))
        return rasta.encode(forged, self._codes._replace(md4_initial=(a, b, c, d)))


def framing_of(spec: ElementSpec) -> Framing:
    return _RastaFraming(spec.link.rasta_settings().codes) if spec.link.is_rasta else _StubFraming()


KilobitsPerSecond: TypeAlias = Annotated[float, Field(ge=0.001, le=1e9)]

_ONLY_RASTA = "Only RaSTA has channels. Leave it out, or set link: {protocol: rasta}."
Channel: TypeAlias = Annotated[
    str | None, ChoicesFrom(lambda spec: ("1", "2")[: len(spec.link.channel_ends())], _ONLY_RASTA)
]

_MOST_AWAITED_COPIES = 256
# Like a switch whose buffer is full, a capped link drops what would wait longer.
_LONGEST_QUEUE = 10 * SECOND


@dataclass(kw_only=True)
class LinkFault(StreamFault):
    """Without a `channel`, the copies of a frame on RaSTA's two channels share one fate, and count once."""

    layer = "link"
    channel: Channel = None
    # By sender and frame: the channel of the copy that came first, and whether it was struck.
    _first_copies: dict[tuple[Side, bytes], tuple[Hashable, bool]] = field(default_factory=dict, init=False)

    def channels(self) -> Sequence[int | None]:
        if self.channel is not None:
            return (int(self.channel) - 1,)
        return range(len(self.spec.link.channel_ends())) or (None,)

    def picks(self, tap: Tap, data: bytes, route: Hashable) -> bool:
        if self.channel is not None or self.spec.link.channels != 2 or not self.spec.link.is_rasta:
            return super().picks(tap, data, route)
        first_route, is_picked = self._first_copies.pop((tap.sender, data), (route, False))
        if first_route == route:
            is_picked = super().picks(tap, data, route)
            self._first_copies[tap.sender, data] = route, is_picked
            if len(self._first_copies) > _MOST_AWAITED_COPIES:
                del self._first_copies[next(iter(self._first_copies))]
        return is_picked

    def finish(self) -> None:
        if any(is_picked for _, is_picked in self._first_copies.values()):
            # The other copy ends the fault, unless it is lost before it gets here.
            self.site.connection.context.agenda.call_later(self.spec.link.t_seq, self.site.finish)
        else:
            self.site.finish()

    @cached_property
    def framing(self) -> Framing:
        return framing_of(self.spec)

    def pipeline(self, sender: Side) -> Pipeline:
        return self.site.connection.frames_from(sender)

    def names_in(self, data: bytes) -> list[str | None]:
        return [self.spec.codec.name_of(telegram) for telegram in self.framing.telegrams_in(data)]


class Drop(LinkFault):
    """Frames are lost."""

    kind = "drop"

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        pass


class Partition(Drop):
    """The cable is cut."""

    kind = "partition"
    traces_strikes = False


class Duplicate(LinkFault):
    """Frames arrive twice."""

    kind = "duplicate"

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        tap.forward(data, route)
        tap.forward(data, route)


@dataclass(kw_only=True)
class Reorder(LinkFault):
    """A frame is held back until the next one has passed."""

    kind = "reorder"

    def is_target(self, tap: Tap, data: bytes, route: Hashable) -> bool:
        return not tap.held and super().is_target(tap, data, route)

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        tap.held.append((data, route))

    def spare(self, tap: Tap, data: bytes, route: Hashable) -> None:
        tap.forward(data, route)
        if tap.held:
            tap.release_held()
            if self.count == 0:
                self.site.finish()


@dataclass(kw_only=True)
class Corrupt(LinkFault):
    """Some `bits` of a frame are flipped."""

    kind = "corrupt"
    bits: Count = 1

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        damaged = bytearray(data)
        for bit in self.site.random.sample(range(8 * len(data)), min(self.bits, 8 * len(data))):
            damaged[bit // 8] ^= 1 << bit % 8
        tap.forward(bytes(damaged), route)


@dataclass(kw_only=True)
class Delay(LinkFault):
    """Frames take `delay` longer, and up to `jitter` more. They stay in order."""

    kind = "delay"
    traces_strikes = False
    delay: Duration = 50 * MILLISECOND
    jitter: Duration = 0

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        tap.forward(data, route, self.delay + self.site.random.randint(0, self.jitter))


@dataclass(kw_only=True)
class Insert(LinkFault):
    """Ahead of a frame comes one that the partner never sent: the `raw` bytes, or random ones."""

    kind = "insert"
    raw: Hex | None = None

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        tap.forward(
            self.site.random.randbytes(len(data)) if self.raw is None else bytes.fromhex(self.raw), route
        )
        tap.forward(data, route)


class Masquerade(LinkFault):
    """Ahead of a frame comes a stranger's well-formed imitation, with a telegram of its own."""

    kind = "masquerade"

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        telegram = any_telegram(self.spec, tap.sender, self.site.random)
        if forged := self.framing.forge(data, telegram, self.site.random):
            tap.forward(forged, route)
        tap.forward(data, route)


def _time_to_send(frame: bytes, rate: float) -> int:
    return round(8 * len(frame) * MILLISECOND / rate)


@dataclass(kw_only=True)
class Bandwidth(LinkFault):
    """The link carries at most `kbps` kbit/s each way, and frames queue up."""

    kind = "bandwidth"
    traces_strikes = False
    kbps: KilobitsPerSecond = 15

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        if tap.backlog <= _LONGEST_QUEUE:
            tap.forward(data, route, tap.backlog + _time_to_send(data, self.kbps))


@dataclass(kw_only=True)
class WorstCase(LinkFault):
    """The worst network that a `profile` of the standard allows, and a report of the traffic against it."""

    kind = "profile"
    traces_strikes = False
    profile: Annotated[str, ChoicesFrom(lambda spec: PROFILES)] = "sci"
    loss: Probability | None = None

    def begin(self) -> Lift:
        self.site.connection.measure_traffic(PROFILES[self.profile])
        return super().begin()

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        profile = PROFILES[self.profile]
        loss = 0.99 * profile.loss if self.loss is None else self.loss
        if self.site.random.random() < loss:
            self.trace_strike(tap, data)
        elif tap.backlog <= _LONGEST_QUEUE:
            # The virtual link has a delay of its own, which counts towards the limit.
            delay = max(0, profile.delay - self.spec.link.delay)
            tap.forward(data, route, max(delay, tap.backlog + _time_to_send(data, profile.peak_rate)))


LINK_FAULTS = (Drop, Duplicate, Reorder, Corrupt, Delay, Insert, Masquerade, Partition, Bandwidth, WorstCase)
