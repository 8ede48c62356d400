"""Makes the SCP end that a link's protocol needs."""

from efes_protocol.scp import Scp
from efes_protocol.scp.stub import StubInitiator, StubResponder
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.links.grpc_end import GrpcEnd
from efes_sim.station.links.multiplexer import ScpUser
from efes_sim.station.links.rasta_end import RastaEnd
from efes_sim.station.links.scp_end import ScpEnd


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
