"""Watches the partner's telegrams for identifiers, versions and byte orders that differ from the station."""

import json
import re
from collections.abc import Hashable

from efes_protocol.signals import Signal
from efes_protocol.telegrams import Telegram, TelegramError
from efes_protocol.telegrams.header import RECEIVER, SENDER, unpack_identifier
from efes_sim.base.sides import Side
from efes_sim.checks.first_contact.advice import FirstContact
from efes_sim.checks.provocations import Provocations
from efes_sim.station.ends import PdiEnd
from efes_sim.station.ends.telegram_check import read_telegram, swapped_name
from efes_sim.station.links.pipeline import Carry

_PLAIN_WORD = re.compile(r"\w+", re.ASCII)


class TelegramWatcher:
    """Sees each telegram before any fault. A sound one proves a setting right, so none is advised for it."""

    def __init__(self, end: PdiEnd, contact: FirstContact, provocations: Provocations) -> None:
        self._end = end
        self._spec = end.spec
        self._partner = end.side.partner
        self._contact = contact
        self._provocations = provocations
        self._has_sound_generic = self._has_sound_own = False
        self._swapped: str | None = None
        self._has_just_matched = False
        end.telegrams_in.insert(self._on_telegram, first=True)

    def _on_telegram(self, forward: Carry, data: bytes, path: Hashable) -> None:
        forward(data, path)
        reading = read_telegram(self._spec, self._partner, data)
        if isinstance(reading, TelegramError):
            self._on_error(data, reading)
        else:
            self._on_sound(reading)
        is_check = isinstance(reading, Telegram) and reading.name == Signal.CD_PDI_VERSION_CHECK
        self._has_just_matched = is_check and data[-1] == self._spec.settings.pdi_version

    def _advise(self, topic: str, text: str, *settings: str) -> None:
        fitting = f", so {' and '.join(settings)} would fit" if settings else ""
        self._contact.advise(self._spec.id, topic, text + fitting, *settings)

    def _on_sound(self, telegram: Telegram) -> None:
        if self._spec.codec.layouts[telegram.name].generic:
            self._has_sound_generic = True
        else:
            self._has_sound_own = True
        self._judge_byte_order()
        if self._provocations.latest:  # The partner may be answering what a fault has made.
            return
        if telegram.name == Signal.CD_PDI_VERSION_CHECK:
            self._compare_versions(telegram.fields["pdi_version"], "asks for")
        elif telegram.name == Signal.MSG_PDI_VERSION_CHECK:
            self._compare_versions(telegram.fields["pdi_version"], "has")
            if telegram.fields["result"] == "match":
                self._compare_css(telegram.fields["checksum"])
        elif telegram.name == Signal.CD_RELEASE_PDI_FOR_MAINTENANCE:
            self._note_release()
        elif telegram.name == Signal.CD_INITIALISATION_REQUEST:
            self._contact.withdraw(self._spec.id, "css")

    def _key(self, name: str) -> str:
        """Return the key that holds our own end's value."""
        expects = self._spec.settings.expects
        is_apart = self._end.side is Side.INTERLOCKING and expects and getattr(expects, name)
        return f"expects.{name}" if is_apart else name

    def _compare_versions(self, version: int, verb: str) -> None:
        spec = self._spec
        ours = (spec.settings.pdi_version,) if self._end.side is Side.ELEMENT else spec.expected_versions
        # A station may let the two ends differ on purpose.
        if version == spec.settings.pdi_version or version in spec.expected_versions:
            if version in ours:
                self._contact.withdraw(spec.id, "version")
            return
        text = f"the {self._partner} {verb} PDI version {version}, and ours is {', '.join(map(str, ours))}"
        self._advise("version", text, f"{self._key('pdi_version')}: {version}")

    def _compare_css(self, css: str) -> None:
        spec = self._spec
        if not (css and spec.uses_css) or css in (spec.css.hex(), spec.expected_css.hex()):
            self._contact.withdraw(spec.id, "css")
        elif spec.maintenance is None:
            self._advise("css", f"the {self._partner} has another CSS", f'{self._key("css")}: "{css}"')

    def _note_release(self) -> None:
        spec = self._spec
        if self._has_just_matched and spec.css == spec.expected_css and spec.maintenance is None:
            text = (
                "the interlocking released the PDI for maintenance after our version answer, so it "
                f'probably holds another CSS than {spec.css.hex() or "none"}. Give its CSS under "css"'
            )
            self._advise("css", text)

    def _on_error(self, data: bytes, error: TelegramError) -> None:
        if error.cause == "identifier" and error.name:
            self._compare_identifiers(data, error.name)
        elif swapped := swapped_name(self._spec, data, error):
            self._swapped = swapped
            self._judge_byte_order()
        elif error.cause in ("length", "value") and (other := self._spec.codec.other_release_for(data)):
            self._contact.keep(self._spec.id, "release", "", f"release: {other}")
        elif error.cause == "local_value":
            self._contact.keep(self._spec.id, "local_value", error.why)

    def _judge_byte_order(self) -> None:
        """The telegram's own record has told of this."""
        if self._swapped is None:
            return
        if self._has_sound_generic or self._has_sound_own:
            text = f"the {self._partner} swaps the two bytes of the message type in {self._swapped} alone"
            self._contact.keep(self._spec.id, "byte_order", text)
        else:
            other = "false" if self._spec.link.big_endian_types else "true"
            self._contact.keep(self._spec.id, "byte_order", "", f"link.big_endian_types: {other}")

    def _compare_identifiers(self, data: bytes, name: str) -> None:
        spec, is_generic = self._spec, self._spec.codec.layouts[name].generic
        seen = unpack_identifier(data[SENDER]), unpack_identifier(data[RECEIVER])
        if not all(seen) or (self._has_sound_generic if is_generic else self._has_sound_own):
            return
        element, interlocking = seen if self._partner is Side.ELEMENT else seen[::-1]
        said = f'{name} goes from "{seen[0]}" to "{seen[1]}"'
        if interlocking in spec.identifiers or element == spec.interlocking_id:
            self._advise("identifier", f"{said}: the {self._partner} has swapped sender and receiver")
        elif is_generic:
            pairs = (
                ("technical_id", element, spec.technical_id),
                ("interlocking.id", interlocking, spec.interlocking_id),
            )
            self._advise(
                "identifier", said, *(f"{key}: {_quoted(new)}" for key, new, old in pairs if new != old)
            )
        elif interlocking == spec.interlocking_id and not spec.parts:
            keys = [f"the key {_quoted(element)} in place of {_quoted(spec.id)}"]
            if spec.technical_id == spec.id:
                keys.append(f"technical_id: {_quoted(spec.id)}")
            self._advise("operational_id", said, *keys)


def _quoted(identifier: str) -> str:
    return identifier if _PLAIN_WORD.fullmatch(identifier) else json.dumps(identifier, ensure_ascii=False)
