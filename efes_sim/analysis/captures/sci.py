"""Decodes the telegrams of one RaSTA connection, and has a monitor judge each end."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from efes_protocol.telegrams import Telegram, TelegramError
from efes_sim.analysis.captures.dialect import Dialect, GivenSci
from efes_sim.analysis.captures.single import read_single
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace.fields import with_header
from efes_sim.checks.monitor import Finding, Monitor

Emit = Callable[[str, dict[str, Any]], None]


class SciWatch:
    """Ends are named by their RaSTA ids. The first telegram that can be recognised gives them their sides."""

    def __init__(self, given: GivenSci, emit: Emit) -> None:
        self.dialect: Dialect | None = None
        self.sides: dict[int, Side] = {}
        self._given = given
        self._emit = emit
        self._monitors: list[Monitor] = []
        # Kept for the monitors, which cannot be made before the first telegram.
        self._established_at: int | None = None
        self._is_down = False

    def established(self, now: int) -> None:
        self._established_at, self._is_down = now, False
        for monitor in self._monitors:
            monitor.scp_established(now)

    def terminated(self, now: int, asked_by: int | None = None) -> None:
        self._is_down = True
        for monitor in self._monitors:
            monitor.scp_terminated(now, None if asked_by is None else self.sides[asked_by])

    def lose_track(self) -> None:
        """Telegrams may be missing, so go on as in a capture that starts here."""
        self._established_at, self._is_down = None, False
        self._monitors = []

    def wake(self, now: int) -> None:
        for monitor in self._monitors:
            monitor.wake(now)

    def telegram(self, now: int, sender: int, receiver: int, data: bytes) -> None:
        if self.dialect is None and (found := self._given.recognise(data)):
            self.dialect, side = found
            self.sides = {sender: side, receiver: side.partner}
        if self.dialect is None:
            self._established_at = None
            self._list(sender, data, self._given.read_alone(data))
            return
        self._list(sender, data, self.dialect.read(self.sides[sender], data))
        if not self._monitors and not self._is_down:
            self._monitors = [Monitor(self.dialect.profile(side), self._found) for side in BOTH_SIDES]
            if self._established_at is not None:
                self.established(self._established_at)
        for monitor in self._monitors:
            monitor.telegram(now, self.sides[sender], data)

    def _list(self, sender: int, data: bytes, reading: Telegram | TelegramError) -> None:
        side = self.sides.get(sender)
        entry = {"sender": sender, "side": side and side.value, "name": reading.name, "hex": data.hex()}
        if isinstance(reading, TelegramError):
            why = reading.why + self._hint(data, reading)
            self._emit("telegram", entry | {"error": reading.error_class, "cause": reading.cause, "why": why})
        else:
            self._emit("telegram", entry | {"fields": with_header(reading)})

    def _hint(self, data: bytes, error: TelegramError) -> str:
        if self.dialect is None and error.cause == "protocol_type":
            return "; an adjacent system or a kind of your own needs --station"
        if error.cause in ("length", "value") or error.name is None:
            other = 3 if self._given.baseline == 4 else 4
            big_endian = self.dialect.big_endian_types if self.dialect else self._given.big_endian_types
            with suppress(TelegramError):
                read_single(data, other, big_endian, None)
                return "" if self._given.station else f"; --baseline {other} would fit"
        return ""

    def _found(self, finding: Finding) -> None:
        self._emit("finding", finding.to_data())
