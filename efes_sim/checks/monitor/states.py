"""The states of an end and the telegrams that move it, as far as the wire can tell them apart."""

from collections.abc import Mapping
from enum import Enum
from types import MappingProxyType
from typing import Any, NamedTuple

from efes_protocol.signals import Signal
from efes_protocol.telegrams import Codec, Telegram, TelegramError

# The kinds of WireEvent that are not the name of a generic telegram.
SUBSYSTEM = "subsystem telegram"
BAD = "bad telegram"

PROTOCOL_ERROR = "protocol_error"
FORMAL_ERROR = "formal_telegram_error"
CONTENT_ERROR = "content_telegram_error"
ERRORS = (PROTOCOL_ERROR, FORMAL_ERROR, CONTENT_ERROR)

# With each of these, an end closes the PDI connection.
CLOSING_TELEGRAMS = (
    Signal.CD_CLOSE_PDI,
    Signal.CD_RELEASE_PDI_FOR_MAINTENANCE,
    Signal.MSG_RESET_PDI,
    Signal.MSG_PDI_NOT_AVAILABLE,
)

WRONG_DIRECTION = "direction"
# An improper value in a message that no part of the element sends.
UNUSED_MESSAGE = "unused_message"
# Cd_PDI_Version_Check for a version that Release 4 does not allow.
IMPROPER_VERSION = "improper_version"
# The standard names these causes of a content error. Which values they cover is a ruling of ours.
RULED_CAUSES = ("local_value", "combination")


class Phase(Enum):
    """What an end is waiting for, or has to do next.

    Each value completes a sentence that begins with "it". The OWES phases lie inside a row of the standard,
    between its trigger and the telegram that it sends, and so take no input.
    """

    UNKNOWN = "was in an unknown state"
    IDLE = "had no PDI connection"
    RELEASED = "had no PDI connection, and had dropped a release"
    SUSPENDED = "was suspended"
    IMPERMISSIBLE = "had to stay IMPERMISSIBLE until an operator's reset"
    AWAITS_CHECK = "had to wait for Cd_PDI_Version_Check"
    AWAITS_ANSWER = "had to wait for Msg_PDI_Version_Check"
    AWAITS_REQUEST = "had to wait for Cd_Initialisation_Request"
    AWAITS_START = "had to wait for Msg_Start_Initialisation"
    AWAITS_COMPLETION = "had to wait for Msg_Initialisation_Completed"
    OTHER_VERSION = "had to try another version"
    VERSION_UNEQUAL = "had to wait for the primary to give up"
    RECEIVING_REPORT = "had to wait for the end of the status report"
    CHECKING_REPORT = "was checking the status report"
    STARTING_REPORT = "had to send its status report"
    SENDING_REPORT = "had to complete its status report"
    ESTABLISHED = "was ESTABLISHED"
    OWES_CHECK = "had to send Cd_PDI_Version_Check"
    OWES_ANSWER = "had to send Msg_PDI_Version_Check"
    OWES_REQUEST = "had to send Cd_Initialisation_Request"
    OWES_START = "had to send Msg_Start_Initialisation"
    OWES_RELEASE = "had to send Cd_Release_PDI_for_Maintenance"
    OWES_CLOSE = "had to send Cd_Close_PDI({})"
    OWES_RESET = "had to send Msg_Reset_PDI({})"
    OWES_END = "had to end the SCP connection"

    __hash__ = object.__hash__  # An enum's own hash is slow, and every telegram needs several.


OWES_REFUSAL = frozenset({Phase.OWES_RELEASE, Phase.OWES_CLOSE, Phase.OWES_RESET, Phase.OWES_END})
OWES_STEP = frozenset({Phase.OWES_CHECK, Phase.OWES_ANSWER, Phase.OWES_REQUEST, Phase.OWES_START})
# The end is in the middle of a row, and takes no telegram until it has sent what it owes.
BUSY = OWES_REFUSAL | OWES_STEP
# The end has to send something, so its silence has a deadline.
OWING = BUSY | {Phase.STARTING_REPORT, Phase.SENDING_REPORT}


class State(NamedTuple):
    """A phase, with what is needed to word and grade a deviation from it."""

    phase: Phase
    rule: str = ""
    """The requirement that a deviation from this state breaks."""
    cause: str = ""
    """What led here, to complete "after ..."."""
    detail: str | int = ""
    """The reason that is owed, or the version that was asked for."""
    needs_reset_by: str = ""
    """The row by which the end is IMPERMISSIBLE from here on, until its operator resets it."""
    is_error: bool = True
    """False if a deviation is only a warning."""
    optional: bool = False
    """The end need not have come here, so another state is the better one to blame."""
    is_unprovoked: bool = False
    """The end can be here only by objecting to a telegram in which we see no fault."""

    @property
    def situation(self) -> str:
        duty = self.phase.value.format(self.detail)
        return f"after {self.cause} it {duty}" if self.cause else f"it {duty}"

    def impermissible(self, rule: str, cause: str) -> "State":
        """Return the IMPERMISSIBLE state that follows from this one."""
        return State(
            Phase.IMPERMISSIBLE,
            rule,
            cause,
            needs_reset_by=self.needs_reset_by,
            is_unprovoked=self.is_unprovoked,
        )


UNKNOWN = State(Phase.UNKNOWN)


class Deviation(NamedTuple):
    """A broken rule. The text completes a sentence that begins with the name of the end."""

    rule: str
    text: str
    is_error: bool = True


class WireEvent(NamedTuple):
    """A telegram, reduced to what moves a PDI machine."""

    kind: str
    """The name of a generic telegram, or SUBSYSTEM or BAD."""
    label: str
    """What a finding calls it."""
    value: str = ""
    """A result, a close or reset reason, or the class of a bad telegram."""
    fields: Mapping[str, Any] = MappingProxyType({})
    is_error: bool = True
    """False if a telegram is bad only by a ruling of ours, or by codes that are not known to be EULYNX's."""
    follows_whole_report: bool = False
    """Whether the subsystem telegrams just before it are known to be a complete status report."""
    cause: str = ""
    """What is wrong with a bad telegram: the `cause` of its TelegramError, or one of ours above."""


def event_of(codec: Codec, reading: Telegram | TelegramError) -> WireEvent:
    if isinstance(reading, TelegramError):
        return _bad(codec, reading)
    name, fields = reading.name, reading.fields
    if not codec.layouts[name].generic:
        return WireEvent(SUBSYSTEM, name)
    value = fields.get("result") or fields.get("close_reason") or fields.get("reset_reason") or ""
    return WireEvent(name, f"{name}({value})" if value else name, value, fields)


def _bad(codec: Codec, error: TelegramError) -> WireEvent:
    is_inferred = error.name is not None and bool(codec.layouts[error.name].note)
    is_ruled = error.name == Signal.MSG_PDI_VERSION_CHECK and error.cause == "combination"  # E12
    is_error = error.cause == "identifier" or not (is_inferred or is_ruled)
    label = f"{error.name or 'a telegram'} with a {error.error_class} error ({error.why})"
    error_class = FORMAL_ERROR if error.error_class == "formal" else CONTENT_ERROR
    # A type that is known, and yet wrong, belongs to the other direction.
    cause = WRONG_DIRECTION if error.cause == "message_type" and error.name else error.cause
    return WireEvent(BAD, label, error_class, is_error=is_error, cause=cause)
