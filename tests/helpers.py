"""Runs scenarios that a test writes inline, and the command as a user would."""

import queue
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from textwrap import dedent
from types import SimpleNamespace

import trio
from ruamel.yaml import YAML

from efes_sim.base.files import from_data
from efes_sim.base.sides import BOTH_SIDES
from efes_sim.runtime.attachment import InMemory
from efes_sim.runtime.virtual import VirtualClock
from efes_sim.station.config import load_station
from efes_sim.station.diagnostics import sdi_points
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.result import RunResult
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import read_scenarios
from efes_sim.testbench.testbed import LIVE, Clock, Setup, Testbed

EFES_SIM = [sys.executable, "-m", "efes_sim"]
LIVE_IN_MEMORY = Setup(BOTH_SIDES, Clock.REAL, InMemory())


@dataclass
class Played:
    outcome: RunResult
    simulation: Simulation
    records: list

    def of_kind(self, kind, element=None):
        return [each for each in self.records if each.kind == kind and element in (None, each.element)]

    def telegrams(self, element=None, direction=None):
        """The data of each delivered telegram."""
        delivered = [each.data for each in self.of_kind("telegram", element)]
        return [each for each in delivered if direction in (None, each["direction"])]

    def requirements(self):
        return [each.data["requirement"] for each in self.records if each.data.get("requirement")]


def as_data(source):
    return YAML(typ="base").load(dedent(source)) if isinstance(source, str) else source


def scenario_of(station, steps):
    """Station and steps are each YAML text or plain data."""
    document = from_data({"station": as_data(station), "steps": as_data(steps)}, "test")
    (scenario,) = read_scenarios(document, "test")
    return scenario


def play_scenario(scenario, seed=None):
    run, records = ScenarioRun(scenario if seed is None else replace(scenario, seed=seed)), []
    run.trace.listen(records.append)
    return Played(run.play(), run.simulation, records)


def run_to(agenda, time):
    """Let virtual time pass on an agenda that has no testbed, and so no guard."""
    VirtualClock(agenda, SimpleNamespace(interval=10**6, check=lambda: None)).run_to(time)


def live_testbed(station, sides=BOTH_SIDES, attachment=LIVE.attachment, **options):
    """A testbed in real time, for a station as plain data."""
    return Testbed(load_station(station), Setup(tuple(sides), Clock.REAL, attachment), **options)


def play(station, steps, *, seed=0, passes=True):
    """Play in virtual time, and assert the verdict."""
    played = play_scenario(scenario_of(station, steps), seed)
    assert played.outcome.passed == passes, str(played.outcome.failure or "the scenario passed")
    return played


def efes_sim(*arguments, timeout=120, **options):
    command = [*EFES_SIM, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=timeout, **options)


class Running:
    """A command that runs on. A thread drains its output, so that it never blocks on a full pipe."""

    def __init__(self, process):
        self.process = process
        self.lines = []
        self._unread = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._drain, daemon=True)
        self._reader.start()

    def _drain(self):
        for line in self.process.stdout:
            self.lines.append(line)
            self._unread.put(line)
        self._unread.put(None)

    def wait_for(self, *texts, timeout=60):
        """The next line with all these texts, from standard output or standard error."""
        deadline = time.monotonic() + timeout
        with suppress(queue.Empty):
            while line := self._unread.get(timeout=max(0, deadline - time.monotonic())):
                if all(text in line for text in texts):
                    return line
        raise AssertionError(f"no line with {texts} in:\n{''.join(self.lines[-50:])}")

    def wait(self):
        """The exit code, once all output is in `lines`."""
        self.process.wait(60)
        self._reader.join(60)
        return self.process.returncode


@contextmanager
def running(*arguments, **options):
    command = [*EFES_SIM, *map(str, arguments)]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8", **options
    ) as process:
        started = Running(process)
        try:
            yield started
        finally:
            process.kill()
            started.wait()


@contextmanager
def serving(station_file, *arguments):
    """`serve`, once it listens on its `endpoint`. Give the station port 0."""
    with running("serve", station_file, *arguments) as server:
        server.endpoint = server.wait_for("ready").split("listening on ")[1].strip()
        yield server


def quick_station(endpoint="tcp://127.0.0.1:0", **settings):
    """Point W1 with short times, for tests in real time."""
    point = {"type": "point", "boot_time": "20ms", "travel_time": "100ms", **settings}
    return {"link": {"endpoint": endpoint, "retry_pause": "100ms"}, "elements": {"W1": point}}


async def until_established(simulation):
    established = trio.Event()
    simulation.trace.listen(
        lambda record: record.data.get("values", {}).get("primary") == "ESTABLISHED" and established.set()
    )
    await established.wait()


def write_yaml(path, data):
    YAML().dump(data, path)
    return path


def read_sdi(simulation, name):
    values = simulation.values(name)
    return {point.name: point.read(values) for point in sdi_points(simulation.station.owners[name], name)}
