"""One short journey through each way of driving a station, and the replay of its trace."""

import re
import signal

import httpx
import pytest
from ruamel.yaml import YAML

from efes_sim import open_live_station, open_lockstep_station, open_station
from efes_sim.analysis.replay import replay
from efes_sim.base.trace.file import read_trace
from tests.helpers import efes_sim, serving, write_yaml
from tests.lockstep_programs import built_in, needs_posix
from tests.railway.trains import layout

STEPS = [
    {"expect": {"element": "all", "primary": "ESTABLISHED"}},
    {"do": {"action": "dispatch", "train": "IC", "at": "West", "length": 2, "axles": 2, "braking": 10}},
    {"expect": {"train": "IC", "state": "waiting", "before": "A"}},
    {"do": {"action": "set_route", "entry": "A", "exit": "East"}},
    {"expect": {"train": "IC", "passed": "A"}},
    {"expect": {"train": "IC", "state": "left"}},
    {"expect": {"element": "T2", "occupancy": "vacant", "axle_count": 0}},
    {"wait": "200ms"},
]
EVENTS = ["enters", "stops", "starts", "passes", "leaves"]


def quick_line():
    data = layout({"line": "West 8 East"}, {"A": "line 4 >"}, {"T1": "line 0 4", "T2": "line 4"}, rules={})
    for element in data["elements"].values():
        element["boot_time"] = "20ms"
    data["link"] = {"endpoint": "tcp://127.0.0.1:0", "retry_pause": "100ms"}
    data["interlocking"] = {"commands": {"set_route": "set {entry} {exit}"}}
    return data


pytestmark = pytest.mark.filterwarnings("ignore:(?s).*very short")


def calls(station, steps=STEPS):
    for step in steps:
        ((keyword, body),) = step.items()
        yield station.wait(body) if keyword == "wait" else getattr(station, keyword)(**body)


def events(trace):
    return [each["event"] for each in trace if each["kind"] == "train"]


def assert_replays(path):
    assert [replay(run).difference for run in read_trace(path, print)] == [None]
    (run,) = ([line.record.to_json() for line in each.lines] for each in read_trace(path, print))
    assert events(run)[:5] == EVENTS


def test_a_virtual_station():
    list(calls(station := open_station(quick_line())))
    assert events(station.trace) == EVENTS


async def test_a_live_station(tmp_path):
    async with open_live_station(quick_line(), with_interlocking=True) as station:
        for call in calls(station):
            await call
        station.save_trace(tmp_path / "trace.jsonl")
    assert_replays(tmp_path / "trace.jsonl")


@needs_posix
def test_a_lockstep_station(tmp_path):
    start = built_in("interlocking", write_yaml(tmp_path / "station.yaml", quick_line()))
    with open_lockstep_station(quick_line(), start) as station:
        list(calls(station, [{"expect": {"element": "all", "pdi": "ESTABLISHED"}}, *STEPS[1:]]))
        station.save_trace(tmp_path / "trace.jsonl")
    assert_replays(tmp_path / "trace.jsonl")


@pytest.mark.parametrize("options", [[], ["--live"]], ids=["virtual", "live"])
def test_run(tmp_path, options):
    scenario = write_yaml(tmp_path / "scenario.yaml", {"station": quick_line(), "steps": STEPS})
    result = efes_sim("run", scenario, "--trace", tmp_path / "trace.jsonl", *options)
    assert result.returncode == 0, result.stdout + result.stderr
    assert_replays(tmp_path / "trace.jsonl")


@needs_posix
def test_the_control_api_and_the_saved_scenario(tmp_path):
    station, trace = write_yaml(tmp_path / "station.yaml", quick_line()), tmp_path / "trace.jsonl"
    with serving(station, "--with-interlocking", "--http", 0, "--trace", trace) as server:
        url = re.search(r"http://127\.0\.0\.1:\d+", "".join(server.lines))[0]
        with httpx.Client(base_url=f"{url}/api/v1", timeout=60, trust_env=False) as client:
            for steps in (STEPS[:2], STEPS[2:]):
                answer = client.post("/steps", json=steps)
                assert answer.json()["passed"], answer.text
            saved = YAML(typ="safe").load(client.get("/scenario").raise_for_status().text)
        server.process.send_signal(signal.SIGINT)
        assert server.wait() == 0
    assert_replays(trace)
    assert [step["do"]["action"] for step in saved["steps"] if "do" in step] == ["dispatch", "set_route"]
    assert "left" in [step["expect"].get("state") for step in saved["steps"] if "expect" in step]
