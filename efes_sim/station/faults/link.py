"""Faults of the link, below the SCP. They cover the seven threats of EN 50159."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, TypeAlias

from pydantic import Field

from efes_protocol.telegrams.header import RECEIVER, SENDER, unpack_identifier
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.actions import ChoicesFrom
from efes_sim.base.files import Duration, Hex, Probability
from efes_sim.base.sides import Side
from efes_sim.station.ends import FieldElement
from efes_sim.station.ends.interlocking import RawTelegram
from efes_sim.station.faults.framing import EARLIER_ACCEPT, EARLIER_CONNECTION, Framing, framing_of
from efes_sim.station.faults.kind import Count, Lift
from efes_sim.station.faults.stream import StreamFault, Tap
from efes_sim.station.faults.telegram import any_telegram
from efes_sim.station.links.grpc_end import GrpcEnd
from efes_sim.station.links.pipeline import Pipeline
from efes_sim.station.links.traffic import PROFILES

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
    """A fault of frames, below the SCP.

    Without a `channel`, the copies of a frame on RaSTA's two channels are treated alike, and count once.
    """

    layer = "link"
    channel: Channel = None
    # By sender and frame: the channel of the copy that came first, and whether it was selected.
    _first_copies: dict[tuple[Side, bytes], tuple[Hashable, bool]] = field(default_factory=dict, init=False)

    def channels(self) -> Sequence[int | None]:
        if self.channel is not None:
            return (int(self.channel) - 1,)
        if not self.spec.link.is_rasta:
            return (None,)
        return range(len(self.spec.link.channel_ends()))

    def selects(self, tap: Tap, data: bytes, path: Hashable) -> bool:
        if self.channel is not None or self.spec.link.channels != 2 or not self.spec.link.is_rasta:
            return super().selects(tap, data, path)
        first_path, is_selected = self._first_copies.pop((tap.sender, data), (path, False))
        if first_path == path:
            is_selected = super().selects(tap, data, path)
            self._first_copies[tap.sender, data] = path, is_selected
            if len(self._first_copies) > _MOST_AWAITED_COPIES:
                del self._first_copies[next(iter(self._first_copies))]
        return is_selected

    def finish(self) -> None:
        if any(is_selected for _, is_selected in self._first_copies.values()):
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
        telegrams = self.framing.telegrams_in(data)
        return [self.spec.codec.name_of(telegram) for telegram in telegrams if self._is_own(telegram)]

    def _is_own(self, telegram: bytes) -> bool:
        """Return False for the telegram of another element on a shared connection."""
        if not self.spec.controller:
            return True
        named = {unpack_identifier(telegram[SENDER]), unpack_identifier(telegram[RECEIVER])}
        return not named.isdisjoint(self.spec.identifiers)


class Drop(LinkFault):
    """Frames are lost."""

    kind = "drop"

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        pass


class Partition(Drop):
    """The cable is cut."""

    kind = "partition"
    traces_each_hit = False

    def begin(self) -> Lift:
        end_loss = self._cut_stream() if self.spec.link.is_grpc else super().begin()
        element = self.site.connection.ends.get(Side.ELEMENT)
        if not (isinstance(element, FieldElement) and self._lets_nothing_pass):
            return end_loss
        channel = None if self.channel is None else int(self.channel)
        for each in element.controller:
            each.set_cable_cut(channel, is_cut=True)

        def lift() -> None:
            for each in element.controller:
                each.set_cable_cut(channel, is_cut=False)
            end_loss()

        return lift

    def _cut_stream(self) -> Lift:
        ends = [end.scp for end in self.site.connection.ends.values() if isinstance(end.scp, GrpcEnd)]

        def set_partitioned(is_partitioned: bool) -> None:
            for end in ends:
                end.set_partitioned(is_partitioned)

        set_partitioned(True)
        return lambda: set_partitioned(False)

    @property
    def _lets_nothing_pass(self) -> bool:
        """A cable that carries some frames is not cut, so its port stays up (Eu.Gen.3616, 3617)."""
        is_for_all = self.telegram is None and self.count is None and self.probability == 1
        return is_for_all and self.direction == "both"


class Duplicate(LinkFault):
    """Frames arrive twice."""

    kind = "duplicate"

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        tap.forward(data, path)
        tap.forward(data, path)


@dataclass(kw_only=True)
class Reorder(LinkFault):
    """A frame is held back until the next one has passed."""

    kind = "reorder"

    def is_target(self, tap: Tap, data: bytes, path: Hashable) -> bool:
        return not tap.held and super().is_target(tap, data, path)

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        tap.held.append((data, path))

    def pass_on(self, tap: Tap, data: bytes, path: Hashable) -> None:
        tap.forward(data, path)
        if tap.held:
            tap.release_held()
            if self.count == 0:
                self.site.finish()


@dataclass(kw_only=True)
class Corrupt(LinkFault):
    """Some `bits` of a frame are flipped."""

    kind = "corrupt"
    bits: Count = 1

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        damaged = bytearray(data)
        for bit in self.site.random.sample(range(8 * len(data)), min(self.bits, 8 * len(data))):
            damaged[bit // 8] ^= 1 << bit % 8
        tap.forward(bytes(damaged), path)


@dataclass(kw_only=True)
class Delay(LinkFault):
    """Frames take `delay` longer, and up to `jitter` more. They stay in order."""

    kind = "delay"
    traces_each_hit = False
    delay: Duration = 50 * MILLISECOND
    jitter: Duration = 0

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        tap.forward(data, path, self.delay + self.site.random.randint(0, self.jitter))


@dataclass(kw_only=True)
class Insert(LinkFault):
    """Ahead of a frame comes one that the partner never sent: the `raw` bytes, or random ones."""

    kind = "insert"
    raw: Hex | None = None

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        tap.forward(
            self.site.random.randbytes(len(data)) if self.raw is None else bytes.fromhex(self.raw), path
        )
        tap.forward(data, path)


@dataclass(kw_only=True)
class Masquerade(LinkFault):
    """Ahead of a frame comes a stranger's well-formed imitation, with the `payload` or a random telegram.

    With a `flaw`, nothing else is wrong with it. A wrong code or id differs in this `byte`.
    """

    kind = "masquerade"
    never_drawn = ("payload", "flaw", "byte")
    payload: RawTelegram | None = None
    flaw: Annotated[str | None, ChoicesFrom(lambda spec: framing_of(spec).flaws)] = None
    byte: int = 0
    # The first frame that has passed, and the number of its SCP connection.
    _first: tuple[bytes, int | None] | None = field(default=None, init=False)

    def is_target(self, tap: Tap, data: bytes, path: Hashable) -> bool:
        number = self.site.connection.scp_number(tap.sender)
        self._first = self._first or (data, number)
        if self.flaw == EARLIER_ACCEPT:
            first = self._first[0]
            if data == first or not self.framing.forge_with_flaw(data, b"", self.flaw, self.byte, first):
                return False
        is_too_early = self.flaw == EARLIER_CONNECTION and number in (None, self._first[1])
        return not is_too_early and super().is_target(tap, data, path)

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        if self.payload is None:
            telegram = any_telegram(self.spec, tap.sender, self.site.random)
        else:
            telegram = bytes.fromhex(self.payload)
        if self.flaw and self._first:
            forged = self.framing.forge_with_flaw(data, telegram, self.flaw, self.byte, self._first[0])
        else:
            forged = self.framing.forge(data, telegram, self.site.random)
        if forged:
            tap.forward(forged, path)
        # Behind the true ACCEPT, nothing would show which of the two the receiver has taken.
        if self.flaw != EARLIER_ACCEPT:
            tap.forward(data, path)


def _time_to_send(frame: bytes, rate: float) -> int:
    return round(8 * len(frame) * MILLISECOND / rate)


@dataclass(kw_only=True)
class Bandwidth(LinkFault):
    """The link carries at most `kbps` kbit/s each way, and frames queue up."""

    kind = "bandwidth"
    traces_each_hit = False
    kbps: KilobitsPerSecond = 15

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        if tap.backlog <= _LONGEST_QUEUE:
            tap.forward(data, path, tap.backlog + _time_to_send(data, self.kbps))


@dataclass(kw_only=True)
class WorstCase(LinkFault):
    """The worst network that a `profile` of the standard allows, and a report of the traffic against it.

    Every profile acts on the SCI link, also those with the figures of the SMI and the SDI.
    """

    kind = "profile"
    traces_each_hit = False
    profile: Annotated[str, ChoicesFrom(lambda spec: PROFILES)] = "sci"
    loss: Probability | None = None

    def begin(self) -> Lift:
        self.site.connection.measure_traffic(PROFILES[self.profile])
        return super().begin()

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        profile = PROFILES[self.profile]
        loss = 0.99 * profile.loss if self.loss is None else self.loss
        if self.site.random.random() < loss:
            self.trace_hit(tap, data)
        elif tap.backlog <= _LONGEST_QUEUE:
            # The virtual link has a delay of its own, which counts towards the limit.
            delay = max(0, profile.delay - self.spec.link.delay)
            tap.forward(data, path, max(delay, tap.backlog + _time_to_send(data, profile.peak_rate)))


LINK_FAULTS = (Drop, Duplicate, Reorder, Corrupt, Delay, Insert, Masquerade, Partition, Bandwidth, WorstCase)
