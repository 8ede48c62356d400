"""Watches the partner's telegrams for identifiers, versions and byte orders that differ from the station."""

from collections.abc import Callable

from efes_protocol.signals import Signal
from efes_protocol.telegrams import TelegramError
from efes_sim.base.sides import Side
from efes_sim.base.trace.data import TelegramData, Values
from efes_sim.checks.first_contact.advice import JUST_AFTER, FirstContact
from efes_sim.checks.first_contact.identifiers import IdentifierAdviser, other_key
from efes_sim.checks.provocations import Provocations
from efes_sim.station.ends import PdiEnd
from efes_sim.station.ends.telegram_check import read_telegram, swapped_name

_TELEGRAM_ERRORS = ("formal_telegram_error", "content_telegram_error")
_MOST_KEPT = 8


class TelegramWatcher:
    """Follows one element. A sound telegram proves a setting right, so none is advised for it."""

    def __init__(
        self,
        end: PdiEnd,
        contact: FirstContact,
        provocations: Provocations,
        identifiers: IdentifierAdviser,
        has_telegram_fault: Callable[[], bool],
    ) -> None:
        self._end = end
        self._spec = end.spec
        self._partner = end.side.partner
        self._own_direction = end.side.direction
        self._has_telegram_fault = has_telegram_fault
        self._contact = contact
        self._provocations = provocations
        self._has_sound_generic = self._has_sound_own = False
        self._swapped: str | None = None
        self._has_just_matched = False
        self._identifiers = identifiers
        # Our element's first status report.
        self._report: list[bytes] = []
        self._reported_at: int | None = None

    def on_telegram(self, data: TelegramData) -> None:
        name, fields = data["name"], data["fields"]
        if data["direction"] == self._own_direction:
            if self._reported_at is None and self._end.side is Side.ELEMENT:
                self._note_own(data)
            return
        if name and "error" not in data:
            self._on_sound(name, fields)
        elif not self._has_telegram_fault():
            self._on_error(bytes.fromhex(data["hex"]))
        is_check = name == Signal.CD_PDI_VERSION_CHECK
        self._has_just_matched = is_check and fields.get("pdi_version") == self._spec.settings.pdi_version

    def _note_own(self, data: TelegramData) -> None:
        name = data["name"]
        if name == Signal.MSG_INITIALISATION_COMPLETED:
            self._reported_at = self._end.context.agenda.now
        elif name and not self._spec.codec.layouts[name].generic and len(self._report) < _MOST_KEPT:
            self._report.append(bytes.fromhex(data["hex"]))

    def _on_sound(self, name: str, fields: Values) -> None:
        if self._spec.codec.layouts[name].generic:
            self._has_sound_generic = True
            self._identifiers.prove(self._spec.id)
        else:
            self._has_sound_own = True
            self._contact.withdraw(self._spec.id, "operational_id")
        self._judge_byte_order()
        if self._provocations.latest:  # The partner may be answering what a fault has made.
            return
        if name == Signal.CD_PDI_VERSION_CHECK:
            self._compare_versions(fields["pdi_version"], "asks for")
        elif name == Signal.MSG_PDI_VERSION_CHECK:
            self._compare_versions(fields["pdi_version"], "has")
            if fields["result"] == "match":
                self._compare_css(fields["checksum"])
        elif name == Signal.CD_RELEASE_PDI_FOR_MAINTENANCE:
            self._note_release()
        elif name == Signal.CD_INITIALISATION_REQUEST:
            self._contact.withdraw(self._spec.id, "css")
        elif fields.get("close_reason") in _TELEGRAM_ERRORS and self._has_just_reported:
            self._explain_refusal(fields["close_reason"])

    @property
    def _has_just_reported(self) -> bool:
        now = self._end.context.agenda.now
        is_recent = self._reported_at is not None and now <= self._reported_at + JUST_AFTER
        return is_recent and not self._has_sound_own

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
        self._contact.advise_fitting(self._spec.id, "version", text, f"{self._key('pdi_version')}: {version}")

    def _compare_css(self, css: str) -> None:
        spec = self._spec
        if not (css and spec.uses_css) or css in (spec.css.hex(), spec.expected_css.hex()):
            self._contact.withdraw(spec.id, "css")
        elif spec.maintenance is None:
            self._contact.advise_fitting(
                self._spec.id, "css", f"the {self._partner} has another CSS", f'{self._key("css")}: "{css}"'
            )

    def _note_release(self) -> None:
        spec = self._spec
        if self._has_just_matched and spec.css == spec.expected_css and spec.maintenance is None:
            text = (
                "the interlocking released the PDI for maintenance after our version answer, so it "
                f'probably holds another CSS than {spec.css.hex() or "none"}. Give its CSS under "css"'
            )
            self._contact.advise_fitting(self._spec.id, "css", text)

    def _on_error(self, data: bytes) -> None:
        error = read_telegram(self._spec, self._partner, data)
        assert isinstance(error, TelegramError)
        if error.cause == "identifier" and error.name:
            self._identifiers.examine(self._spec, data, error.name, has_sound_own=self._has_sound_own)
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

    def _explain_refusal(self, reason: str) -> None:
        """The partner has found an error in our first status report."""
        spec, report = self._spec, self._report
        said = f"the {self._partner} closed the PDI connection ({reason}) just after our status report"
        settings: list[str] = []
        if reason == "formal_telegram_error" and not spec.parts and spec.technical_id != spec.id:
            settings = other_key(spec, spec.technical_id)
        elif spec.baseline == 4 and not all(map(spec.codec.other_release_for, report)):
            settings = [f"release: {2 if spec.release == 4 else 4}"]
        if settings:
            text = f"{said}. Perhaps {settings[0]} would fit"
        elif reason == "formal_telegram_error":
            names = ", ".join(spec.parts) or spec.id
            text = f"{said}. Perhaps it knows other operational identifiers than {names}"
        else:
            text = f"{said}. Perhaps it knows other aspects, channels or values than the station file has"
        self._contact.advise(spec.id, "refusal", text, *settings, is_certain=False)
