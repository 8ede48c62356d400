"""Faults above the SCP that give each cause of the three error classes (Eu.Gen.3727 to 3729)."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import ClassVar, Literal

from efes_protocol.signals import Signal
from efes_protocol.telegrams.header import HEADER_SIZE, RECEIVER, SENDER, pack_identifier
from efes_sim.base.sides import Side
from efes_sim.station.faults.stream import Tap
from efes_sim.station.faults.telegram import Substitution, TelegramFault, encode, variations

# No timer runs while the partner waits for one of these, and it may be in a state that ignores errors.
_UNGUARDED = (
    Signal.CD_CLOSE_PDI,
    Signal.CD_RELEASE_PDI_FOR_MAINTENANCE,
    Signal.MSG_PDI_AVAILABLE,
    Signal.MSG_PDI_NOT_AVAILABLE,
    Signal.MSG_RESET_PDI,
)


@dataclass(kw_only=True)
class _Corruption(Substitution):
    """A fault that makes a telegram bad.

    The standard provides for a bad telegram, but not always for the loss of the one that it replaces.
    """

    def is_tampering(self, data: bytes) -> bool:
        return self.spec.codec.name_of(data) in _UNGUARDED


@dataclass(kw_only=True)
class _Malformation(_Corruption):
    """A fault that gives a telegram a formal error."""

    def is_target(self, tap: Tap, data: bytes, path: Hashable) -> bool:
        return len(data) >= HEADER_SIZE and super().is_target(tap, data, path)

    def stranger(self) -> bytes:
        taken = {self.spec.interlocking_id, *self.spec.identifiers}
        names = ("STRANGER", *(f"STRANGER{number}" for number in range(len(taken))))
        return pack_identifier(next(name for name in names if name not in taken))


class WrongMessageType(_Malformation):
    """A formal error: a message type that the interface does not have."""

    kind = "wrong_message_type"

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        candidates = (data[:1] + bytes([code, code]) + data[3:] for code in range(0x77, 0x100))
        return [next(candidate for candidate in candidates if self.spec.codec.name_of(candidate) is None)]


class WrongProtocolType(_Malformation):
    """A formal error: another interface's protocol type."""

    kind = "wrong_protocol_type"

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        return [(b"\x30" if self.spec.codec.interface.byte == 0x40 else b"\x40") + data[1:]]


@dataclass(kw_only=True)
class WrongLength(_Malformation):
    """A formal error: one byte too few or too many."""

    kind = "wrong_length"
    change: Literal["either", "shorter", "longer"] = "either"

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        if not self.read_valid(tap, data):
            return []
        changed = {"shorter": data[:-1], "longer": data + b"\x00"}
        if self.spec.controller and len(data) == HEADER_SIZE:
            del changed["shorter"]  # Without a whole header, it would be no element's telegram.
        return [telegram for change, telegram in changed.items() if self.change in (change, "either")]


class UnknownSender(_Malformation):
    """A formal error: a sender that the receiver does not know."""

    kind = "unknown_sender"

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        if self.spec.controller and tap.sender is Side.ELEMENT:
            return []  # Nothing says which element of a shared connection has to react.
        return [data[: SENDER.start] + self.stranger() + data[SENDER.stop :]]


class UnknownReceiver(_Malformation):
    """A formal error: a receiver that is not there."""

    kind = "unknown_receiver"

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        if self.spec.controller and tap.sender is Side.INTERLOCKING:
            return []
        return [data[: RECEIVER.start] + self.stranger() + data[RECEIVER.stop :]]


class ImproperValue(_Corruption):
    """A content error: a code that is in no list. Telegrams without such a field pass."""

    kind = "improper_value"
    cause: ClassVar[str] = "value"

    def substitutes(self, tap: Tap, data: bytes) -> list[bytes]:
        return variations(self.spec, tap.sender, data, self.cause)


class LocallyImproperValue(ImproperValue):
    """A content error: a value that this element's configuration excludes, where a telegram can have one."""

    kind = "locally_improper_value"
    cause = "local_value"


class ImproperCombination(ImproperValue):
    """A content error: proper values that do not go together, where a telegram can have such."""

    kind = "improper_combination"
    cause = "combination"


class WrongSequence(TelegramFault):
    """A protocol error: ahead of a telegram comes one of the handshake whose turn it is not."""

    kind = "wrong_sequence"

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        name = self.spec.codec.name_of(data)
        if tap.sender is not self.spec.primary_side:
            is_due = name == Signal.MSG_START_INITIALISATION
            intruder = Signal.MSG_INITIALISATION_COMPLETED if is_due else Signal.MSG_START_INITIALISATION
            tap.forward(encode(self.spec, tap.sender, intruder, {}), path)
        elif name == Signal.CD_INITIALISATION_REQUEST:
            tap.forward(_version_check(self, tap), path)
        else:
            tap.forward(encode(self.spec, tap.sender, Signal.CD_INITIALISATION_REQUEST, {}), path)
        tap.forward(data, path)


class WrongMoment(TelegramFault):
    """A protocol error: behind a telegram comes a version check, or its answer, that is not due."""

    kind = "wrong_moment"

    def apply(self, tap: Tap, data: bytes, path: Hashable) -> None:
        tap.forward(data, path)
        tap.forward(_version_check(self, tap), path)


def _version_check(fault: TelegramFault, tap: Tap) -> bytes:
    spec = fault.spec
    version = {"pdi_version": spec.settings.pdi_version}
    if tap.sender is spec.primary_side:
        return encode(spec, tap.sender, Signal.CD_PDI_VERSION_CHECK, version)
    answer = {**version, "result": "match", "checksum": spec.css.hex()}
    return encode(spec, tap.sender, Signal.MSG_PDI_VERSION_CHECK, answer)


ERROR_FAULTS = (
    WrongMessageType,
    WrongProtocolType,
    WrongLength,
    UnknownSender,
    UnknownReceiver,
    ImproperValue,
    LocallyImproperValue,
    ImproperCombination,
    WrongSequence,
    WrongMoment,
)
