"""What `check` says about RaSTA links: all that the partner must set alike."""

from collections.abc import Iterable, Iterator

from efes_protocol.scp.rasta.pdu import VERSION
from efes_sim.base.files import format_duration
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.config.link import LinkSettings

_CHECK_CODES = {
    "a": "none",
    "b": "CRC-32, polynomial 0xEE5B42FD",
    "c": "CRC-32C",
    "d": "CRC-16/KERMIT",
    "e": "CRC-16/ARC",
}
_SAFETY_CODES = {"none": "0 bytes", "half": "8 bytes of MD4", "full": "16 bytes of MD4"}


def describe_rasta(specs: Iterable[ElementSpec]) -> Iterator[str]:
    """One block for the elements whose links differ only in their own ids."""
    groups: dict[tuple[tuple[str, str], ...], list[ElementSpec]] = {}
    for spec in specs:
        if spec.link.is_rasta:
            groups.setdefault(tuple(_shared(spec.link)), []).append(spec)
    for shared, group in groups.items():
        ids = [(f"RaSTA id of {spec.id}", _id(spec.link.rasta_id_of(Side.ELEMENT))) for spec in group]
        rows = [shared[0], *ids, *shared[1:]]
        width = max(len(label) for label, _ in rows)
        yield from ("", f"RaSTA over {group[0].link.transport.upper()}; set the partner to match:")
        yield from (f"  {label:<{width}}  {value}" for label, value in rows)


def _shared(link: LinkSettings) -> Iterator[tuple[str, str]]:
    yield "RaSTA id of the interlocking", _id(link.interlocking_rasta_id)
    yield "client", f"the {link.rasta_client}, which has the lower id"
    for number, ends in enumerate(link.channel_ends(), 1):
        yield f"channel {number}", ", ".join(f"{s} {link.transport}://{ends.of(s)}" for s in BOTH_SIDES)
    yield "check code", f"{link.check_code} ({_CHECK_CODES[link.check_code]})"
    yield "safety code", f"{link.safety_code} ({_SAFETY_CODES[link.safety_code]})"
    yield "MD4 initial values A to D", " ".join(f"0x{word:08x}" for word in link.md4_initial)
    yield "version", VERSION
    times = (link.timeout, link.heartbeat, link.t_seq)
    yield "T_max, T_h, T_seq", ", ".join(map(format_duration, times))
    yield "N_sendmax, MWA", f"{link.n_sendmax}, {link.mwa}"
    yield "N_maxpacket, N_deferqueue", f"{link.n_maxpacket}, {link.n_deferqueue}"
    yield "SCI message types", f"{'high' if link.big_endian_types else 'low'} byte first"


def _id(rasta_id: int) -> str:
    return f"{rasta_id} ({rasta_id:#x})"
