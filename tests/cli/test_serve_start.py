"""`serve --start`, with the interlocking in C and with small programs in Python."""

import json
import shlex
import sys
from pathlib import Path

import psutil
import pytest
from ruamel.yaml import YAML

from tests import partner_c
from tests.helpers import efes_sim, quick_station, write_yaml
from tests.railway_helpers import set_route
from tests.served import play, served_with_http

pytestmark = pytest.mark.skipif(partner_c.COMPILER is None, reason="needs a C compiler and a POSIX shell")

RAILWAY = Path(__file__).parents[2] / "scenarios" / "railway" / "station.yaml"
CONNECTED = [{"expect": {"element": "all", "pdi": "ESTABLISHED", "within": "1min"}}, {"wait": "1s"}]


@pytest.fixture
def railway(tmp_path):
    station = YAML(typ="safe").load(RAILWAY)
    station["link"]["endpoint"] = "tcp://127.0.0.1:0"
    return write_yaml(tmp_path / "station.yaml", station)


def served(station, command, *options):
    return served_with_http(station, "--start", command, *options)


def python(code):
    return shlex.join([sys.executable, "-c", code])


def test_a_request_reaches_the_program_and_the_trace_replays(railway, tmp_path):
    trace = tmp_path / "trace.jsonl"
    command = partner_c.command(level="real-time")
    with served(railway, command, "--trace", trace, "--show", "railway", "--fail-on", "warning") as server:
        play(server, *CONNECTED, set_route("A", "N1"), {"expect": {"element": "A", "aspect": "proceed"}})
        server.wait_for("route", "A-N1 cleared")
    assert server.wait() == 0
    assert not any("Msg_" in line or "ESTABLISHED" in line for line in server.lines)
    assert efes_sim("replay", trace).stdout.startswith("SAME")


def test_a_lockstep_program_is_told_that_it_does_not_fit(railway):
    program = shlex.join([sys.executable, str(RAILWAY.with_name("interlocking.py"))])
    with served(railway, program, "--show", "railway") as server:
        assert "serve needs a program that keeps its own clock" in server.wait_for("speaks lockstep")


def test_the_rules_on_requests_apply(railway):
    with served(railway, partner_c.command("--defect", "wrong_exit", level="real-time"), "-q") as server:
        play(server, *CONNECTED, set_route("A", "N2"))
        server.wait_for("wrong_route")


def test_the_program_gets_its_variables_and_its_processes_end_with_the_server(tmp_path):
    code = "import os, time; print('I am', os.getpid(), 'at', os.environ['EFES_ENDPOINT']); time.sleep(600)"
    station, trace = write_yaml(tmp_path / "s.yaml", quick_station()), tmp_path / "trace.jsonl"
    with served(station, f"{python(code)} & wait", "--trace", trace) as server:
        *_, pid, _, endpoint = server.wait_for("log", "I am").split()
        process = psutil.Process(int(pid))
    assert server.lines[0].strip().endswith(f"listening on {endpoint}")
    assert not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    assert "output" in {json.loads(line)["kind"] for line in trace.read_text().splitlines()}


def test_an_exit_is_an_error_and_the_station_goes_on(tmp_path):
    station = write_yaml(tmp_path / "s.yaml", quick_station())
    with served(station, python("raise SystemExit('no licence')"), "-q", "--fail-on", "error") as server:
        server.wait_for("ERROR", "exited with code 1", "Its last line was: no licence")
        refusal = server.client.post("steps", json=[{"do": {"action": "command", "text": "hello"}}])
        assert (refusal.status_code, refusal.json()["instead"]) == (409, "the program exited with code 1")
    assert server.wait() == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--start", "true", "--with-interlocking"), "give one of them"),
        (("--start", "true", "--lockstep"), "takes no option"),
        (("--start", " "), "needs a command"),
    ],
)
def test_options_that_do_not_fit_are_refused(railway, options, message):
    result = efes_sim("serve", railway, *options)
    assert (result.returncode, message in result.stderr) == (2, True)
