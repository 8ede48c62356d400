"""Drives one end of a gRPC stream."""

from collections.abc import Hashable, Sequence

from efes_protocol.scp import Output, Transmit
from efes_protocol.scp.grpc.stream import GrpcStream, end_frame, is_packet
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.links.multiplexer import ScpUser
from efes_sim.station.links.scp_end import ScpEnd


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
