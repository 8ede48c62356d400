"""Waits for a program that listens, before our end calls it."""

from collections.abc import Callable, Collection
from contextlib import closing

import trio
import zmq

from efes_sim.nodes import PdiEnd
from efes_sim.station import ElementSpec
from efes_sim.transports.stub_over_zeromq import address_to_dial
from efes_sim.transports.zeromq import ZeroMqSocket

_SECONDS_BETWEEN_LOOKS = 0.1


def can_be_awaited(ends: Collection[PdiEnd]) -> bool:
    """Only ZeroMQ shows a listener without a frame being sent."""
    return all(end.is_primary and not end.spec.link.is_rasta for end in ends)


async def until_listening(ends: Collection[PdiEnd], has_gone: Callable[[], bool]) -> None:
    """A CONNECT that left earlier would be lost, and cost the link's whole timeout."""
    with zmq.Context() as context:
        for endpoint in {end.spec.link.endpoint for end in ends}:
            with closing(ZeroMqSocket(context, zmq.DEALER, queue_length=1)) as probe:
                probe.connect(address_to_dial(endpoint))
                while not has_gone():
                    with trio.move_on_after(_SECONDS_BETWEEN_LOOKS):
                        await probe.wait_for_peer()
                        break


def time_to_settle(spec: ElementSpec) -> int:
    """It boots first, and in Baseline 3 it may lose a connection that comes before it is ready (E10)."""
    boot_time: int = getattr(spec.settings, "boot_time", 0)
    return boot_time + (spec.link.retry_pause if spec.baseline == 3 else 0)
