"""Faults of the link, below the SCP. They cover the seven threats of EN 50159."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Annotated, TypeAlias

from pydantic import Field

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.faults.forgery import any_telegram
from efes_sim.faults.kind import Lift
from efes_sim.faults.stream import Count, StreamFault
from efes_sim.faults.tap import Tap
from efes_sim.files import Duration, Hex, Probability
from efes_sim.links.framing import framing_of
from efes_sim.links.pipeline import Pipeline
from efes_sim.links.traffic import PROFILES
from efes_sim.sides import Side
from efes_sim.vocabulary import Among

KilobitsPerSecond: TypeAlias = Annotated[float, Field(ge=0.001, le=1e9)]

# Like a switch whose buffer is full, a capped link drops what would wait longer.
_LONGEST_QUEUE = 10 * SECOND


@dataclass(kw_only=True)
class LinkFault(StreamFault):
    layer = "link"

    def pipeline(self, sender: Side) -> Pipeline:
        return self.site.connection.frames_from(sender)

    def names_in(self, data: bytes) -> list[str | None]:
        return [self.spec.codec.name_of(telegram) for telegram in framing_of(self.spec).telegrams_in(data)]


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
        if forged := framing_of(self.spec).forge(data, telegram, self.site.random):
            tap.forward(forged, route)
        tap.forward(data, route)


def _time_to_send(frame: bytes, rate: float) -> int:
    return round(8 * len(frame) * MILLISECOND / rate)


@dataclass(kw_only=True)
class Bandwidth(LinkFault):
    """The link carries at most `rate` kbit/s each way, and frames queue up."""

    kind = "bandwidth"
    traces_strikes = False
    rate: KilobitsPerSecond = 15

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        if tap.backlog <= _LONGEST_QUEUE:
            tap.forward(data, route, tap.backlog + _time_to_send(data, self.rate))


@dataclass(kw_only=True)
class WorstCase(LinkFault):
    """The worst network that a `profile` of the standard allows, and a report of the traffic against it."""

    kind = "profile"
    traces_strikes = False
    profile: Annotated[str, Among(lambda spec: PROFILES)] = "sci"
    loss: Probability | None = None

    def begin(self) -> Lift:
        self.site.connection.measure_traffic(PROFILES[self.profile])
        return super().begin()

    def strike(self, tap: Tap, data: bytes, route: Hashable) -> None:
        profile = PROFILES[self.profile]
        loss = 0.99 * profile.loss if self.loss is None else self.loss
        if self.site.random.random() < loss:
            self.site.strike(
                {"direction": tap.sender.direction, "name": next(iter(self.names_in(data)), None)}
            )
        elif tap.backlog <= _LONGEST_QUEUE:
            # The virtual link has a delay of its own, which counts towards the limit.
            delay = max(0, profile.delay - self.spec.link.delay)
            tap.forward(data, route, max(delay, tap.backlog + _time_to_send(data, profile.peak_rate)))


LINK_FAULTS = (Drop, Duplicate, Reorder, Corrupt, Delay, Insert, Masquerade, Partition, Bandwidth, WorstCase)
