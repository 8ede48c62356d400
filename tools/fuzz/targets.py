"""Each target reads any bytes, and may raise nothing. A fuzzer cannot guess a check code, so we add those."""

import gzip
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from random import Random
from typing import NamedTuple
from zlib import crc32

from efes_protocol.scp import Scp, Transmit, rasta, stub, stub_frames
from efes_protocol.scp.grpc.packets import MAX_PACKET, PacketError, PacketReader, pack_packet
from efes_protocol.telegrams import INTERFACES, TelegramError, codec, decode
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.analysis.captures.writer import write_pcapng
from efes_sim.analysis.replay.inputs import Inputs
from efes_sim.base import bundled
from efes_sim.base.files import InputError, read
from efes_sim.base.files.file_kinds import kind_of
from efes_sim.base.trace.file import TraceWriter, read_trace
from efes_sim.cli.import_ import imported
from efes_sim.station.config import finished_station
from efes_sim.testbench.campaign import read_campaign
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import read_scenarios
from efes_sim.testbench.scenario.reader import collect_scenarios

_BETWEEN_FRAMES = b"|~|"
_RASTA = rasta.Settings(first_sequence_number=1, safety_code=rasta.SafetyCode.NONE)


class Target(NamedTuple):
    read: Callable[[bytes, Path], None]
    seeds: Callable[[Path], Iterator[bytes]]


def _telegram(data: bytes, folder: Path) -> None:
    for baseline in (3, 4):
        with suppress(TelegramError):
            decode(data, baseline)


def _telegram_seeds(folder: Path) -> Iterator[bytes]:
    for interface in INTERFACES.values():
        for layout in (each for baseline in (3, 4) for each in codec(interface, baseline).layouts.values()):
            head = bytes([interface.byte]) + layout.message_type.to_bytes(2, "little")
            for size in (0, 1, 2, 4, 18):
                yield head + b"EIL01".ljust(20, b"_") + b"W1".ljust(20, b"_") + b"\1" * size


def _handshake(client: Scp, server: Scp) -> list[bytes]:
    """Connect the two, and return their frames."""
    server.open(0)
    waiting, frames = [(server, output) for output in client.open(0)], []
    for end, output in waiting:
        if isinstance(output, Transmit):
            frames.append(output.frame)
            other = client if end is server else server
            waiting += [(other, answer) for answer in end.receive(output.frame, output.route, 0)]
    return frames


def _feed(ends: tuple[Scp, Scp], data: bytes, dress: Callable[[bytes], bytes]) -> None:
    if len(data) % 2:
        _handshake(*ends)
    else:
        for end in ends:
            end.open(0)
    for number, piece in enumerate(data.split(_BETWEEN_FRAMES)):
        now = number * 150 * MILLISECOND
        for end in ends:
            end.receive(piece, 1, now)
            end.receive(dress(piece), 0, now)
            end.wake(now)


def _grpc(data: bytes, folder: Path) -> None:
    reader = PacketReader()
    with suppress(PacketError):
        for piece in data.split(_BETWEEN_FRAMES):
            for telegram in reader.feed(piece):
                assert len(telegram) < MAX_PACKET
                assert list(PacketReader().feed(pack_packet(telegram))) == [telegram]


def _grpc_seeds(folder: Path) -> Iterator[bytes]:
    packet = pack_packet(next(_telegram_seeds(folder)))
    yield packet + packet[:9] + _BETWEEN_FRAMES + packet[9:]
    unknown_fields = bytes.fromhex("10 9601 1d 01020304 21 0102030405060708 2b 0a00 2c")
    for flag, message in ((0, unknown_fields + packet[5:]), (1, gzip.compress(packet[5:], mtime=0))):
        yield bytes([flag]) + len(message).to_bytes(4, "big") + message


def _stub_ends() -> tuple[Scp, Scp]:
    times = 300 * MILLISECOND, SECOND
    return stub.StubInitiator("W1", *times, lambda: 1), stub.StubResponder("W1", *times)


def _with_crc(body: bytes) -> bytes:
    return body + crc32(body).to_bytes(4, "little")


def _stub(data: bytes, folder: Path) -> None:
    stub_frames.refuse_unknown(_with_crc(data))
    _feed(_stub_ends(), data, _with_crc)


def _stub_seeds(folder: Path) -> Iterator[bytes]:
    yield _BETWEEN_FRAMES.join(frame[:-4] for frame in _handshake(*_stub_ends()))
    for kind in stub_frames.Kind:
        yield stub_frames.build_frame(kind, b"W1".ljust(20, b"_"), 1, 2, 1, b"\0")[:-4]


def _rasta_ends() -> tuple[Scp, Scp]:
    return rasta.Rasta(1, 2, _RASTA, random=Random(0)), rasta.Rasta(2, 1, _RASTA, random=Random(0))


def _with_lengths(frame: bytes) -> bytes:
    outer, inner = (max(0, len(frame) - less).to_bytes(2, "little") for less in (0, 8))
    return outer + frame[2:8] + inner + frame[10:]


def _rasta(data: bytes, folder: Path) -> None:
    rasta.StreamSplitter().feed(data)
    frame = _with_lengths(data)
    rasta.telegrams_in(frame, _RASTA.codes)
    rasta.what_would_fit(frame, rasta.Settings().codes, rasta.Ids(1, 2))
    with suppress(rasta.FrameError):
        rasta.decode(frame, _RASTA.codes).fields()
    _feed(_rasta_ends(), data, _with_lengths)


def _rasta_seeds(folder: Path) -> Iterator[bytes]:
    yield _BETWEEN_FRAMES.join(_handshake(*_rasta_ends()))
    for kind in rasta.PduType:
        for body in (b"", b"\0" * 4, b"\1\0a"):
            frame = rasta.encode(rasta.Frame(2, rasta.Pdu(kind, 2, 1, 3, 1, 0, 0, body)), _RASTA.codes)
            yield from (frame, frame + _BETWEEN_FRAMES)


def _trace(data: bytes, folder: Path) -> None:
    (path := folder / "input.jsonl").write_bytes(data)
    with suppress(InputError):
        write_pcapng(path, folder / "output.pcapng")
    with suppress(InputError):
        for run in read_trace(path, lambda warning: None):
            Inputs.of(run).simulation()


def _trace_seeds(folder: Path) -> Iterator[bytes]:
    path = folder / "seed.jsonl"
    for scenario in collect_scenarios(["bundled:rasta"])[:4]:
        run = ScenarioRun(scenario)
        with closing(TraceWriter(path)) as writer:
            writer.attach(run.trace, run.inputs())
            run.play()
        lines = path.read_bytes().splitlines(keepends=True)
        yield b"".join([lines[0], *[line for line in lines if b'"frame"' in line][:3]])


def _file(data: bytes, folder: Path) -> None:
    (path := folder / "input.yaml").write_bytes(data)
    try:
        section = read(path)
        if kind_of(section) == "scenario":
            read_scenarios(section, "input")
        elif kind_of(section) == "campaign":
            read_campaign(section, "input")
        else:
            finished_station(section)
    except InputError as error:
        str(error)


def _file_seeds(folder: Path) -> Iterator[bytes]:
    return (path.read_bytes() for path in sorted(bundled.locate("bundled:").rglob("*.yaml")))


def _plan(data: bytes, folder: Path) -> None:
    """All that is imported must be a valid station."""
    (path := folder / "plan").write_bytes(data)
    try:
        _, text = imported(path)
    except InputError as error:
        str(error)
        return
    (path := folder / "station.yaml").write_text(text, "utf-8")
    finished_station(read(path))


def _plan_seeds(folder: Path) -> Iterator[bytes]:
    from tests.railway.importers.samples import SAMPLES

    return (text.encode() for text in SAMPLES.values())


TARGETS = {
    "plans": Target(_plan, _plan_seeds),
    "files": Target(_file, _file_seeds),
    "traces": Target(_trace, _trace_seeds),
    "grpc": Target(_grpc, _grpc_seeds),
    "rasta": Target(_rasta, _rasta_seeds),
    "stub": Target(_stub, _stub_seeds),
    "telegrams": Target(_telegram, _telegram_seeds),
}
