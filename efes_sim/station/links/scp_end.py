"""Drives one end of an SCP: its timer, its retries (E6) and its frames."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Protocol

from efes_protocol.scp import Discarded, Established, Failed, Output, Received, Scp, Terminated, Transmit
from efes_sim.base.agenda import Timer
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.links.pipeline import Pipeline


class ScpUser(Protocol):
    def scp_established(self) -> None: ...
    def scp_terminated(self) -> None: ...
    def scp_received(self, telegram: bytes) -> None: ...
    def note(self, variable: str, value: Any, *, usual: Any) -> None: ...


class ScpEnd:
    def __init__(self, spec: ElementSpec, side: Side, context: Context, user: ScpUser, scp: Scp) -> None:
        self.connected = False
        self.connections_made = 0
        # Neither sends nor receives: for want of power, or while frozen.
        self.silent = self.frozen = False
        self.discarded: Counter[str] = Counter()
        self.frames_out = Pipeline()
        self.frames_in = Pipeline(self._receive)
        self._spec = spec
        self._side = side
        self._agenda = context.agenda
        self._trace = context.trace
        self._lag = context.lag
        self._user = user
        self._scp = scp
        self._timer = Timer(context.agenda, self._wake)
        self._pause = Timer(context.agenda, self._open)
        self._next_pause = 0
        self._wanted = False
        self._opened = False

    def substitute(self, scp: Scp) -> Callable[[Sequence[Output]], None]:
        """For a replay: use another SCP, which hands in its news through the function returned."""
        self._scp = scp
        return self._handle

    def want(self, wanted: bool) -> None:
        """Keep trying to connect, or keep accepting, for as long as a connection is wanted."""
        self._wanted = wanted
        if wanted:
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

    def trace_arrivals(self) -> None:
        """The partner is an outside program, whose frames nobody else can trace."""

    def _reopen(self) -> None:
        if not self._wanted or self._opened or self._pause.running:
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

    def _receive(self, frame: bytes, route: Hashable) -> None:
        if not (self.silent or self.frozen):
            self._handle(self._scp.receive(frame, route, self._agenda.now))

    def _handle(self, outputs: Sequence[Output]) -> None:
        # The user may call back at once, so the frames leave and the state is settled before it is told.
        has_news = False
        for output in outputs:
            if type(output) is Transmit:
                if not (self.silent or self.frozen):
                    self._transmit(output)
            else:
                has_news = True
                if type(output) is Established:
                    self.connected = True
                    self.connections_made += 1
                elif type(output) is Terminated or type(output) is Failed:
                    self.connected = self._opened = False
        self._timer.set(self._scp.deadline)
        if has_news:
            self._tell(outputs)
            self._reopen()

    def _tell(self, outputs: Sequence[Output]) -> None:
        for output in outputs:
            match output:
                case Received(telegram):
                    self._user.scp_received(telegram)
                case Established():
                    self._established()
                case Terminated():
                    self._terminated(output)
                case Failed(reason):
                    notes = self._advice_on(output) | self._own_share_in(reason)
                    self._record("scp", event="not connected", reason=reason, **notes)
                case Discarded():
                    self._discarded(output)

    def _transmit(self, output: Transmit) -> None:
        if self._trace.with_frames:
            self._record("frame", hex=output.frame.hex(), heartbeat=output.heartbeat)
        self.frames_out.carry(output.frame, output.route)

    def _established(self) -> None:
        self._record("scp", event="established")
        self._user.scp_established()

    def _terminated(self, output: Terminated) -> None:
        notes = self._own_share_in(output.reason)
        self._record("scp", event="terminated", reason=output.reason, by_partner=output.by_partner, **notes)
        self._user.scp_terminated()

    def _own_share_in(self, reason: str) -> dict[str, float]:
        within = self._spec.link.longest_silence
        return self._lag.blame(self._agenda.now, within) if reason == "timeout" else {}

    def _advice_on(self, failure: Failed) -> dict[str, Any]:
        return {}

    def _discarded(self, output: Discarded) -> None:
        self.discarded[output.cause] += 1
        if is_worth_a_record(count := self.discarded[output.cause]):
            self._record("discard", what="frame", cause=output.cause, hint=output.hint, count=count)

    def _record(self, kind: str, **data: object) -> None:
        self._trace.record(self._spec.id, kind, {"side": self._side.value, **data})


def is_worth_a_record(count: int) -> bool:
    """The first ten, then 20, 30 ... 100, 200 ...: a flood of junk must not become a flood of lines."""
    return not str(count)[1:].strip("0")
