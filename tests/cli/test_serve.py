import json
import signal
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
import trio

from tests.helpers import efes_sim, quick_station, running, serving, write_yaml

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "interlocking.py"
ESTABLISHED = ("primary", "-> ESTABLISHED")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM], ids=lambda each: each.name)
def test_a_signal_ends_it_cleanly(tmp_path, stop):
    station, trace = write_yaml(tmp_path / "s.yaml", quick_station()), tmp_path / "t.jsonl"
    with running("serve", station, "--with-interlocking", "--trace", trace) as server:
        server.wait_for(*ESTABLISHED)
        server.process.send_signal(stop)
        assert server.wait() == 0
    assert server.lines[0].startswith("ready")
    assert server.lines[-1].startswith("stopped")
    assert "telegram" in {json.loads(line)["kind"] for line in trace.read_text().splitlines()}


@pytest.mark.parametrize("endpoint", ["tcp://127.0.0.1:0", "ipc://socket"])
def test_an_endpoint_in_use_is_one_line(tmp_path, endpoint, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with serving(write_yaml(tmp_path / "first.yaml", quick_station(endpoint))) as server:
        second = efes_sim("serve", write_yaml(tmp_path / "second.yaml", quick_station(server.endpoint)))
    assert (second.returncode, second.stdout) == (2, "")
    (line,) = second.stderr.splitlines()
    assert f"{server.endpoint}: address already in use" in line


def test_either_process_can_be_killed_and_restarted(tmp_path):
    with ExitStack() as stack:
        server = stack.enter_context(serving(write_yaml(tmp_path / "free.yaml", quick_station())))
        station = write_yaml(tmp_path / "s.yaml", quick_station(server.endpoint))
        with running("interlocking", station) as first:
            first.wait_for(*ESTABLISHED)
        second = stack.enter_context(running("interlocking", station))
        second.wait_for(*ESTABLISHED)

        server.process.kill()
        server.wait()
        second.wait_for("picture", "unknown")
        stack.enter_context(serving(station)).wait_for("-> OPERATIONAL")
        second.wait_for(*ESTABLISHED)


async def test_the_example_interlocking_throws_a_point(tmp_path):
    with serving(write_yaml(tmp_path / "s.yaml", quick_station(boot_time="1s"))) as server:
        with trio.fail_after(60):
            example = await trio.run_process([sys.executable, EXAMPLE, server.endpoint], capture_stdout=True)
        server.wait_for("-> OPERATIONAL")
        server.wait_for("terminated: normal")
    assert example.stdout.decode().splitlines()[-3:] == [
        "established; W1 reports: right",
        "W1 reports: no end position",
        "W1 reports: left",
    ]
    assert "efes_" not in EXAMPLE.read_text("utf-8")


NEVER_OPERATIONAL = """
from efes_sim.checks import Invariant

class NeverOperational(Invariant):
    def see(self, record):
        if record.kind == "transition" and record.data["to"] == "OPERATIONAL":
            self.fail("W1 to stay down", "it is up")
"""


def test_a_broken_invariant_is_shown_and_traced_and_the_station_goes_on(tmp_path):
    (own := tmp_path / "own.py").write_text(NEVER_OPERATIONAL)
    station, trace = write_yaml(tmp_path / "s.yaml", quick_station()), tmp_path / "t.jsonl"
    with serving(
        station, "--quiet", "--invariants", "safety", "--invariants", own, "--trace", trace
    ) as server:
        with running("interlocking", write_yaml(station, quick_station(server.endpoint))) as interlocking:
            server.wait_for("ERROR", "W1 to stay down")
            interlocking.wait_for(*ESTABLISHED)
        server.process.terminate()
        assert server.wait() == 0
    assert "a check failed" in server.lines[-1]
    lines = [json.loads(line) for line in trace.read_text().splitlines()]
    assert {line["code"] for line in lines if line["kind"] == "violation"} == {"own_invariant"}
    assert efes_sim("replay", trace).returncode == 0


@pytest.mark.parametrize("command", [["serve"], ["interlocking"], ["conform", "interlocking"]], ids=" ".join)
def test_unknown_invariants_are_refused_before_the_start(tmp_path, command):
    done = efes_sim(*command, write_yaml(tmp_path / "s.yaml", quick_station()), "--invariants", "safty")
    assert (done.returncode, done.stdout) == (2, "")
    assert "--invariants" in done.stderr
    assert 'Write "protocol"' in done.stderr


@pytest.mark.parametrize(("fail_on", "code"), [("error", 0), ("warning", 1)])
def test_fail_on_decides_whether_a_warning_changes_the_exit_code(tmp_path, fail_on, code):
    station = write_yaml(tmp_path / "s.yaml", quick_station())
    with serving(station, "--quiet", "--fail-on", fail_on) as server:
        with running("interlocking", write_yaml(station, quick_station(server.endpoint))) as interlocking:
            interlocking.wait_for(*ESTABLISHED)
            interlocking.process.terminate()  # Nothing that the station did is a cause for this close.
            server.wait_for("WARNING", "OWN.01")
        server.process.terminate()
        assert server.wait() == code
