"""Makes sure that the system lets this process open all the sockets of a station.

Otherwise the last listeners might open, and then fail in silence to accept their connections.
"""

import sys

from efes_sim.base.files import InputError
from efes_sim.station.simulation import Simulation

# For traces, Python's imports, and the clients of the control API.
_SPARE_FILES = 64
# So many fit the usual limits, of which the lowest is 256.
_FEW_SOCKETS = 100
# Beside its connection, a ZeroMQ socket has a mailbox: one descriptor on Linux, and elsewhere two.
_FILES_OF_A_MAILBOX = 1 if sys.platform == "linux" else 2


def make_room_for_sockets(simulation: Simulation) -> None:
    """Raise the limit of open files as far as the station needs. Raises InputError if that is not allowed."""
    sockets = _count_descriptors(simulation)
    if sys.platform == "win32" or sockets <= _FEW_SOCKETS:
        return
    import resource

    import psutil

    needed = psutil.Process().num_fds() + sockets + _SPARE_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or needed <= soft:
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
    except (ValueError, OSError):
        raise InputError(
            f"this station's addresses need {needed:,} open files, but the system allows "
            f"{max(soft, hard):,}. Let elements share an address, or raise the limit (ulimit -n)."
        ) from None


def _count_descriptors(simulation: Simulation) -> int:
    """Count the listeners, and one connection for each partner."""
    descriptors: dict[object, int] = {}
    for end in simulation.ends():
        link, side = end.spec.link, end.side
        if link.is_stub:
            descriptors[side, link.endpoint] = _FILES_OF_A_MAILBOX + (1 if end.is_primary else 2)
        elif link.is_grpc:
            # A connection that is being closed may overlap with the next.
            descriptors[side, link.endpoint, link.rasta_id] = 2
            descriptors[side, link.endpoint] = 1
        for channel, addresses in enumerate(link.channel_ends()):
            if link.transport == "udp" or link.rasta_client is not side:
                descriptors[side, channel, addresses.of(side)] = 1
            if link.ip_protocol == "tcp":
                descriptors[side, channel, addresses.of(side), addresses.of(side.partner)] = 1
    return sum(descriptors.values())
