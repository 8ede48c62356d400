"""Captures made by hand, from RFC 791, 768 and 793 and the pcap format, and from scenarios."""

import json
import shutil
import struct
import subprocess

import pytest
from typer.testing import CliRunner

from efes_protocol.scp.rasta import Codes, Frame, Pdu, PduType, encode
from efes_sim.analysis.captures.writer import write_pcapng
from efes_sim.cli.app import app
from tests.helpers import as_data, write_yaml

ELEMENT, INTERLOCKING = 97, 96
THROW = """
- expect: {element: W1, primary: ESTABLISHED, within: 30s}
- send:   {to: W1, telegram: Cd_Move_Point, target: left}
- expect: {from: W1, telegram: Msg_Point_Position, position: left}
- wait: 1s
"""


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


class Decoded:
    def __init__(self, path, *options):
        result = command("decode", path, "--json", *options)
        self.exit_code, self.warnings = result.exit_code, result.stderr
        self.entries = [json.loads(line) for line in result.stdout.splitlines()]

    def __getitem__(self, kind):
        return [entry for entry in self.entries if entry["kind"] == kind]

    def telegrams(self, side=None):
        return [entry["hex"] for entry in self["telegram"] if side in (None, entry["side"])]


def record(folder, link=None, steps=THROW, elements=None, **station):
    """Runs a scenario, and gives its capture and its trace's lines."""
    station |= {
        "link": {"protocol": "rasta", **(link or {})},
        "elements": elements or {"W1": {"type": "point"}},
    }
    write_yaml(folder / "station.yaml", station)
    scenario = write_yaml(folder / "scenario.yaml", {"station": "station.yaml", "steps": as_data(steps)})
    lines = run(scenario, folder / "trace.jsonl")
    write_pcapng(folder / "trace.jsonl", folder / "out.pcapng")
    return folder / "out.pcapng", lines


def run(scenario, trace):
    result = command("run", scenario, "--trace", trace)
    assert result.exit_code == 0, result.output
    return [json.loads(line) for line in trace.read_text().splitlines()]


def delivered(lines, direction):
    return [line["hex"] for line in lines if line["kind"] == "telegram" and line["direction"] == direction]


def tshark(path, *fields):
    if not shutil.which("tshark"):
        pytest.skip("tshark is not installed")
    checks = [f"-o{protocol}.check_checksum:TRUE" for protocol in ("ip", "udp", "tcp")]
    arguments = ["tshark", "-n", "-r", path, *checks, "-Tfields", *(f"-e{field}" for field in fields)]
    output = subprocess.run(arguments, capture_output=True, text=True, check=True, timeout=120).stdout
    return [line.split("\t") for line in output.splitlines()]


def position(code):
    return b"\x40\x0b\x00" + b"W1".ljust(20, b"_") + b"EIL01".ljust(20, b"_") + bytes([code, 0xFF])


def frame(sn, telegram=None, *, kind=None, sender=ELEMENT, cs=0, codes=None, body=b""):
    body = struct.pack("<H", len(telegram)) + telegram if telegram else body
    kind = kind or (PduType.DATA if telegram else PduType.HEARTBEAT)
    pdu = Pdu(kind, ELEMENT + INTERLOCKING - sender, sender, sn, cs, 0, 0, body)
    return encode(Frame(sn, pdu), codes or Codes())


def ipv4(payload, protocol=17):
    hosts = bytes([192, 0, 2, 1, 192, 0, 2, 2])
    return struct.pack(">BxH4xBB2x", 0x45, 20 + len(payload), 64, protocol) + hosts + payload


def ipv6(payload):
    return struct.pack(">IHBB", 6 << 28, len(payload), 17, 64) + (bytes(15) + b"\x01") * 2 + payload


def udp(payload):
    return struct.pack(">HHH2x", 8888, 9998, 8 + len(payload)) + payload


def tcp(sequence, payload):
    return struct.pack(">HHI4xBBH4x", 8888, 9998, sequence % 2**32, 0x50, 0x08, 1000) + payload


def pcap(path, packets, link_type=101, order="<", magic=0xA1B2C3D4):
    records = (
        struct.pack(f"{order}4I", 0, 1000 * n, len(each), len(each)) + each for n, each in enumerate(packets)
    )
    path.write_bytes(struct.pack(f"{order}IHH8xII", magic, 2, 4, 65535, link_type) + b"".join(records))
    return path


def capture_of(folder, *frames):
    return pcap(folder / "made.pcap", [ipv4(udp(each)) for each in frames])
