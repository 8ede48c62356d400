"""Drives one end of an SCP, the stub, RaSTA or a gRPC stream: its timer, its retries (E6) and its frames."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence

from efes_protocol.scp import Discarded, Established, Failed, Output, Received, Scp, Terminated, Transmit
from efes_protocol.scp.grpc.stream import GrpcStream, end_frame, is_packet
from efes_protocol.scp.rasta import Cause, Ids, Rasta, what_would_fit
from efes_protocol.scp.rasta.end import BOTH_CONNECT
from efes_protocol.scp.stub import StubInitiator, StubResponder
from efes_sim.base.agenda import Timer
from efes_sim.base.sides import Side
from efes_sim.base.trace.data import FrameData, ScpData
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.links.multiplexer import AddressBook, Multiplexer, ScpUser
from efes_sim.station.links.pipeline import Carry, Pipeline


class ScpEnd:
    """One end of a link. It wraps an SCP, which is pure logic, and gives it frames, the time and a timer.

    Three things drive it: frames from `frames_in`, its timers, and its user's `send`, `close` and
    `set_enabled`. It answers heartbeats by itself. Only a telegram, or the start or end of a connection,
    goes to the user's inbox. The ends of a multi-element controller all hold the same one; see `share`.
    """

    def __init__(self, spec: ElementSpec, side: Side, context: Context, user: ScpUser, scp: Scp) -> None:
        self.connected = False
        self.connections_made = 0
        # Neither sends nor receives: for want of power, or while frozen.
        self.muted = self.frozen = False
        self.discarded: Counter[str] = Counter()
        self.frames_out = Pipeline()
        self.frames_in = Pipeline(self._receive)
        self.on_stranger: Callable[[bytes], object] = lambda frame: None
        """Gets each frame that has other ids than this end, but was probably meant for it."""
        self.addresses: AddressBook | None = None
        """The elements on this connection, if there are several."""
        self._elements = [spec.id]
        self._spec = spec
        self._side = side
        self._context = context
        self._agenda = context.agenda
        self._trace = context.trace
        self._record = context.trace.recorder_for(spec.id)
        self._user = user
        self._inbox = user.inbox
        self._scp = scp
        self._timer = Timer(context.agenda, self._wake)
        self._pause = Timer(context.agenda, self._open)
        self._next_pause = 0
        self._enabled = False
        self._opened = False

    def share(self, users: Sequence[tuple[ElementSpec, ScpUser]]) -> None:
        """Before the start: serve all these users. Frames are traced only for the first one."""
        self._user = multiplexer = Multiplexer(self._side, self._context, users)
        self._inbox, self.addresses = multiplexer.inbox, multiplexer.addresses
        self._elements = [spec.id for spec, _ in users]

    def substitute(self, scp: Scp) -> Callable[[Sequence[Output]], None]:
        """Use another SCP, for a replay. Return the function through which that SCP hands in its outputs."""
        self._scp = scp
        return self._handle

    def set_enabled(self, enabled: bool) -> None:
        """Keep trying to connect, or keep accepting, for as long as the end is enabled."""
        self._enabled = enabled
        if enabled:
            self._reopen()
            return
        self._pause.cancel()
        # An attempt that is under way runs on, since the partner may already have accepted it.
        if not self.connected and not self._scp.initiator:
            self.close()

    def send(self, telegram: bytes) -> None:
        self._handle(self._scp.send(telegram, self._agenda.now))

    def close(self) -> None:
        if self._opened:
            self._opened = False
            self._handle(self._scp.close(self._agenda.now))
            self._reopen()

    def unplug(self, channels: frozenset[int]) -> None:
        """Cut these channels, counted from 0, and no others. An SCP without channels uses any cable."""

    def trace_incoming_frames(self) -> None:
        """Trace the frames that arrive, because a program under test has sent them."""

    def _reopen(self) -> None:
        if not self._enabled or self._opened or self._pause.running:
            return
        if self._scp.initiator:
            self._pause.start(self._next_pause)
            self._next_pause = self._spec.link.retry_pause
        else:
            self._open()

    def _open(self) -> None:
        self._opened = True
        self._handle(self._scp.open(self._agenda.now))

    def _wake(self) -> None:
        self._handle(self._scp.wake(self._agenda.now))

    def _receive(self, frame: bytes, path: Hashable) -> None:
        # The user may answer its earlier input by ending the connection. In virtual time the first test is
        # enough, and it touches no memory of this end.
        if self._context.waiting_inputs and self._inbox.is_busy:
            self._inbox.submit(self._receive, frame, path)
        elif not (self.muted or self.frozen):
            self._handle(self._scp.receive(frame, path, self._agenda.now))

    def _handle(self, outputs: Sequence[Output]) -> None:
        # The user may call back at once, so the frames leave and the state is settled before it is told.
        has_news = concerns_user = False
        for output in outputs:
            if type(output) is Transmit:
                if not (self.muted or self.frozen):
                    self._transmit(output)
            else:
                has_news = True
                if type(output) is not Discarded and type(output) is not Failed:
                    concerns_user = True
                if type(output) is Established:
                    self.connected = True
                    self.connections_made += 1
                elif type(output) is Terminated or type(output) is Failed:
                    self.connected = self._opened = False
        self._timer.set(self._scp.deadline)
        if concerns_user:
            self._inbox.submit(self._tell, outputs)
        elif has_news:
            self._tell(outputs)

    def _tell(self, outputs: Sequence[Output]) -> None:
        for output in outputs:
            match output:
                case Received(telegram):
                    self._user.scp_received(telegram)
                case Established():
                    self._established()
                case Terminated():
                    self._terminated(output)
                case Failed():
                    self._failed(output)
                case Discarded():
                    self._discarded(output)
        self._reopen()

    def _transmit(self, output: Transmit) -> None:
        if self._trace.with_frames:
            self._record(
                "frame", {"side": self._side.value, "hex": output.frame.hex(), "heartbeat": output.heartbeat}
            )
        self.frames_out.carry(output.frame, output.route)

    def _established(self) -> None:
        self._record_scp({"side": self._side.value, "event": "established"})
        self._user.scp_established()

    def _terminated(self, output: Terminated) -> None:
        self._record_scp(
            {
                "side": self._side.value,
                "event": "terminated",
                "reason": output.reason,
                "by_partner": output.by_partner,
            }
        )
        self._user.scp_terminated()

    def _failed(self, output: Failed) -> None:
        data: ScpData = {"side": self._side.value, "event": "not connected", "reason": output.reason}
        if hint := self._advice_on(output):
            data["hint"] = hint
        self._record_scp(data)

    def _record_scp(self, data: ScpData) -> None:
        """Trace an event for each element. A timeout says if the simulator itself was late."""
        if data.get("reason") == _TIMEOUT:
            data = {**data, **self._context.lag.annotation(self._agenda.now, self._spec.link.longest_silence)}
        for element in self._elements:
            self._trace.record(element, "scp", data)

    def _advice_on(self, failure: Failed) -> str | None:
        return None

    def _discarded(self, output: Discarded) -> None:
        self.discarded[output.cause] += 1
        if should_log_count(count := self.discarded[output.cause]):
            self._record(
                "discard",
                {
                    "side": self._side.value,
                    "what": "frame",
                    "cause": output.cause,
                    "hint": output.hint,
                    "count": count,
                },
            )


def should_log_count(count: int) -> bool:
    """Return True for 1 to 10, then 20, 30 ... 100, 200 ... A flood must not become a flood of lines."""
    step = 1
    while count >= 10 * step:
        step *= 10
    return count % step == 0


_CHANNELS = ("channel1", "channel2")
_TIMEOUT = "timeout"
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
        if self._reports_health and output.reason == _TIMEOUT and not output.by_partner:
            self._channel_check.start(self._scp.settings.t_max)
        super()._terminated(output)

    def _advice_on(self, failure: Failed) -> str | None:
        """Return a hint, but not on the first timeout, which is usual while the partner boots."""
        if isinstance(self._scp, Rasta) and self._scp.has_met_client:
            return self._both_connect
        if self._scp.initiator and failure.reason == _TIMEOUT:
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


class GrpcEnd(ScpEnd):
    """Where another end would fall silent, this one cuts its stream.

    Every judge relies on the SCP to tell both ends of a dead link. Without heartbeats, only the end of the
    stream can do that.
    """

    def __init__(self, spec: ElementSpec, side: Side, context: Context, user: ScpUser) -> None:
        # A replay puts another SCP in its place. This one then stays closed, and a cut does nothing.
        self._stream = GrpcStream(is_client=spec.link.grpc_listener is not side)
        self._is_muted = self._is_frozen = False
        self._partitions = 0
        super().__init__(spec, side, context, user, self._stream)

    @property
    def muted(self) -> bool:
        return self._is_muted

    @muted.setter
    def muted(self, is_muted: bool) -> None:
        if is_muted != self._is_muted:
            self._is_muted = is_muted
            self._update_cut()

    @property
    def frozen(self) -> bool:
        return self._is_frozen

    @frozen.setter
    def frozen(self, is_frozen: bool) -> None:
        if is_frozen != self._is_frozen:
            self._is_frozen = is_frozen
            self._update_cut()

    def set_partitioned(self, is_partitioned: bool) -> None:
        """Note that a `partition` has started or ended. Several may overlap."""
        self._partitions += 1 if is_partitioned else -1
        self._update_cut()

    def fail_attempt(self, route: Hashable, reason: str) -> None:
        """End an attempt that has met no partner. It is kept from `frames_in`, where it would show one."""
        self._receive(end_frame(reason), route)

    def _update_cut(self) -> None:
        self._stream.set_cut(self._is_muted or self._is_frozen or self._partitions > 0, self._agenda.now)
        self._timer.set(self._scp.deadline)

    def _receive(self, frame: bytes, path: Hashable) -> None:
        if self._context.waiting_inputs and self._inbox.is_busy:
            self._inbox.submit(self._receive, frame, path)
        else:
            self._handle(self._scp.receive(frame, path, self._agenda.now))

    def _handle(self, outputs: Sequence[Output]) -> None:
        # A stream that is cut gives only an END, and that must leave even though this end is silent.
        if self._is_muted or self._is_frozen:
            for output in outputs:
                if type(output) is Transmit:
                    self._transmit(output)
        super()._handle(outputs)

    def _transmit(self, output: Transmit) -> None:
        if is_packet(output.frame):
            super()._transmit(output)
        else:  # These bytes are on no wire, so the trace does not get them.
            self.frames_out.carry(output.frame, output.route)


def make_scp_end(spec: ElementSpec, side: Side, context: Context, user: ScpUser) -> ScpEnd:
    if spec.link.is_rasta:
        return RastaEnd(spec, side, context, user)
    if spec.link.is_grpc:
        return GrpcEnd(spec, side, context, user)
    return ScpEnd(spec, side, context, user, _make_stub(spec, side, context))


def _make_stub(spec: ElementSpec, side: Side, context: Context) -> Scp:
    link = spec.link
    if side is not spec.primary_side:
        return StubResponder(spec.id, link.heartbeat, link.timeout)
    numbers = context.nonces(spec.id)
    return StubInitiator(spec.id, link.heartbeat, link.timeout, lambda: numbers.getrandbits(32))
