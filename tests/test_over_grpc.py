"""gRPC without sockets: its station files, its faults, and the judges in virtual time and in lockstep."""

import io
import subprocess
import sys
from contextlib import closing

import pytest

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.control.built_in_program import play_in_lockstep
from efes_sim.runtime.free_ports import FreePorts
from efes_sim.runtime.station_file import StationFile, at_given_addresses
from efes_sim.station.config import load_station
from efes_sim.station.config.describe import describe_station
from efes_sim.station.config.partner_data import partner_data
from efes_sim.testbench.campaign import run_one
from efes_sim.testbench.campaign.file import campaign_from_data
from efes_sim.testbench.conform.suite import Suite
from efes_sim.testbench.dut import ProgramDriver
from tests.helpers import EFES_SIM, efes_sim, play, scenario_of, write_yaml

FRAME_FAULTS = [
    "drop",
    "duplicate",
    "reorder",
    "corrupt",
    "delay",
    "insert",
    "masquerade",
    "bandwidth",
    "profile",
]
UP = {"expect": {"element": "W1", "primary": "ESTABLISHED"}}


def station_of(link=None, **links):
    elements = {name: {"type": "point", "link": own} for name, own in (links or {"W1": {}}).items()}
    return {"link": {"protocol": "grpc"} if link is None else link, "elements": elements}


def endpoints(station):
    return [spec.link.endpoint for spec in load_station(station).elements.values()]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (None, "127.0.0.1:5100"),
        ("localhost:5101", "127.0.0.1:5101"),
        ("http://Interlocking:5100/", "interlocking:5100"),
        ("grpc://[0:0::1]:7", "[::1]:7"),
        ("*:0", "0.0.0.0:0"),
    ],
)
def test_an_endpoint_may_be_written_as_users_would(written, meant):
    assert endpoints(station_of(W1={"endpoint": written} if written else {})) == [meant]


@pytest.mark.parametrize(
    ("station", "message"),
    [
        (station_of(W1={"endpoint": "tcp://127.0.0.1:5100"}), "is not a gRPC endpoint"),
        (station_of({"protocol": "grpc", "endpoint": "tcp://127.0.0.1:5100"}), "is not a gRPC endpoint"),
        (station_of(W1={"endpoint": "localhost"}), "is not a gRPC endpoint"),
        (station_of(W1={"endpoint": "a..b:1"}), "is not a gRPC endpoint"),
        (station_of(W1={"endpoint": "https://localhost:5100"}), "without TLS"),
        (station_of(W1={"endpoint": "localhost:70000"}), "there is no port 70000"),
        (station_of({"endpoint": "127.0.0.1:5550"}), "is not a ZeroMQ endpoint"),
        (station_of(W1={}, W2={"listens": "element"}), "both sides would listen on 127.0.0.1:5100"),
        (station_of(W1={"rasta_id": 5}, W2={"rasta_id": 5, "endpoint": ":1"}), "but has another endpoint"),
    ],
)
def test_a_link_that_cannot_work_is_refused(station, message):
    with pytest.raises(InputError, match=message):
        load_station(station)


@pytest.mark.parametrize("of_station", ["stub", "grpc"])
@pytest.mark.parametrize(
    ("endpoint", "expected"),
    [
        ("tcp://127.0.0.1:7", ["tcp://127.0.0.1:7", "127.0.0.1:5100"]),
        ("127.0.0.1:7", ["tcp://127.0.0.1:5550", "127.0.0.1:7"]),
    ],
)
def test_a_mixed_station_gives_its_endpoint_to_the_protocol_that_it_fits(of_station, endpoint, expected):
    link = {"protocol": of_station, "endpoint": endpoint}
    station = station_of(link, W1={"protocol": "stub"}, W2={"protocol": "grpc"})
    assert endpoints(station) == endpoints(load_station(station).to_data()) == expected


@pytest.mark.parametrize(
    "link",
    [
        {"protocol": "grpc", "heartbeat": "1s"},
        {"protocol": "grpc", "client": "element"},
        {"listens": "element"},
    ],
)
def test_a_key_of_another_protocol_gets_a_warning(link):
    (warning,) = load_station(station_of(link)).warnings
    assert "so this is ignored" in warning.message


def test_a_partner_is_told_the_endpoint_and_the_ids(monkeypatch):
    station = load_station(station_of(W1={"rasta_id": 0x62}, W2={"rasta_id": 0x62}))
    told = {"endpoint": "127.0.0.1:5100", "port": 5100, "listens": "interlocking", "shared_by": ["W1", "W2"]}
    assert partner_data(station)["elements"]["W2"]["link"].items() >= told.items()
    assert "  rasta-id of W1  98 (0x62)" in describe_station(station)
    with closing(FreePorts()) as ports, closing(StationFile(ports.move(station))) as file:
        monkeypatch.setenv("EFES_STATION", str(file.path))
        moved = {spec.link.endpoint for spec in at_given_addresses(station).elements.values()}
        assert moved == {file.environment["EFES_ENDPOINT"]} != {"127.0.0.1:5100"}


@pytest.mark.parametrize("listens", ["interlocking", "element"])
@pytest.mark.parametrize("kind", ["partition", "power_cut", "freeze", "unplug", "interlocking_restart"])
def test_what_would_silence_a_link_cuts_its_stream_at_once_and_for_all_that_time(kind, listens):
    down = [
        {"element": name, variable: "disconnected"}
        for name in ("W1", "W2")
        for variable in ("scp", "primary_scp")
    ]
    steps = [
        UP,
        {"fault": {"element": "W1", "kind": kind, "for": "10s"}},
        {"expect": {"all": down, "within": "10ms"}},
        {"never": {"element": "W1", "primary_scp": "connected", "for": "9s"}},
        {"recover": "all"},
    ]
    played = play(station_of({"protocol": "grpc", "listens": listens, "rasta_id": 1}, W1={}, W2={}), steps)
    assert {each.data["reason"] for each in played.of_kind("scp") if each.data["event"] == "terminated"} == {
        "cut"
    }


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        *(({"kind": kind}, "acts on frames, but gRPC carries whole telegrams") for kind in FRAME_FAULTS),
        ({"kind": "partition", "direction": "to_element"}, "a partition cuts the whole stream"),
    ],
)
def test_a_fault_that_it_cannot_carry_is_refused_with_the_reason(fault, message):
    with pytest.raises(InputError, match=message):
        scenario_of(station_of(), [{"fault": {"link": "W1", **fault}}])
    with pytest.raises(InputError, match=message):
        campaign_from_data({"station": station_of(), "faults": [fault]})


def test_all_faults_are_those_that_it_can_carry_and_they_raise_no_alarm():
    station = station_of(W1={}, W2={"listens": "element", "endpoint": ":1"})
    station["elements"]["W3"] = {"type": "point", "baseline": 3}
    campaign = campaign_from_data({"station": station, "faults": "all"})
    kinds = {choice.kind for choice in campaign.faults}
    assert campaign.faults_left_out_on_grpc() == FRAME_FAULTS
    assert "partition" in kinds
    assert kinds.isdisjoint(FRAME_FAULTS)
    assert all(run_one(campaign, 0, number).passed for number in range(5))


def test_in_a_mixed_station_a_fault_of_frames_goes_to_the_other_links():
    campaign = campaign_from_data({"station": station_of(W1={}, W2={"protocol": "stub"}), "faults": ["drop"]})
    assert [choice.sites for choice in campaign.faults] == [("W2",)]
    assert campaign.faults_left_out_on_grpc() == ["drop"]


def test_the_suite_says_what_it_cannot_test():
    station, driver = load_station(station_of()), ProgramDriver(Side.INTERLOCKING)
    (case,) = Suite(station, driver, patterns=["scp.*"]).cases
    assert "has no SCP" in case.obstacle
    with pytest.raises(InputError, match="--delay and --jitter act on frames"):
        Suite(station, driver, delay=1)


def test_a_run_in_lockstep_replays_and_the_frames_level_is_refused(tmp_path):
    station = write_yaml(tmp_path / "station.yaml", station_of())
    up = {"expect": {"element": "W1", "pdi": "ESTABLISHED"}}
    steps = [
        up,
        {"fault": {"link": "W1", "kind": "partition", "for": "1s"}},
        {"wait": "1s"},
        {"recover": "all"},
    ]
    scenario = write_yaml(tmp_path / "cut.yaml", {"station": "station.yaml", "steps": steps})

    def run(*command):
        start = subprocess.list2cmdline(command)
        return efes_sim(
            "run",
            scenario,
            "--dut",
            "interlocking",
            "--lockstep",
            "--start",
            start,
            "--trace",
            tmp_path / "t",
        )

    assert run(*EFES_SIM, "interlocking", station, "--lockstep").returncode == 0
    assert efes_sim("replay", tmp_path / "t").returncode == 0
    refused = run(sys.executable, "-c", "print('hello 1 frames', flush=True); input()")
    assert (refused.returncode, "W1 is on gRPC" in refused.stderr) == (2, True)
    with pytest.raises(InputError, match="Use the telegrams level"):
        play_in_lockstep(load_station(station), Side.ELEMENT, "frames", [], io.BytesIO(), io.BytesIO())
