import time

import pytest

from efes_sim.analysis.captures.writer import write_pcapng
from efes_sim.base.files import InputError
from tests.analysis.captures.tools import Decoded, command, record, tshark
from tests.helpers import running, write_yaml

IPV6 = {"element_addresses": "[::1]:18001", "interlocking_addresses": "[::1]:18002"}
GOOD = "1"


@pytest.mark.parametrize("transport", ["udp", "tcp"])
@pytest.mark.parametrize("addresses", [{}, IPV6], ids=["ipv4", "ipv6"])
def test_tshark_finds_each_frame_with_right_lengths_and_checksums(tmp_path, transport, addresses):
    capture, lines = record(tmp_path, {"transport": transport, **addresses})
    fields = (f"{transport}.{name}" for name in ("payload", "srcport", "checksum.status"))
    rows = tshark(
        capture, *fields, "frame.time_epoch", "ip.checksum.status", "_ws.malformed", "tcp.analysis.flags"
    )
    first_ports = (
        {"element": 18001, "interlocking": 18002} if addresses else {"element": 8888, "interlocking": 9998}
    )
    frames = [line for line in lines if line["kind"] == "frame"]
    assert [(row[0], int(row[1]), float(row[3])) for row in rows if row[0]] == [
        (each["hex"], first_ports[each["side"]] + each["channel"] - 1, each["t"]) for each in frames
    ]
    assert {(row[2], *row[4:]) for row in rows} == {(GOOD, "" if addresses else GOOD, "", "")}


def test_a_trace_without_rasta_is_refused_and_the_old_file_is_kept(tmp_path):
    scenario = {"station": {"elements": {"W1": {"type": "point"}}}, "steps": [{"wait": "2s"}]}
    command("run", write_yaml(tmp_path / "s.yaml", scenario), "--frames", "--trace", tmp_path / "t.jsonl")
    (tmp_path / "out.pcapng").write_text("old")
    with pytest.raises(InputError, match="protocol: rasta"):
        write_pcapng(tmp_path / "t.jsonl", tmp_path / "out.pcapng")
    assert (tmp_path / "out.pcapng").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 3


def test_a_damaged_frame_line_is_named(tmp_path):
    _, lines = record(tmp_path)
    with (tmp_path / "trace.jsonl").open("a") as trace:
        trace.write(
            '{"t": 9, "element": "W1", "kind": "frame", "side": "element", "channel": 1, "hex": "x"}\n'
        )
    with pytest.raises(InputError, match=f"trace.jsonl:{len(lines) + 1}:"):
        write_pcapng(tmp_path / "trace.jsonl", tmp_path / "new.pcapng")


@pytest.mark.parametrize("transport", ["udp", "tcp"])
def test_equal_runs_follow_each_other(tmp_path, transport):
    capture, _ = record(tmp_path, {"transport": transport})
    once = Decoded(capture).telegrams()
    (tmp_path / "twice.jsonl").write_text((tmp_path / "trace.jsonl").read_text() * 2)
    write_pcapng(tmp_path / "twice.jsonl", capture)
    twice = Decoded(capture)
    assert (twice.telegrams(), twice["finding"]) == (once * 2, [])


def test_a_killed_server_leaves_a_readable_capture(tmp_path):
    free = ["127.0.0.1:0"] * 2
    link = {"protocol": "rasta", "element_addresses": free, "interlocking_addresses": list(free)}
    station = write_yaml(tmp_path / "s.yaml", {"link": link, "elements": {"W1": {"type": "point"}}})
    capture, started = tmp_path / "live.pcapng", time.time()
    with running("serve", station, "--with-interlocking", "--capture", capture) as server:
        server.wait_for("primary", "-> ESTABLISHED")
    decoded = Decoded(capture)
    assert (decoded.exit_code, decoded.warnings) == (0, "")
    assert "Msg_Initialisation_Completed" in [each["name"] for each in decoded["telegram"]]
    assert started < float(tshark(capture, "frame.time_epoch")[0][0]) < time.time()


def test_the_stub_cannot_be_captured(tmp_path):
    station = write_yaml(tmp_path / "s.yaml", {"elements": {"W1": {"type": "point"}}})
    with pytest.raises(InputError, match="protocol: rasta"):
        command("interlocking", station, "--capture", tmp_path / "x.pcapng")
