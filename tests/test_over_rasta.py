"""What works over the stub works over RaSTA: campaigns, conform, the monitor, replay and captures."""

import json

import pytest

from efes_sim.base.sides import Side
from efes_sim.testbench.campaign.file import campaign_from_data
from efes_sim.testbench.campaign.job import scenario_for
from efes_sim.testbench.campaign.plan import plan_for
from efes_sim.testbench.campaign.run_one import run_one
from efes_sim.testbench.conform import conform
from tests.analysis.captures.tools import Decoded, command, delivered, run, tshark
from tests.faulty_partners import FAULTY_ELEMENTS, FAULTY_INTERLOCKINGS, Bench, station_of
from tests.helpers import as_data, running, serving, write_yaml
from tests.virtual_driver import VirtualDriver, played_against

RASTA = {"protocol": "rasta"}
POINT = {"type": "point"}
LOSSY_THROW = """
- expect: {element: W1, primary: ESTABLISHED}
- fault:  {link: W1, kind: drop, telegram: Cd_Move_Point, count: 1}
- send:   {to: W1, telegram: Cd_Move_Point, target: left}
- expect: {from: W1, telegram: Msg_Point_Position, position: left}
- fault:  {link: W1, kind: corrupt, channel: 2, probability: 50%}
- wait: 2s
"""

both_baselines = pytest.mark.parametrize("baseline", [3, 4])
both_sides = pytest.mark.parametrize("dut", list(Side))


def campaign_in(baseline):
    return campaign_from_data({"station": station_of(baseline, POINT, link=RASTA).to_data()})


def a_faulty(dut, baseline):
    partners = FAULTY_ELEMENTS if dut is Side.ELEMENT else FAULTY_INTERLOCKINGS
    return next(each for each in partners if each.baseline == baseline and each.lenient == "error")


@both_baselines
def test_a_campaign_finds_nothing_and_strikes_single_channels(baseline):
    campaign = campaign_in(baseline)
    results = [run_one(campaign, 0, number) for number in range(10)]
    assert [each.message for each in results if each.cause] == []
    assert {"tolerated", "detected"} <= {fault.outcome for each in results for fault in each.faults}
    faults = [step["fault"] for n in range(100) for step in plan_for(campaign, 0, n).steps if "fault" in step]
    assert {each.get("channel") for each in faults} == {None, "1", "2"}


@both_baselines
def test_the_monitor_finds_nothing_in_a_sound_interlocking_under_faults(baseline):
    campaign = campaign_in(baseline)
    for number in range(4):
        scenario = scenario_for(campaign, 0, number, [Side.ELEMENT])
        trial = played_against(scenario, Side.INTERLOCKING)
        assert (trial.outcome.failure, trial.findings) == (None, [])


@both_sides
@both_baselines
def test_the_monitor_names_what_a_faulty_partner_breaks(baseline, dut):
    faulty = a_faulty(dut, baseline)
    bench = Bench(faulty.station(link=RASTA), dut, faulty.spoil)
    bench.start()
    faulty.provoke(bench)
    bench.run_to_finding(30)
    assert bench.findings[0]["requirement"] == faulty.requirement


@both_sides
@both_baselines
def test_conform_gives_the_verdicts_that_it_gives_over_the_stub(baseline, dut):
    def verdicts(link):
        station = station_of(baseline, POINT, link=link)
        return {each.case: each.verdict for each in conform(station, VirtualDriver(station, dut))}

    over_rasta = verdicts(RASTA)
    assert over_rasta == verdicts({"protocol": "stub"})
    assert "failed" not in over_rasta.values()


@both_sides
def test_conform_fails_a_faulty_partner(dut):
    faulty, station = a_faulty(dut, 4), station_of(4, POINT, link=RASTA)
    results = conform(station, VirtualDriver(station, dut, faulty.spoil))
    assert faulty.requirement in {each.broken for each in results}


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rasta")
    station = {"link": RASTA | {"check_code": "c"}, "elements": {"W1": POINT}}
    run(
        write_yaml(folder / "s.yaml", {"station": station, "steps": as_data(LOSSY_THROW)}), folder / "t.jsonl"
    )
    return folder / "t.jsonl"


def lines_of(trace):
    return [json.loads(line) for line in trace.read_text().splitlines()]


def test_a_replay_repeats_every_frame(trace, tmp_path):
    assert (done := command("replay", trace)).exit_code == 0, done.output
    last_frame = [line for line in lines_of(trace) if line["kind"] == "frame"][-1]["hex"]
    (edited := tmp_path / "t.jsonl").write_text(trace.read_text().replace(last_frame, last_frame[::-1]))
    assert command("replay", edited).exit_code == 1


def test_each_live_side_is_replayed_against_its_recorded_partner(tmp_path):
    def station(element_addresses):
        link = RASTA | {"element_addresses": element_addresses, "interlocking_addresses": [0, 0]}
        data = {"link": link, "elements": {"W1": POINT | {"boot_time": "0s"}}}
        return write_yaml(tmp_path / "s.yaml", data)

    element, primary = tmp_path / "element.jsonl", tmp_path / "primary.jsonl"
    with serving(station([0, 0]), "--trace", element) as server:
        addresses = [each.removeprefix("udp://") for each in server.endpoint.split(", ")]
        with running("interlocking", station(addresses), "--trace", primary) as interlocking:
            interlocking.wait_for("primary", "-> ESTABLISHED")
            interlocking.process.terminate()
            interlocking.wait()
        server.wait_for("OPERATIONAL ->")
    for each in (element, primary):
        assert (done := command("replay", each)).exit_code == 0, done.output


def test_report_writes_a_capture_that_decode_and_tshark_read(trace, tmp_path):
    capture, lines = tmp_path / "x.pcapng", lines_of(trace)
    assert command("report", trace, "-o", capture).exit_code == 0
    decoded = Decoded(capture)
    assert (decoded.exit_code, decoded.warnings) == (0, "")
    assert "RetrData" in {each["type"] for each in decoded["pdu"]}
    assert decoded.telegrams("interlocking") == delivered(lines, "to_element")
    assert decoded.telegrams("element") == delivered(lines, "from_element")
    assert tshark(capture, "udp.payload") == [[line["hex"]] for line in lines if line["kind"] == "frame"]
