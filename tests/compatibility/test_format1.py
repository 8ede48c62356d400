"""Files of format 1 open in every later release. If a test fails, mend the program, not the sample."""

import hashlib
import json
import shutil
from pathlib import Path

import pytest

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.analysis.replay.inputs import Inputs
from efes_sim.analysis.replay.replayer import rerun
from efes_sim.analysis.report.campaign import campaign_page
from efes_sim.base.sides import Side
from efes_sim.base.trace.file import read_trace
from efes_sim.station.config import load_station
from efes_sim.station.storage.state_folder import open_state_folder
from efes_sim.testbench.campaign import Campaign, load_campaign, run_one
from efes_sim.testbench.campaign.folder import ResultFolder
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import load_scenarios
from tests.helpers import efes_sim, play_scenario, scenario_of

SAMPLES = Path(__file__).parent / "format1"
# From the test suite of RFC 1321.
MD5 = {
    "a": "0cc175b9c0f1b6a831c399e269772661",
    "abc": "900150983cd24fb0d6963f7d28e17f72",
    "message digest": "f96b697d7cb7938d525a2f31aaf161d0",
}
DEADLOCK = "recovery, Baseline 3: est=INITIALISING pdi=CLOSED"


def contents(folder):
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def copy_of(name, tmp_path):
    return shutil.copytree(SAMPLES / name, tmp_path / name)


def has(subject, **expected):
    assert {name: getattr(subject, name) for name in expected} == expected


def test_the_samples_are_as_they_were_frozen():
    digest = hashlib.sha256()
    for name, content in sorted(contents(SAMPLES).items()):
        digest.update(name.encode() + content)
    assert digest.hexdigest() == "88c9ab2c7e7edef43e84f91bd97e691a0f42b04b5ed0cd1fa31278055602a9bf"


@pytest.fixture(scope="module")
def station():
    return load_station(SAMPLES / "station.yaml")


def test_the_station_hands_its_settings_down(station):
    assert station.interlocking_id == "EIL07"
    assert [(name, each.kind.kind, each.baseline) for name, each in station.elements.items()] == [
        ("W1", "point", 4),
        ("S1", "light_signal", 3),
        ("TDS1", "train_detection", 4),
        ("IO1", "io", 3),
        ("LC1", "level_crossing", 3),
        ("RBC", "adjacent", 3),
    ]
    crossing = station.elements["LC1"]
    has(
        crossing.link,
        endpoint="tcp://127.0.0.1:5560",
        heartbeat=250 * MILLISECOND,
        timeout=1500 * MILLISECOND,
    )
    has(crossing.link, retry_pause=2 * SECOND, delay=10 * MILLISECOND)
    assert crossing.timers["Con_tmax_PDI_Connection"] == 30 * SECOND
    assert (crossing.literal, station.elements["S1"].literal) == ({"E13"}, set())
    has(station.opcua, endpoint="opc.tcp://127.0.0.1:4841", reverse_connect="opc.tcp://127.0.0.1:4842")
    has(station.opcua, built_in_mdm=("W1",))


def test_the_stations_point_and_its_maintenance(station):
    point = station.elements["W1"]
    has(point.settings, position="left", travel_time=2 * SECOND, Con_Use_Redrive=True, pdi_version=2)
    has(point.settings.machines["tip"], four_wire=False, travel_time=1500 * MILLISECOND, crucial=True)
    has(point.settings.machines["frog"], four_wire=False, travel_time=1500 * MILLISECOND, crucial=False)
    has(point.settings.nameplate, manufacturer="Müller", serial_number="0012")
    has(point, expected_versions=(3, 2), expected_css=bytes.fromhex(MD5["abc"]))
    has(point.basic_data, id="W1", identification="North throat")
    assert point.timers["Con_tmax_PM_Operation"] == 8 * SECOND
    assert point.maintenance.files == {"W1_SRD_20260301_0900": b"abc", "W1_NSRD_20260301_0900": b"a"}
    has(point.maintenance.mdm, response_time=50 * MILLISECOND, bit_rate=1_000_000, task="load")
    has(point.maintenance.smi, install_time=200 * MILLISECOND, reboot_after=("firmware",))


def test_the_stations_other_elements(station):
    _, signal, detection, io, crossing, adjacent = station.elements.values()
    assert signal.css.hex() == MD5["message digest"]
    has(signal.settings, most_restrictive="halt", Con_Luminosity="night")
    has(signal.settings.aspects["slow"], basic_aspect=5, speed=4, downgrade_to="halt")

    assert list(detection.parts) == ["T1", "T2", "T3", "D1"]
    has(detection.settings, start_vacant=True, filling_level_byte_order="big")
    has(detection.settings.sections["T1"], Con_Use_FC_U=False)

    has(io.settings, powered=False, boot_time=SECOND)
    has(io.settings.inputs["key"], Con_Channel_Type="antivalent", value="on")
    has(io.settings.inputs["key"].timers, Con_t_Message_Delay_Time_On=20 * MILLISECOND)
    has(io.settings.outputs["lamp"], Con_Flashing=False)

    has(crossing.settings, closing_time=8 * SECOND, national_state="deactivated")
    activation = crossing.codec.encode("Cd_Activation", "EIL07", "LC1", {"activation": "activate"})
    assert (activation[1:3], activation[43:]) == (b"\x01\x00", b"\x07")

    has(adjacent, primary_side=Side.INTERLOCKING, css=bytes.fromhex(MD5["a"]))
    has(adjacent.settings, status_report=("Route_State",))
    route_state = adjacent.codec.encode("Route_State", "RBC", "EIL07", {})
    assert (route_state[:3], route_state[43:]) == (b"\x70\x01\x01", b"\xc0\xde")


def test_the_stations_rasta_link(station):
    link = station.elements["IO1"].link
    has(link, protocol="rasta", transport="tcp", rasta_id=0x61, interlocking_rasta_id=0x50)
    has(link, check_code="c", heartbeat=200 * MILLISECOND, n_sendmax=30)
    assert link.md4_initial == (0x01234567, 0x89ABCDEF, 0xFEDCBA98, 0x76543210)
    assert link.channel_ends() == ((("127.0.0.1", 7001), ("127.0.0.1", 7002)),)


def test_the_scenario_passes_under_both_baselines():
    scenarios = load_scenarios(SAMPLES / "scenario.yaml")
    assert [each.station.elements["W1"].baseline for each in scenarios] == [3, 4]
    for scenario in scenarios:
        assert scenario.name.startswith("Every step, in format 1")
        assert (scenario.seed, [*scenario.requirements], scenario.invariants.safety) == (
            7,
            ["Eu.Gen.3320"],
            True,
        )
        played = play_scenario(scenario)
        assert played.outcome.failure is None
        assert len(played.of_kind("step")) == 16


def test_the_campaign_runs():
    campaign = load_campaign(SAMPLES / "campaign.yaml")
    has(campaign, name="The deadlock of E9", mode="random", runs=4, duration=20 * SECOND)
    has(campaign.station.elements["W1"], baseline=3, literal={"E9"})
    assert [(each.kind, each.rate, each.parameters) for each in campaign.faults] == [
        ("wrong_css", None, {}),
        ("partition", 6, {"for": "3s"}),
        ("drop", 2.5, {"count": "1", "direction": "from_element"}),
    ]
    assert {each.kind for each in run_one(campaign, 3, 0).faults} <= {"wrong_css", "partition", "drop"}


def test_the_trace_gives_every_line_back():
    written = [json.loads(line) for line in (SAMPLES / "trace.jsonl").read_bytes().splitlines()]
    found = []
    for run in read_trace(SAMPLES / "trace.jsonl", pytest.fail):
        found += [{"t": 0, "element": None, "kind": "run", **run.header}]
        found += [line.record.to_json() for line in run.lines]
    assert found == written


def test_the_traces_inputs_run_again():
    """Not by `replay`, which wants the very same records, while a later release may add some."""

    def point_telegrams(records):
        delivered = (each.data for each in records if each.kind == "telegram" and each.element == "W1")
        return [each["hex"] for each in delivered if "Point" in (each["name"] or "")]

    baselines = []
    for run in read_trace(SAMPLES / "trace.jsonl", pytest.fail):
        inputs = Inputs.of(run)
        has(inputs, seed=7, live=False)
        baselines.append(inputs.station.elements["W1"].baseline)
        records = list(rerun(inputs.scenario, inputs))
        assert [each.data["passed"] for each in records if each.kind == "result"] == [True]
        assert point_telegrams(records)[:4] == point_telegrams(line.record for line in run.lines)[:4] != []
    assert baselines == [3, 4]


def test_the_trace_makes_a_report(tmp_path):
    result = efes_sim("report", SAMPLES / "trace.jsonl", "-o", tmp_path / "report.html")
    assert (result.returncode, result.stderr.count("warning")) == (0, 0)
    assert "Every step, in format 1 (Baseline 4)" in (tmp_path / "report.html").read_text("utf-8")


def test_the_results_resume(tmp_path, monkeypatch):
    path = copy_of("results", tmp_path)
    heading = json.loads((path / "campaign-journal.jsonl").read_bytes().splitlines()[0])
    # Only the version that began a campaign resumes it, and the fingerprint covers that version's defaults.
    monkeypatch.setattr("efes_sim.testbench.campaign.folder.VERSION", heading["version"])
    monkeypatch.setattr(Campaign, "fingerprint", lambda _: heading["fingerprint"])
    folder = ResultFolder(path, load_campaign(SAMPLES / "campaign.yaml"), 3, pytest.fail)
    folder.resume(10)
    has(folder.summary, runs=4, failed=3)
    assert list(folder.counterexamples) == [DEADLOCK]
    written = json.loads((SAMPLES / "results/summary.json").read_bytes())
    summary = folder.conclude(written["replay"])
    assert [summary[key] for key in ("simulated", "matrix")] == [written["simulated"], written["matrix"]]
    assert contents(path) | {"summary.json": b""} == contents(SAMPLES / "results") | {"summary.json": b""}


def test_another_version_keeps_the_results_whole(tmp_path, monkeypatch):
    path = copy_of("results", tmp_path)
    monkeypatch.setattr("efes_sim.testbench.campaign.folder.VERSION", "another")
    ResultFolder(path, load_campaign(SAMPLES / "campaign.yaml"), 3, print).resume(4)
    assert contents(path / "earlier/1") == contents(SAMPLES / "results")


def test_the_results_make_a_report_and_their_finding_fails_for_its_cause():
    assert DEADLOCK in campaign_page(SAMPLES / "results").decode()
    (finding,) = (SAMPLES / "results/findings").glob("*.yaml")
    (scenario,) = load_scenarios(finding)
    assert play_scenario(scenario).outcome.failure.cause == DEADLOCK


def test_an_element_starts_with_what_the_state_folder_holds(tmp_path):
    held = {
        "css": MD5["abc"],
        "csns": MD5["a"],
        "revision": 2,
        "safety_data": {"version": "W1_SRD_20260301_0900"},
        "other_data": {"version": "W1_NSRD_20260301_0900"},
    }
    scenario = scenario_of(
        "elements: {W1: {type: point, mdm_used: true}}", [{"expect": {"element": "W1", **held}}]
    )
    with open_state_folder(copy_of("state", tmp_path), ["W1"]) as stores:
        firmware = stores["W1"].holdings.preloaded["firmware"]
        has(firmware, version="W1_FW_20260402_1200", checksum=MD5["message digest"])
        assert ScenarioRun(scenario, stores=stores).play().failure is None


def test_the_trace_replays_although_it_lacks_the_records_of_physical_failures():
    result = efes_sim("replay", SAMPLES / "trace.jsonl")
    assert (result.returncode, result.stdout.count("SAME")) == (0, 2)
