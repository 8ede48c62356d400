"""Drives one end of a RaSTA link."""

from collections.abc import Callable, Hashable, Sequence

from efes_protocol.scp import Discarded, Failed, Output, Scp, Terminated, Transmit
from efes_protocol.scp.rasta import Cause, Ids, Rasta, what_would_fit
from efes_protocol.scp.rasta.end import BOTH_CONNECT
from efes_sim.base.agenda import Timer
from efes_sim.base.sides import Side
from efes_sim.base.trace.data import FrameData
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.links.multiplexer import ScpUser
from efes_sim.station.links.pipeline import Carry
from efes_sim.station.links.scp_end import TIMEOUT, ScpEnd, should_log_count

_CHANNELS = ("channel1", "channel2")
_SILENT_SERVER = (
    "A RaSTA server does not answer what it cannot accept. Check that it runs, and that addresses, "
    "RaSTA ids, check_code, safety_code and md4_initial agree: efes-sim check lists them"
)


class RastaEnd(ScpEnd):
    """An end of a RaSTA link. It adds channels, error counters and advice.

    Inside, channels count from 0. All that users see counts from 1.
    """

    _scp: Rasta

    def __init__(self, spec: ElementSpec, side: Side, context: Context, user: ScpUser) -> None:
        link = spec.link
        ids = link.rasta_id_of(side), link.rasta_id_of(side.partner)
        random = context.nonces(f"{spec.id}/{side}")
        scp = Rasta(*ids, link.rasta_settings(), random=random, is_client=link.rasta_client is side)
        super().__init__(spec, side, context, user, scp)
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

    def trace_incoming_frames(self) -> None:
        self.frames_in.insert(self._trace_incoming_frame, first=True)

    def turn_away(self, frame: bytes, cause: Cause) -> None:
        """Count a stranger's frame. It is kept from the layers, where it would use up a sequence number."""
        if not (self.muted or self.frozen):
            scp = self._scp
            scp.discards[cause] += 1
            self.on_stranger(frame)
            is_shown = should_log_count(self.discarded[cause.value] + 1)
            expected = Ids(scp.own_id, scp.partner_id)
            hint = what_would_fit(frame, scp.settings.codes, expected) if is_shown else ""
            self._discarded(Discarded(cause.value, hint))

    def record_frame(self, sender: Side, frame: bytes, path: Hashable, heartbeat: bool | None = None) -> None:
        if self._trace.with_rasta_frames or self._trace.with_frames:
            assert isinstance(path, int)
            data: FrameData = {"side": sender.value, "channel": path + 1, "hex": frame.hex()}
            if heartbeat is not None:
                data["heartbeat"] = heartbeat
            self._record("frame", data)

    def _trace_incoming_frame(self, onward: Carry, frame: bytes, path: Hashable) -> None:
        self.record_frame(self._side.partner, frame, path)
        onward(frame, path)

    def _transmit(self, output: Transmit) -> None:
        frame, path, heartbeat = output
        if path not in self._unplugged:
            if self._trace.with_rasta_frames or self._trace.with_frames:
                self.record_frame(self._side, frame, path, heartbeat=heartbeat)
            self.frames_out.carry(frame, path)

    def _receive(self, frame: bytes, path: Hashable) -> None:
        if self._context.waiting_inputs and self._inbox.is_busy:
            self._inbox.submit(self._receive, frame, path)
        elif not (self.muted or self.frozen or path in self._unplugged) and (
            outputs := self._scp.receive(frame, path, self._agenda.now)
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
        if self._reports_health and output.reason == TIMEOUT and not output.by_partner:
            self._channel_check.start(self._scp.settings.t_max)
        super()._terminated(output)

    def _advice_on(self, failure: Failed) -> str | None:
        """Return a hint, but not on the first timeout, which is usual while the partner boots."""
        if isinstance(self._scp, Rasta) and self._scp.has_met_client:
            return self._both_connect
        if self._scp.initiator and failure.reason == TIMEOUT:
            self._timeouts_in_a_row += 1
        count = self._timeouts_in_a_row
        if count == 2 or (count >= 10 and should_log_count(count)):
            return _SILENT_SERVER
        return None

    def _discarded(self, output: Discarded) -> None:
        if output.hint == BOTH_CONNECT:
            output = output._replace(hint=self._both_connect)
        super()._discarded(output)
        if self._reports_health and not self._counter_report.running:
            self._counter_report.start(self._scp.settings.t_seq)  # One report for a burst.

    @property
    def _both_connect(self) -> str:
        return f"{BOTH_CONNECT}, so link.client: {self._side.partner} would fit"

    def _check_channels(self) -> None:
        for channel, is_up in enumerate(self._scp.channels_up(self._agenda.now)):
            self._user.publish_if_unusual(_CHANNELS[channel], "up" if is_up else "down", usual="up")
        if self.connected:
            self._channel_check.start(self._scp.settings.t_max // 3)

    def _report_counters(self) -> None:
        for name, count in self._scp.error_counters.items():
            self._user.publish_if_unusual(name, count, usual=0)
