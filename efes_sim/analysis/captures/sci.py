"""Follows the PDI connections on one RaSTA connection, and has a monitor judge each of their ends.

Several elements may share the RaSTA connection (Eu.DK.529), and each may have two identifiers. A station says
which telegram belongs to whom. Without one, that is worked out:

- A generic telegram names the technical identifier. A new one is a further element, if its telegram can be
  the first of an element, or if the capture lacks the start of the RaSTA connection.
- A subsystem telegram names an operational identifier, which is that of the element whose report has it.
- If that leaves several elements, their monitors start afresh, so that a guess never gives a finding.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from efes_protocol.signals import Signal
from efes_protocol.telegrams import Telegram, TelegramError
from efes_protocol.telegrams.registry import ADJACENT_INTERFACES, BY_BYTE
from efes_sim.analysis.captures.dialect import Dialect, GivenSci, dialect_of, ends_of, owner_of
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace.record import with_header
from efes_sim.checks.monitor import Monitor, ProtocolViolation
from efes_sim.station.links.multiplexer import AddressBook

Emit = Callable[[str, dict[str, Any]], None]

# Beyond these, a stream of ever new identifiers costs no more memory or time.
_MOST_ELEMENTS = 256
_MOST_IDENTIFIERS = 4096
_FIRST_TELEGRAMS = (
    Signal.CD_PDI_VERSION_CHECK,
    Signal.CD_RELEASE_PDI_FOR_MAINTENANCE,
    Signal.MSG_PDI_AVAILABLE,
    Signal.MSG_PDI_NOT_AVAILABLE,
)


@dataclass(eq=False)
class PdiConnection:
    """One element on the RaSTA connection."""

    dialect: Dialect
    monitors: list[Monitor] = field(default_factory=list)
    is_reporting: bool = False
    is_lost: bool = False
    """Whether telegrams may have passed its monitors by since the RaSTA connection began."""


class SciFollower:
    """Decodes the telegrams of one conversation, and hands each to the monitors of its element.

    The Conversation drives it, and names the ends by their RaSTA ids. The first telegram that can be
    recognised gives them their sides.
    """

    def __init__(self, given: GivenSci, emit: Emit) -> None:
        self.sides: dict[int, Side] = {}
        self._given = given
        self._emit = emit
        self._connections: list[PdiConnection] = []
        self._by_identifier: dict[str, PdiConnection] = {}
        # Only with a station.
        self._addresses: AddressBook | None = None
        # Kept for the monitors, which cannot be made before the first telegram.
        self._established_at: int | None = None
        self._is_down = False

    @property
    def dialects(self) -> list[Dialect]:
        return [connection.dialect for connection in self._connections]

    def dialect_for(self, sent_by: Side, data: bytes) -> Dialect | None:
        """Return the dialect of the element that a telegram belongs to, by all that the capture has shown."""
        connection = self._known_connection(sent_by, data)
        if connection is None and len(self._connections) == 1:
            connection = self._connections[0]
        return connection.dialect if connection else None

    def established(self, now: int) -> None:
        self._established_at, self._is_down = now, False
        for connection in self._connections:
            connection.is_reporting = connection.is_lost = False
            for monitor in connection.monitors:
                monitor.scp_established(now)

    def terminated(self, now: int, asked_by: int | None = None) -> None:
        self._is_down = True
        for monitor in self._monitors():
            monitor.scp_terminated(now, None if asked_by is None else self.sides[asked_by])

    def lose_track(self) -> None:
        """Telegrams may be missing, so go on as in a capture that starts here."""
        self._established_at, self._is_down = None, False
        for connection in self._connections:
            connection.monitors, connection.is_reporting = [], False

    def wake(self, now: int) -> None:
        for monitor in self._monitors():
            monitor.wake(now)

    def _monitors(self) -> list[Monitor]:
        return [monitor for connection in self._connections for monitor in connection.monitors]

    def telegram(self, now: int, sender: int, receiver: int, data: bytes) -> None:
        if not self._connections and (found := self._given.recognise(data)):
            dialect, side = found
            self.sides = {sender: side, receiver: side.partner}
            self._begin_with(dialect)
        if not self._connections:
            self._established_at = None
            self._emit_telegram(sender, data, self._given.read_alone(data), None)
            return
        side = self.sides[sender]
        candidates = self._candidates(side, data)
        self._emit_telegram(sender, data, candidates[0].dialect.read(side, data), candidates[0].dialect)
        if len(candidates) == 1:
            self._judge(now, candidates[0], side, data)
            return
        for connection in candidates:
            connection.monitors, connection.is_lost = [], True

    def _begin_with(self, dialect: Dialect) -> None:
        spec, station = dialect.spec, self._given.station
        if spec is None or station is None:
            self._add(dialect)
            return
        specs = [replace(station.elements[name], link=spec.link) for name in spec.controller] or [spec]
        self._addresses = AddressBook(specs)
        for each in specs:
            self._add(dialect_of(each))

    def _add(self, dialect: Dialect) -> PdiConnection:
        connection = self._by_identifier[dialect.element] = PdiConnection(dialect)
        self._connections.append(connection)
        return connection

    def _known_connection(self, sent_by: Side, data: bytes) -> PdiConnection | None:
        if self._addresses:
            return self._by_identifier[self._addresses.element_for(data, sent_by)]
        return self._by_identifier.get(_element_in(data, sent_by))

    def _candidates(self, sent_by: Side, data: bytes) -> list[PdiConnection]:
        """Return the connections that a telegram may belong to. There is at least one."""
        known = self._known_connection(sent_by, data)
        if known and known.dialect.spec:
            return [known]
        alike = [each for each in self._connections if data[:1] == bytes([each.dialect.codec.interface.byte])]
        dialect = self._dialect_by_header(sent_by, data)
        if dialect is None:
            return [known] if known else alike or self._connections
        name = dialect.codec.name_of(data) or ""
        if dialect.codec.layouts[name].generic:
            connection = known or self._further_element(dialect, is_expected=name in _FIRST_TELEGRAMS)
            if connection and connection.dialect.element == dialect.element:
                connection.dialect.element_is_certain = True
            return [connection] if connection else alike or self._connections
        if known and (known.dialect.element_is_certain or not any(each.is_reporting for each in alike)):
            candidates = [known]
        else:
            candidates = self._owners_of_new_identifier(dialect, sent_by, alike)
        if len(candidates) == 1 and candidates[0].dialect.codec.name_of(data):
            self._learn(dialect.element, candidates[0])
        return candidates

    def _dialect_by_header(self, sent_by: Side, data: bytes) -> Dialect | None:
        """Return the dialect that the header suggests, if it is sound and names our interlocking."""
        first = self._connections[0].dialect
        if owner_of(data, self._given.station, None) and not self._known_connection(sent_by, data):
            return None
        found = replace(self._given, big_endian_types=first.big_endian_types, station=None).recognise(data)
        if found is None or found[1] is not sent_by or found[0].interlocking != first.interlocking:
            return None
        return found[0]

    def _further_element(self, dialect: Dialect, *, is_expected: bool) -> PdiConnection | None:
        has_room = len(self._connections) < _MOST_ELEMENTS
        return self._add(dialect) if has_room and (is_expected or self._established_at is None) else None

    def _owners_of_new_identifier(
        self, dialect: Dialect, sent_by: Side, alike: list[PdiConnection]
    ) -> list[PdiConnection]:
        if sent_by is Side.ELEMENT and (reporting := [each for each in alike if each.is_reporting]):
            return reporting
        connection = self._by_identifier.get(dialect.element) or self._further_element(
            dialect, is_expected=False
        )
        return [connection] if connection else alike or self._connections

    def _learn(self, identifier: str, owner: PdiConnection) -> None:
        earlier = self._by_identifier.get(identifier)
        if earlier is None and len(self._by_identifier) >= _MOST_IDENTIFIERS:
            return
        if earlier and earlier is not owner:  # It was taken for an element, before any status report came.
            self._connections.remove(earlier)
        self._by_identifier[identifier] = owner
        if identifier not in owner.dialect.operational_ids:
            owner.dialect.operational_ids.append(identifier)

    def _judge(self, now: int, connection: PdiConnection, sent_by: Side, data: bytes) -> None:
        dialect = connection.dialect
        name = dialect.codec.name_of(data)
        if name and dialect.codec.layouts[name].generic:
            connection.is_reporting = name == Signal.MSG_START_INITIALISATION
        if not connection.monitors and not self._is_down:
            self._start_monitors(now, connection, name)
        for monitor in connection.monitors:
            monitor.telegram(now, sent_by, data)

    def _start_monitors(self, now: int, connection: PdiConnection, first_telegram: str | None) -> None:
        report = partial(self._on_finding, connection.dialect)
        connection.monitors = [Monitor(connection.dialect.profile(side), report) for side in BOTH_SIDES]
        began = None if connection.is_lost else self._established_at
        if began is not None and len(self._connections) > 1:
            # An element of a shared connection may be taken into service at any time.
            began = now if first_telegram == Signal.CD_PDI_VERSION_CHECK else None
        if began is not None:
            for monitor in connection.monitors:
                monitor.scp_established(began)

    def _emit_telegram(
        self, sender: int, data: bytes, reading: Telegram | TelegramError, dialect: Dialect | None
    ) -> None:
        side = self.sides.get(sender)
        entry = {"sender": sender, "side": side and side.value, "name": reading.name, "hex": data.hex()}
        if isinstance(reading, TelegramError):
            why = reading.why + self._hint(data, reading, dialect)
            self._emit("telegram", entry | {"error": reading.error_class, "cause": reading.cause, "why": why})
        else:
            self._emit("telegram", entry | {"fields": with_header(reading)})

    def _hint(self, data: bytes, error: TelegramError, dialect: Dialect | None) -> str:
        given = self._given
        is_adjacent = error.cause == "message_type" and BY_BYTE.get(data[0]) in ADJACENT_INTERFACES
        if dialect is None and (error.cause == "protocol_type" or (is_adjacent and error.name is None)):
            return "; an adjacent system or a kind of your own needs --station"
        if given.station or (dialect and dialect.codec.other_release_for(data)):
            return ""
        if error.cause in ("length", "value") or error.name is None:
            other = 3 if given.baseline == 4 else 4
            big_endian = dialect.big_endian_types if dialect else given.big_endian_types
            with suppress(TelegramError):
                GivenSci(other, big_endian).read_single(data)
                return f"; --baseline {other} would fit"
        return ""

    def _on_finding(self, dialect: Dialect, finding: ProtocolViolation) -> None:
        shared = {"element": dialect.element} if len(self._connections) > 1 else {}
        self._emit("finding", {**finding.to_data(), **shared})


def _element_in(data: bytes, sent_by: Side) -> str:
    sender, receiver = ends_of(data)
    return sender if sent_by is Side.ELEMENT else receiver
