"""What a monitor is told about the end that it judges."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from efes_protocol.signals import Signal
from efes_protocol.telegrams import Codec, Telegram, TelegramError
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.sides import Side
from efes_sim.station.ends.status_report import StatusReport

# Ten times the delay that Eu.Gen.3907 allows, which leaves room for a loaded machine.
DEFAULT_TOLERANCE = 500 * MILLISECOND

# Reads the bytes that a side has sent, as their receiver must.
Reader: TypeAlias = Callable[[Side, bytes], Telegram | TelegramError]


@dataclass(frozen=True)
class Configuration:
    """The judged end's Con_PDI_Version, Con_Checksum_Data and Con_Checksum_Data_Used."""

    version: int
    css: bytes
    css_used: bool = True


class ExactLimits(NamedTuple):
    """The limits for an end that takes its time from us, while nothing disturbs its link."""

    reaction_time: int
    timer_tolerance: int
    """By how much Con_tmax_PDI_Connection may seem early or late."""


@dataclass(frozen=True)
class EndProfile:
    """All that a monitor knows about the end that it judges, and about how strictly to judge it."""

    side: Side
    """The end to judge."""
    codec: Codec
    read: Reader
    primary_side: Side = Side.INTERLOCKING
    adjacent: bool = False
    configuration: Configuration | None = None
    tmax: int | None = None
    """Con_tmax_PDI_Connection. While it is unknown, the primary's timer is not judged."""
    css_may_change: bool = False
    """A data update that the monitor is not told of may have given the primary any CSS."""
    link_silence: int = 2100 * MILLISECOND
    """How long the link can be dead, or hold a telegram back, before the SCP connection ends."""
    tolerance: int = DEFAULT_TOLERANCE
    strict: bool = False
    """No operator acts, and the error causes of Eu.Gen.3727 to 3729 bind both baselines."""
    new_report: Callable[[Side], StatusReport] | None = None
    """Starts to follow the status report of a side. Only a station says when one is complete."""
    known_lengths: Collection[str] = ()
    """The messages that the end must take in our layout, or it could never establish the connection."""
    unused_messages: Collection[str] = ()
    """The messages of the interface that no part of the element sends."""
    is_operator_known: Callable[[], bool] = lambda: False
    """Tells whether we are the end's only operator, so that a reset which we have not given is suspect."""
    stated_reaction_time: int = 0
    """How long the station says that the end may take to react."""
    exact_limits: Callable[[int], ExactLimits | None] = lambda since: None
    """Gives the limits for a wait that began at that time, if they are known exactly."""

    @property
    def baseline(self) -> int:
        return self.codec.baseline

    @property
    def name(self) -> str:
        """What a finding calls the end."""
        return "adjacent system" if self.adjacent and self.side is Side.ELEMENT else self.side.value

    @property
    def is_primary(self) -> bool:
        return self.side is self.primary_side

    @property
    def reaction_time(self) -> int:
        """How long the end may take to react. Until then, a dead link could explain any silence."""
        return max(self.link_silence, self.stated_reaction_time) + self.tolerance

    def reacts_by(self, since: int) -> int:
        """Return when the end must have reacted to what set out towards it at that time."""
        exact = self.exact_limits(since)
        return since + (exact.reaction_time if exact else self.reaction_time)

    @property
    def answer_time(self) -> int:
        """How long the end may take for a step of the establishment.

        The standard's only limit is the primary's timer. This time ends just before that timer does, so that
        the monitor can name the missing step, but is never shorter than `reaction_time`.
        """
        tmax = 20 * SECOND if self.tmax is None else self.tmax  # Eu.Gen.3624
        return max(self.reaction_time, tmax - self.tolerance)


def reader(
    codec: Codec, interlocking_id: str, element_id: str, primary_side: Side = Side.INTERLOCKING
) -> Reader:
    """Return a reader for when there is no station. Subsystem telegrams may name any part of the element."""

    def read(sent_by: Side, data: bytes) -> Telegram | TelegramError:
        try:
            telegram = codec.decode(data)
        except TelegramError as error:
            return error
        name = telegram.name
        has_direction = name.startswith(("Cd_", "Msg_")) and name != Signal.MSG_STATUS_REPORT_COMPLETED
        if has_direction and name.startswith("Cd_") != (sent_by is primary_side):
            return TelegramError("message_type", f"{name} does not come from the {sent_by}", name)
        ends = (telegram.sender, telegram.receiver)
        element, interlocking = ends if sent_by is Side.ELEMENT else ends[::-1]
        if interlocking != interlocking_id or (element != element_id and codec.layouts[name].generic):
            why = f'it goes from "{ends[0]}" to "{ends[1]}", not between {interlocking_id} and {element_id}'
            return TelegramError("identifier", why, name)
        return telegram

    return read
