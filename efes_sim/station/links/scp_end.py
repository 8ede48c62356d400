"""Drives one end of an SCP: its timer, its retries (E6) and its frames."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence

from efes_protocol.scp import Discarded, Established, Failed, Output, Received, Scp, Terminated, Transmit
from efes_sim.base.agenda import Timer
from efes_sim.base.sides import Side
from efes_sim.base.trace.data import ScpData
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.links.multiplexer import AddressBook, Multiplexer, ScpUser
from efes_sim.station.links.pipeline import Pipeline

TIMEOUT = "timeout"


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
        if data.get("reason") == TIMEOUT:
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
