"""Several PDI connections on one SCP connection, as a multi-element controller has them (Eu.DK.529)."""

from collections.abc import Sequence
from typing import Any, Protocol

from efes_protocol.telegrams.header import HEADER_SIZE, RECEIVER, SENDER, unpack_identifier
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.inbox import Inbox


class ScpUser(Protocol):
    """The end of the PDI connection that sits on an SCP."""

    inbox: Inbox

    def scp_established(self) -> None: ...
    def scp_terminated(self) -> None: ...
    def scp_received(self, telegram: bytes) -> None: ...
    def publish_if_unusual(self, variable: str, value: Any, *, usual: Any) -> None: ...


class AddressBook:
    """Finds the element of a shared connection that a telegram belongs to, by its header."""

    def __init__(self, specs: Sequence[ElementSpec]) -> None:
        self._first = specs[0].id
        self._by_identifier = {name: spec.id for spec in specs for name in spec.identifiers}
        self._by_protocol_type = {bytes([spec.codec.interface.byte]): spec.id for spec in reversed(specs)}

    def named_in(self, telegram: bytes, sent_by: Side) -> str | None:
        """Return the id of the element that a whole header names, if it is one of these."""
        if len(telegram) < HEADER_SIZE:
            return None
        identifier = telegram[SENDER if sent_by is Side.ELEMENT else RECEIVER]
        return self._by_identifier.get(unpack_identifier(identifier))

    def element_for(self, telegram: bytes, sent_by: Side) -> str:
        """Return the id of the element that takes the telegram.

        One that names no element must not be lost in silence. The first element of its protocol type takes
        it, and finds the formal error.
        """
        return self.named_in(telegram, sent_by) or self._by_protocol_type.get(telegram[:1], self._first)


class Multiplexer:
    """The one user of a shared SCP end. Each telegram goes to its own element, and each event to all."""

    def __init__(self, side: Side, context: Context, users: Sequence[tuple[ElementSpec, ScpUser]]) -> None:
        # No task reads this inbox, so it hands all input on at once. The users' own inboxes keep the order.
        self.inbox = Inbox(context)
        self.addresses = AddressBook([spec for spec, _ in users])
        self._sent_by = side.partner
        self._users = {spec.id: user for spec, user in users}

    def scp_established(self) -> None:
        for user in self._users.values():
            user.inbox.submit(user.scp_established)

    def scp_terminated(self) -> None:
        for user in self._users.values():
            user.inbox.submit(user.scp_terminated)

    def scp_received(self, telegram: bytes) -> None:
        user = self._users[self.addresses.element_for(telegram, self._sent_by)]
        user.inbox.submit(user.scp_received, telegram)

    def publish_if_unusual(self, variable: str, value: Any, *, usual: Any) -> None:
        for user in self._users.values():
            user.publish_if_unusual(variable, value, usual=usual)
