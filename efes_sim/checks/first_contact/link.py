"""Watches the first frames of a link: their codes and ids, who connects, and why a connection ends."""

import math
from collections.abc import Hashable

from efes_protocol.scp.rasta import Ids, guess_codes, ids_of, is_connection_request
from efes_protocol.scp.rasta.codes import SafetyCode
from efes_protocol.signals import Signal
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import format_duration
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import ScpData, TelegramData
from efes_sim.base.trace.text import describe_telegram, seconds
from efes_sim.checks.first_contact.advice import JUST_AFTER, FirstContact
from efes_sim.checks.monitor.adapter import ASKED_FOR
from efes_sim.checks.provocations import StationProvocations
from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.pipeline import Carry

# Guessing the codes of a frame is slow, so a flood gets only this many guesses.
_MOST_GUESSES = 20
# Public RaSTA stacks come with this T_max, and with a heartbeat of 2 s.
_LONG_TIMEOUT = 10 * SECOND
# After these the partner has to send its next step.
_NEEDS_REPLY = (Signal.CD_PDI_VERSION_CHECK, Signal.MSG_PDI_VERSION_CHECK, Signal.CD_INITIALISATION_REQUEST)


class LinkWatcher:
    """Follows one SCP end until a connection has lasted, which proves the settings of the link right."""

    def __init__(self, end: PdiEnd, contact: FirstContact, provocations: StationProvocations) -> None:
        self._end = end
        self._link = end.spec.link
        self._element = end.spec.id
        self._partner = end.side.partner
        self._contact = contact
        self._provocations = [provocations.of[each.spec.id] for each in end.controller]
        self._agenda = end.context.agenda
        self._guesses_left = _MOST_GUESSES
        self._is_proven = False
        self._connected_at: int | None = None
        self._heard_at = self._longest_silence = 0
        self._has_kept_pace = False
        self._has_spoken: set[str] = set()
        # The last telegram of the present connection, if it was ours: when, whose, and what.
        self._last_word: tuple[int, str, TelegramData] | None = None
        end.scp.frames_in.insert(self._on_frame, first=True)
        end.scp.on_stranger = self._examine

    def _on_frame(self, forward: Carry, frame: bytes, path: Hashable) -> None:
        now = self._agenda.now
        if self._connected_at is None:
            self._examine(frame)
        elif now - self._connected_at > 2 * self._link.longest_silence + self._longest_silence:
            self._prove()
        else:
            silence = now - self._heard_at
            self._longest_silence = max(self._longest_silence, silence)
            self._has_kept_pace |= self._link.heartbeat // 2 < silence < self._link.heartbeat * 3 // 2
        self._heard_at = now
        forward(frame, path)

    def _prove(self) -> None:
        if not self._is_proven:  # Frames that were under way still come here.
            self._is_proven = True
            self._end.scp.frames_in.remove(self._on_frame)
            self._end.scp.on_stranger = lambda frame: None
            self._contact.withdraw(self._element, "timing")

    def _examine(self, frame: bytes) -> None:
        """Keep the settings that fit a RaSTA frame. The `discard` record has told of them."""
        ids = ids_of(frame)
        if not (self._link.is_rasta and ids and self._guesses_left) or self._end.scp.connections_made:
            return
        self._guesses_left -= 1
        ours = self._link.rasta_settings().codes
        if (theirs := guess_codes(frame, filter(None, [ours.md4_initial]))) is None:
            return
        fitting = {"check_code": theirs.check_code, "safety_code": theirs.safety_code}
        settings = [f"link.{key}: {value}" for key, value in fitting.items() if value != getattr(ours, key)]
        if theirs.md4_initial is None:
            self._contact.keep_until_connected(
                self._element, "md4", "the partner has other MD4 initial values (md4_initial)"
            )
        elif theirs.safety_code is not SafetyCode.NONE and theirs.md4_initial != ours.md4_initial:
            words = ", ".join(f"0x{word:08x}" for word in theirs.md4_initial)
            settings.append(f"link.md4_initial: [{words}]")
        settings += self._ids_that_fit(ids)
        if settings:
            self._contact.keep_until_connected(self._element, "frames", "", *settings)
        if is_connection_request(frame) and self._client_with(ids) != self._partner:
            self._contact.keep_until_connected(self._element, "client", "", f"link.client: {self._partner}")

    def _ids_that_fit(self, ids: Ids) -> list[str]:
        seen = {self._end.side: ids.receiver, self._partner: ids.sender}
        return [
            f"link.{'' if side == 'element' else 'interlocking_'}rasta_id: {rasta_id:#x}"
            for side, rasta_id in seen.items()
            if rasta_id != self._link.rasta_id_of(side)
        ]

    def _client_with(self, ids: Ids) -> str:
        return self._link.client or (self._partner if ids.sender < ids.receiver else self._end.side)

    def on_record(self, record: Record) -> None:
        if record.kind == "telegram" and record.element:
            is_ours = record.data["direction"] == self._end.side.direction
            self._last_word = (record.time, record.element, record.data) if is_ours else None
            if not is_ours:
                self._has_spoken.add(record.element)
            elif record.data["fields"].get("close_reason") == "timeout":
                self._explain_no_answer(record.element)
        elif record.kind != "scp" or record.element != self._element:
            return
        elif record.data["event"] == "established":
            self._connected_at = self._heard_at = record.time
            self._last_word = None
        elif record.data["event"] == "terminated":
            if not self._is_provoked and "own_lag" not in record.data:
                self._explain(record.data)
            self._connected_at = None

    @property
    def _is_provoked(self) -> bool:
        return any(each.latest for each in self._provocations)

    def _explain_no_answer(self, element: str) -> None:
        if element not in self._has_spoken and not self._is_provoked:
            text = (
                f"the {self._partner} did not answer our version check. It ignores one that it cannot read, "
                "so compare type, technical_id, interlocking.id and link.big_endian_types with its settings"
            )
            self._contact.advise(element, "no_answer", text)

    def _explain(self, ending: ScpData) -> None:
        is_timeout, by_partner = ending["reason"] == "timeout", ending["by_partner"]
        if by_partner and not is_timeout:
            how = "ended the connection" + ("" if ending["reason"] in ASKED_FOR else f" ({ending['reason']})")
            self._explain_leaving(self._agenda.now, how)
        elif not is_timeout or self._is_proven:
            return
        elif by_partner:
            self._explain_its_timeout()
        elif self._is_reply_due or (self._has_kept_pace and self._last_word):
            self._explain_leaving(self._heard_at, "fell silent")
        elif not self._has_kept_pace:
            self._explain_our_timeout()

    @property
    def _is_reply_due(self) -> bool:
        return self._last_word is not None and self._last_word[2]["name"] in _NEEDS_REPLY

    def _explain_leaving(self, left_at: int, how: str) -> None:
        if self._last_word is None:
            return
        sent_at, element, telegram = self._last_word
        name, fields = telegram["name"], telegram["fields"]
        is_handshake = name in (*_NEEDS_REPLY, Signal.MSG_INITIALISATION_COMPLETED)
        if not is_handshake or left_at > sent_at + JUST_AFTER or fields.get("result") == "no_match":
            return
        what = "status report" if name == Signal.MSG_INITIALISATION_COMPLETED else describe_telegram(telegram)
        text = f"the {self._partner} {how} just after our {what}. Perhaps it does not accept that"
        if name == Signal.MSG_PDI_VERSION_CHECK:
            text += (
                ': it may hold another "css", or expect other bytes than result, version, length, checksum'
            )
        self._contact.advise(element, "leaving", f"{text}. Look at its log")

    def _explain_our_timeout(self) -> None:
        link, silence = self._link, self._agenda.now - self._heard_at
        key = "t_max" if link.is_rasta else "timeout"
        if self._longest_silence > link.heartbeat:
            # By Eu.SCI.247, T_max is above three heartbeats, with a margin.
            timeout = math.ceil(4 * self._longest_silence / SECOND) * SECOND
            setting = f"link.{key}: {format_duration(max(timeout, 2 * link.timeout))}"
            text = (
                f"the {self._partner}'s frames came up to {seconds(self._longest_silence)} apart, which is "
                f"too slow for our {format_duration(link.timeout)}, so {setting} would fit"
            )
            self._contact.advise(self._element, "timing", text, setting)
        elif silence > 2 * link.heartbeat:
            setting = f"link.{key}: {format_duration(max(_LONG_TIMEOUT, 5 * link.timeout))}"
            text = (
                f"the {self._partner} sent no heartbeat for {seconds(silence)}, and we expect one every "
                f"{format_duration(link.heartbeat)}. If it still runs, its heartbeat is slower. Try {setting}"
            )
            self._contact.advise(self._element, "timing", text, setting, is_certain=False)

    def _explain_its_timeout(self) -> None:
        """Its T_max is at most the age of the connection, and at most one heartbeat of each end."""
        assert self._connected_at is not None
        link = self._link
        limit = min(self._agenda.now - self._connected_at, link.heartbeat + self._longest_silence)
        heartbeat = max(MILLISECOND, min(limit, link.heartbeat) // 4 // MILLISECOND * MILLISECOND)
        setting = f"link.heartbeat: {format_duration(heartbeat)}"
        text = (
            f"the {self._partner} ended the connection for a timeout. If our frames reach it, its T_max is "
            f"too short for our heartbeat of {format_duration(link.heartbeat)}. Try {setting}"
        )
        self._contact.advise(self._element, "timing", text, setting, is_certain=False)
