"""What a RaSTA end has beyond any SCP's: channels, error counters and advice."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

from efes_protocol.scp import Discarded, Failed, Output, Scp, Terminated, Transmit
from efes_protocol.scp.rasta import Cause, Ids, Rasta, what_would_fit
from efes_sim.base.agenda import Timer
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.links.pipeline import Carry
from efes_sim.station.links.scp_end import ScpEnd, ScpUser, is_worth_a_record

_CHANNELS = ("channel1", "channel2")
_TIMEOUT = "timeout"
_SILENT_SERVER = (
    "A RaSTA server does not answer what it cannot accept. Check that it runs, and that addresses, "
    "RaSTA ids, check_code, safety_code and md4_initial agree: efes-sim check lists them"
)


class RastaEnd(ScpEnd):
    """Routes count the channels from 0. All that users see counts from 1."""

    _scp: Rasta

    def __init__(self, spec: ElementSpec, side: Side, context: Context, user: ScpUser) -> None:
        link = spec.link
        ids = link.rasta_id_of(side), link.rasta_id_of(side.partner)
        random = context.nonces(f"{spec.id}/{side}")
        super().__init__(spec, side, context, user, Rasta(*ids, link.rasta_settings(), random=random))
        self._unplugged: frozenset[int] = frozenset()
        self._timeouts_in_a_row = 0
        self._reports_health = side is Side.ELEMENT and spec.is_field_element
        self._channel_check = Timer(context.agenda, self._check_channels)
        self._counter_report = Timer(context.agenda, self._report_counters)

    def substitute(self, scp: Scp) -> Callable[[Sequence[Output]], None]:
        self._reports_health = False  # The stand-in has neither channels nor counters.
        return super().substitute(scp)

    def unplug(self, channels: frozenset[int]) -> None:
        self._unplugged = channels

    def trace_arrivals(self) -> None:
        self.frames_in.insert(self._trace_arrival, first=True)

    def turn_away(self, frame: bytes, cause: Cause) -> None:
        """Count a stranger's frame. It is kept from the layers, where it would use up a sequence number."""
        if not (self.silent or self.frozen):
            scp = self._scp
            scp.discards[cause] += 1
            is_shown = is_worth_a_record(self.discarded[cause.value] + 1)
            expected = Ids(scp.own_id, scp.partner_id)
            hint = what_would_fit(frame, scp.settings.codes, expected) if is_shown else ""
            self._discarded(Discarded(cause.value, hint))

    def record_frame(self, sender: Side, frame: bytes, route: Hashable, **more: object) -> None:
        if self._trace.with_rasta_frames or self._trace.with_frames:
            assert isinstance(route, int)
            data = {"side": sender.value, "channel": route + 1, "hex": frame.hex(), **more}
            self._trace.record(self._spec.id, "frame", data)

    def _trace_arrival(self, onward: Carry, frame: bytes, route: Hashable) -> None:
        self.record_frame(self._side.partner, frame, route)
        onward(frame, route)

    def _transmit(self, output: Transmit) -> None:
        frame, route, heartbeat = output
        if route not in self._unplugged:
            if self._trace.with_rasta_frames or self._trace.with_frames:
                self.record_frame(self._side, frame, route, heartbeat=heartbeat)
            self.frames_out.carry(frame, route)

    def _receive(self, frame: bytes, route: Hashable) -> None:
        if not (self.silent or self.frozen or route in self._unplugged) and (
            outputs := self._scp.receive(frame, route, self._agenda.now)
        ):
            self._handle(outputs)
        else:
            self._timer.set(self._scp.deadline)

    def _established(self) -> None:
        self._timeouts_in_a_row = 0
        if self._reports_health:
            self._channel_check.start(self._scp.settings.t_h)
        super()._established()

    def _terminated(self, output: Terminated) -> None:
        # After an orderly end, silence says nothing about the channels.
        self._channel_check.cancel()
        if self._reports_health and output.reason == _TIMEOUT and not output.by_partner:
            self._channel_check.start(self._scp.settings.t_max)
        super()._terminated(output)

    def _advice_on(self, failure: Failed) -> dict[str, Any]:
        """Not on the first timeout, which is usual while the partner boots."""
        self._timeouts_in_a_row += self._scp.initiator and failure.reason == _TIMEOUT
        count = self._timeouts_in_a_row
        return {"hint": _SILENT_SERVER} if count == 2 or (count >= 10 and is_worth_a_record(count)) else {}

    def _discarded(self, output: Discarded) -> None:
        super()._discarded(output)
        if self._reports_health and not self._counter_report.running:
            self._counter_report.start(self._scp.settings.t_seq)  # One report for a burst.

    def _check_channels(self) -> None:
        for channel, is_up in enumerate(self._scp.channels_up(self._agenda.now)):
            self._user.note(_CHANNELS[channel], "up" if is_up else "down", usual="up")
        if self.connected:
            self._channel_check.start(self._scp.settings.t_max // 3)

    def _report_counters(self) -> None:
        for name, count in self._scp.error_counters.items():
            self._user.note(name, count, usual=0)
