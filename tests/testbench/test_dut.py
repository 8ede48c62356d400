"""A program that keeps its own clock: its start, its input and its log, several jobs, and more speed."""

import pickle
import shlex
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.checks.violation import Code
from efes_sim.runtime.program_log import ProgramLog
from efes_sim.runtime.speed import find_libfaketime
from efes_sim.testbench.dut import PartnerError, ProgramDriver
from efes_sim.testbench.jobs import Play, play_all
from efes_sim.testbench.scenario import load_scenarios
from tests.helpers import EFES_SIM, efes_sim, quick_station, write_yaml

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the commands are for a POSIX shell")

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
# It asks for a connection only once, and runs `then` when that is established.
PROGRAM = """
import json, os, sys, threading, time, zmq
sys.path.insert(0, {examples!r})
import interlocking

socket = zmq.Context().socket(zmq.DEALER)
socket.connect(os.environ["EFES_ENDPOINT"])
connection = interlocking.Connection(socket)
interlocking.establish(connection)
{then}
connection.receive(None)
"""
ESTABLISHED = {"expect": {"element": "W1", "pdi": "ESTABLISHED", "within": "30s"}}


def program(then=""):
    return shlex.join(["exec", sys.executable, "-c", PROGRAM.format(examples=str(EXAMPLES), then=then)])


@pytest.fixture
def scenario(tmp_path):
    def scenario(*steps, station=None):
        data = {"station": station or quick_station(), "steps": list(steps)}
        return load_scenarios(write_yaml(tmp_path / "scenario.yaml", data))[0]

    return scenario


def played(scenario, command, dut=Side.INTERLOCKING, **options):
    """Return the result, the records, and what the driver has told."""
    records, told = [], []
    with ProgramDriver(dut, command, tell=told.append, **options) as driver:
        run = driver.prepare(scenario)
        run.trace.listen(records.append)
        return driver.play(run), records, told


def log_of(records):
    return [record.data["text"] for record in records if record.kind == "output"]


def test_a_program_that_asks_once_finds_the_element_booted_and_is_operated(scenario, tmp_path):
    then = """
station = json.load(open(os.environ["EFES_STATION"]))
print("ready for", *station["elements"])
threading.Thread(target=lambda: [print("got", line.strip(), file=sys.stderr) for line in sys.stdin]).start()
"""
    station = quick_station(boot_time="1s") | {
        "interlocking": {"commands": {"move_point": "w {point} {position}"}}
    }
    scenario(
        {"do": {"action": "command", "text": "early $HOME"}},
        {"expect": {"output": "ready for W1", "within": "30s"}},
        {"expect": {"output": "got early $HOME"}},
        {"do": {"action": "move_point", "point": "W1", "position": "left"}},
        {"expect": {"output": "got w W1 left"}},
        station=station,
    )
    options = ("--dut", "interlocking", "--start", program(then), "--trace", tmp_path / "t.jsonl")
    done = efes_sim("run", tmp_path / "scenario.yaml", *options)
    assert done.returncode == 0, done.stdout + done.stderr
    assert efes_sim("replay", tmp_path / "t.jsonl").returncode == 0


def test_the_time_that_a_program_needs_to_start_counts_for_no_step(scenario):
    step = {"expect": {"element": "W1", "scp": "connected", "within": "1s"}}
    result, _, _ = played(scenario(step), f"sleep 1.5; {program()}")
    assert result.passed, result.failure


def test_the_last_lines_before_an_exit_are_in_the_trace(scenario):
    then = 'print("one"); print("two", end=""); os._exit(3)'
    result, records, _ = played(scenario({"wait": "60s"}), program(then))
    assert result.failure.code is Code.PROGRAM_ENDED
    assert log_of(records) == ["one", "two"]


def test_a_program_that_reads_no_input_and_floods_its_output_holds_nothing_up(scenario):
    long_lines = [{"do": {"action": "command", "text": "x" * 8000}}] * 30
    result, records, _ = played(scenario(*long_lines, ESTABLISHED, {"wait": "1.5s"}), f"yes & {program()}")
    assert result.passed, result.failure
    assert 0 < len(log_of(records)) < 10**5


def test_without_start_an_operator_step_says_what_is_missing(scenario):
    run = ProgramDriver(Side.INTERLOCKING).prepare(scenario({"do": {"action": "command", "text": "hello"}}))
    assert "Use --start" in run.play().failure.instead


def test_jobs_need_a_command():
    with pytest.raises(InputError, match="--jobs above 1 needs --start"):
        pickle.dumps(ProgramDriver(Side.INTERLOCKING))


@pytest.mark.parametrize(
    ("dut", "command", "end"),
    [(Side.INTERLOCKING, "interlocking", "pdi"), (Side.ELEMENT, "serve", "primary")],
)
def test_each_job_has_ports_of_its_own_on_every_kind_of_link(scenario, tmp_path, dut, command, end):
    links = {"W1": {}, "W2": {"protocol": "rasta"}, "W3": {"protocol": "rasta", "transport": "tcp"}}
    links["W4"] = {"protocol": "grpc"}
    station = {"elements": {name: {"type": "point", "link": link} for name, link in links.items()}}
    steps = [{"reach": {"element": name, end: "ESTABLISHED", "within": "60s"}} for name in links]
    start = shlex.join([*EFES_SIM, command, "-q", str(write_yaml(tmp_path / "station.yaml", station))])
    endpoints = set()

    def on_run(run):
        endpoints.add(run.inputs()["station"]["elements"]["W1"]["link"]["endpoint"])

    plays = [Play(scenario(*steps, station=station))] * 2
    results = list(play_all(ProgramDriver(dut, start), plays, 2, on_run=on_run))
    assert [each.result.failure for each in results] == [None, None]
    assert len(endpoints - {"tcp://127.0.0.1:5550"}) == 2


def test_a_program_that_ignores_its_addresses_is_told_of_them(scenario):
    with pytest.raises(PartnerError, match="must take its addresses from EFES_ENDPOINT"):
        played(scenario(ESTABLISHED), "sleep 600", free_ports=True, connect_time=100_000)


def test_closing_the_jobs_ends_their_programs_and_removes_their_files(scenario, tmp_path):
    note = f'print(os.getpid(), os.environ["EFES_STATION"], file=open({str(tmp_path / "started")!r}, "a"))'
    then = f"""{note}
while len(open({str(tmp_path / "started")!r}).readlines()) < 2:
    connection.send(interlocking.HEARTBEAT); time.sleep(0.05)
print("both run")"""
    plays = [
        Play(scenario({"expect": {"output": "both run", "within": "60s"}})),
        Play(scenario({"wait": "1h"})),
    ]
    with closing(play_all(ProgramDriver(Side.INTERLOCKING, program(then)), plays, 2)) as results:
        next(results)
    started = [line.split() for line in (tmp_path / "started").read_text().splitlines()]
    assert [(psutil.pid_exists(int(pid)), Path(file).exists()) for pid, file in started] == [
        (False, False)
    ] * 2


def has_libfaketime():
    try:
        return bool(find_libfaketime())
    except InputError:
        return False


needs_libfaketime = pytest.mark.skipif(not has_libfaketime(), reason="libfaketime is not installed")
ONLY_WHEN_FAST = 'if "FAKETIME" in os.environ: '


@needs_libfaketime
def test_at_speed_the_two_clocks_agree(scenario):
    then = 'threading.Thread(target=lambda: (print("from"), time.sleep(4), print("to"))).start()'
    steps = ({"expect": {"output": text, "within": "60s"}} for text in ("from", "to"))
    result, records, _ = played(scenario(*steps), program(then), speed=4)
    assert result.passed, result.failure
    start, end = (record.time for record in records if record.kind == "output")
    # If only one of the clocks were fast, this would be 1 s or 16 s.
    assert 2e6 < end - start < 8e6


@needs_libfaketime
def test_a_failure_that_comes_only_at_speed_is_not_held_against_the_program(scenario):
    command = program(f'{ONLY_WHEN_FAST}print("starved"); os._exit(1)\nprint("fine")')
    result, records, told = played(
        scenario({"expect": {"output": "fine", "within": "30s"}}), command, speed=2
    )
    assert result.passed
    assert log_of(records) == ["fine"]
    assert "again at normal speed" in told[0]
    assert "cannot keep up" in told[0]


@needs_libfaketime
def test_a_failure_that_comes_at_normal_speed_too_counts_once(scenario):
    result, records, _ = played(scenario({"wait": "60s"}), program("os._exit(1)"), speed=2)
    assert result.failure.code is Code.PROGRAM_ENDED
    assert [record.kind for record in records].count("result") == 1


@needs_libfaketime
def test_a_program_without_libfaketime_is_named_and_no_shared_memory_is_left(scenario, tmp_path):
    command = f"echo $FAKETIME_SHARED > {tmp_path / 'names'}; unset LD_PRELOAD; {program()}"
    with pytest.raises(InputError, match="libfaketime is not loaded into it"):
        played(scenario(ESTABLISHED), command, speed=2)
    for name in (tmp_path / "names").read_text().split():
        assert not list(Path("/dev/shm").glob(f"*{name.lstrip('/')}"))


@pytest.mark.parametrize(
    ("command", "speed", "words"),
    [("x", 0.5, "from 1 to 100"), ("x", float("nan"), "from 1 to 100"), (None, 5, "needs --start")],
)
def test_a_speed_that_cannot_work_is_refused(command, speed, words):
    with pytest.raises(InputError, match=words):
        ProgramDriver(Side.INTERLOCKING, command, speed=speed)


def test_without_libfaketime_the_way_to_install_it_is_given(monkeypatch):
    monkeypatch.setattr("efes_sim.runtime.speed._PREFIXES", ())
    monkeypatch.delenv("EFES_LIBFAKETIME", raising=False)
    with pytest.raises(InputError, match=r"apt install faketime|only on Linux"):
        ProgramDriver(Side.INTERLOCKING, "x", speed=5)


def stalls_us(times, counter):
    """Code for a program that writes "stall" and exits, so many times, and after that works."""
    return f"""
with open({str(counter)!r}, "a") as file:
    file.write("x")
if os.path.getsize({str(counter)!r}) <= {times}:
    print("stall"); time.sleep(0.1); os._exit(1)
print("fine")"""


@pytest.fixture
def late_on_stall(monkeypatch):
    """The simulator finds itself 2 s late when the program writes "stall"."""
    record_output = ProgramLog._record_output

    def late(self, lines):
        now = self._runtime.simulation.agenda.now
        if "stall" in lines:
            self._runtime.simulation.context.lag.measure(now - 2_000_000, now)
        record_output(self, lines)

    monkeypatch.setattr(ProgramLog, "_record_output", late)


def test_a_job_that_fails_while_the_simulator_is_late_plays_again(scenario, tmp_path, late_on_stall):
    step = {"expect": {"output": "fine", "within": "30s"}}
    result, records, told = played(scenario(step), program(stalls_us(1, tmp_path / "n")), free_ports=True)
    assert result.passed
    assert log_of(records) == ["fine"]
    assert "cannot keep up" in told[0]


def test_a_host_that_never_keeps_up_gives_no_verdict(scenario, tmp_path, late_on_stall):
    with pytest.raises(InputError, match=r"This host cannot keep up.*cannot be judged"):
        played(scenario({"wait": "60s"}), program(stalls_us(99, tmp_path / "n")), free_ports=True)
