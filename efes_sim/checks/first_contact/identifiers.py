"""Finds the element that a partner means by an identifier which the station lacks."""

import json
import re

from efes_protocol.telegrams.header import RECEIVER, SENDER, unpack_identifier
from efes_sim.base.sides import Side
from efes_sim.checks.first_contact.advice import FirstContact
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends import PdiEnd

_PLAIN_WORD = re.compile(r"(?!null$)\w+", re.ASCII | re.IGNORECASE)
_MOST_REMEMBERED = 300


def quoted(identifier: str) -> str:
    """Return the identifier as a station file must have it."""
    return identifier if _PLAIN_WORD.fullmatch(identifier) else json.dumps(identifier, ensure_ascii=False)


class IdentifierAdviser:
    """Serves all elements of one SCP connection. One that has had a sound telegram needs no advice.

    On a shared connection, an unknown identifier can only be matched with the elements of its protocol type
    that are left. That changes as they connect, so the advice is worked out again each time.
    """

    def __init__(self, first: PdiEnd, station: Station, contact: FirstContact) -> None:
        self._station = station
        self._contact = contact
        self._partner = first.side.partner
        self._is_shared = len(first.controller) > 1
        self._unproven = {end.spec.id: end.spec for end in first.controller}
        # The unknown technical identifiers, with their protocol types.
        self._unknown: dict[str, int] = {}

    def prove(self, element: str) -> None:
        """Note that a sound generic telegram has come for this element."""
        if self._unproven.pop(element, None):
            for topic in ("identifier", "technical_id"):
                self._contact.withdraw(element, topic)
            self._match()

    def examine(self, spec: ElementSpec, data: bytes, name: str, *, has_sound_own: bool) -> None:
        """Take a telegram with a wrong identifier, which the end of this element has got."""
        seen = unpack_identifier(data[SENDER]), unpack_identifier(data[RECEIVER])
        element, interlocking = seen if self._partner is Side.ELEMENT else seen[::-1]
        said, is_generic = f'{name} goes from "{seen[0]}" to "{seen[1]}"', spec.codec.layouts[name].generic
        owner = self._station.addressees.get(element)
        if not all(seen):
            return
        if interlocking in spec.identifiers or element == spec.interlocking_id:
            text = f"{said}: the {self._partner} has swapped sender and receiver"
            self._contact.advise(spec.id, "swapped", text)
        elif owner and owner.id not in (spec.id, *spec.controller):
            self._advise_sharing(spec, owner, said)
        elif not is_generic:
            if not (has_sound_own or spec.parts or owner) and interlocking == spec.interlocking_id:
                self._contact.advise_fitting(spec.id, "operational_id", said, *other_key(spec, element))
        elif interlocking != spec.interlocking_id or not self._is_shared:
            self._advise_header(spec, said, spec.technical_id if self._is_shared else element, interlocking)
        elif owner in (None, spec) and len(self._unknown) < _MOST_REMEMBERED:
            self._unknown[element] = data[0]
            self._match()

    def _advise_header(self, spec: ElementSpec, said: str, element: str, interlocking: str) -> None:
        settings = [f"technical_id: {quoted(element)}"] if element != spec.technical_id else []
        if interlocking != spec.interlocking_id:
            settings.append(f"interlocking.id: {quoted(interlocking)}")
        if spec.id in self._unproven:
            self._contact.advise_fitting(spec.id, "identifier", said, *settings)

    def _advise_sharing(self, spec: ElementSpec, owner: ElementSpec, said: str) -> None:
        if spec.link.rasta_id is not None and not self._contact.has_connected(owner.id):
            setting = f"link.rasta_id: {spec.link.rasta_id:#x}"
            text = f"{said} on the connection of {spec.id}, so {setting} would fit"
            self._contact.keep_until_connected(owner.id, "sharing", text, setting)

    def _match(self) -> None:
        for protocol_type in set(self._unknown.values()):
            names = [name for name, own in self._unknown.items() if own == protocol_type]
            left = [spec for spec in self._unproven.values() if spec.codec.interface.byte == protocol_type]
            for spec in left:
                self._contact.withdraw(spec.id, "technical_id")
            for spec, name in zip(left, names, strict=False):
                is_certain = len(left) == len(names) == 1
                setting = f"technical_id: {quoted(name)}"
                self._contact.keep(spec.id, "technical_id", "", setting, is_certain=is_certain)


def other_key(spec: ElementSpec, key: str) -> list[str]:
    """Return the settings for another operational identifier. The technical one stays."""
    keeping = [f"technical_id: {quoted(spec.id)}"] if spec.technical_id == spec.id else []
    return [f"the key {quoted(key)} in place of {quoted(spec.id)}", *keeping]
