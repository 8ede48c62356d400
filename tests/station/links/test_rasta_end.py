import json
from dataclasses import replace

import pytest

from efes_protocol.scp import rasta
from efes_protocol.units import MINUTE, SECOND
from efes_sim.base import bundled
from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.base.trace.text import line
from efes_sim.runtime.attachment import join_in_memory
from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.reader import collect_scenarios
from tests.helpers import efes_sim, play, play_scenario, run_to, scenario_of
from tools.rasta_soak import Soak

UP = {"expect": {"element": "W1", "primary": "ESTABLISHED"}}
THROW = {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}}
THROWN = {"expect": {"element": "W1", "picture": {"position": "left"}}}
SCENARIOS = collect_scenarios([bundled.FOLDER])


def station(**link):
    return {"link": {"protocol": "rasta", **link}, "elements": {"W1": {"type": "point", "boot_time": "0s"}}}


def fault(kind, **arguments):
    return {"fault": {"link": "W1", "kind": kind, **arguments}}


def terminations(played):
    return [each for each in played.of_kind("scp") if each.data["event"] == "terminated"]


def over_rasta(scenario, client):
    data = scenario.station.to_data()
    for number, (name, element) in enumerate(data["elements"].items(), 1):
        own_id = 1000 - number if client is Side.ELEMENT else 1000 + number
        element["link"] |= {"protocol": "rasta", "interlocking_rasta_id": 1000, "rasta_id": own_id}
        element["link"].pop("endpoint", None)
        # The stub refuses a partner that comes too early. RaSTA is silent, which costs a whole T_max.
        if scenario.station.elements[name].link.timeout > 10 * SECOND:
            element["boot_time"] = "0s"
            element["link"]["n_sendmax"] = 1000  # Nor does the stub stop sending into a long cut.
    return replace(scenario, station=load_station(data))


@pytest.mark.parametrize("client", list(Side))
@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.name)
def test_bundled_scenario_passes_over_rasta(scenario, client):
    outcome = play_scenario(over_rasta(scenario, client)).outcome
    assert outcome.passed, str(outcome.failure)


@pytest.mark.parametrize("channel", [None, 1, 2])
@pytest.mark.parametrize("kind", ["drop", "duplicate", "reorder", "corrupt", "delay", "insert", "masquerade"])
@pytest.mark.parametrize("codes", [{}, {"check_code": "c", "safety_code": "none"}], ids=str)
def test_no_threat_changes_what_the_pdi_gets(codes, kind, channel):
    threat = fault(kind, telegram="Cd_Move_Point", count=1, channel=channel)
    played = play(station(**codes), [UP, threat, THROW, THROWN, {"wait": "5s"}])
    assert [each["name"] for each in played.telegrams(direction="to_element")][2:] == ["Cd_Move_Point"]
    assert played.of_kind("fault")[-1].data["event"] == "ends"
    assert not terminations(played)


@pytest.mark.requirement(3, "Eu.Gen.3903")
def test_a_slow_channel_does_not_hold_up_the_other():
    arrives = {"expect": {"to": "W1", "telegram": "Cd_Move_Point", "within": "5ms"}}
    play(station(), [UP, fault("delay", channel=1, delay="1s"), {"wait": "2s"}, THROW, arrives])


def test_a_channel_that_the_link_lacks_is_an_input_error():
    with pytest.raises(InputError, match="channel"):
        scenario_of(station(channels=1), [fault("drop", channel=2)])


def test_the_sdi_counts_wrong_safety_codes():
    counted = {"expect": {"element": "W1", "sdi": {"EC_safety": 2, "EC_address": 0, "RastaId": "97"}}}
    forgery = fault("masquerade", direction="to_element", count=1)
    play(station(), [UP, forgery, {"wait": "2s"}, forgery, counted])


@pytest.mark.requirement(3, "Eu.Gen.3903")
def test_an_unplugged_port_cuts_its_channel_and_no_other():
    unplug = {"do": {"element": "W1", "action": "unplug", "port": "eth1"}}
    lost = {"element": "W1", "scp": "disconnected"}
    disturbed = {"SafeCommunicationProtocolConnectionStatus": "NotConnectedDisturbed"}
    steps = [UP, unplug, {"never": lost}, fault("partition", channel=2), {"expect": lost}]
    play(station(), [*steps, {"expect": {"element": "W1", "display": {"eth2": "down"}, "sdi": disturbed}}])


@pytest.mark.parametrize(("raw", "words"), [("", "no empty"), ("00" * 1056, "1055")], ids=["empty", "long"])
def test_a_step_with_bytes_that_rasta_cannot_carry_is_an_input_error(raw, words):
    with pytest.raises(InputError, match=words):
        scenario_of(station(), [{"send": {"to": "W1", "raw": raw}}])


def test_an_empty_telegram_from_a_fault_is_discarded():
    played = play(station(), [UP, fault("replace", raw="", count=1), THROW, {"wait": "1s"}])
    assert "cannot carry" in played.of_kind("discard")[-1].data["cause"]


def test_big_endian_types_go_high_byte_first():
    played = play(station(big_endian_types=True), [UP, THROW, THROWN])
    assert played.telegrams()[0]["hex"].startswith("400024")  # Cd_PDI_Version_Check is 0x0024.


@pytest.mark.parametrize(
    ("theirs", "words"),
    [
        ({"check_code": "c"}, "check_code c would fit"),
        ({"safety_code": "full"}, "safety_code full would fit"),
        ({"md4_initial": [1, 2, 3, 4]}, "other MD4 initial values"),
        ({"rasta_id": 0x70}, "for RaSTA id 112 (0x70), not 97 (0x61)"),
        ({"rasta_id": 0x70}, "A RaSTA server does not answer"),
        ({"big_endian_types": True}, "link.big_endian_types: true would fit"),
    ],
)
def test_a_first_day_mistake_is_named(theirs, words):
    elements = Simulation(load_station(station()), sides=[Side.ELEMENT])
    other = Simulation(load_station(station(**theirs)), sides=[Side.INTERLOCKING], agenda=elements.agenda)
    join_in_memory(elements, other)
    lines = []
    for simulation in (elements, other):
        simulation.trace.listen(lambda record: lines.append(line(record) or ""))
        simulation.start()
    run_to(elements.agenda, 10 * SECOND)
    assert words in "\n".join(lines)


def test_only_a_trace_file_holds_the_frames(tmp_path):
    assert not play(station(), [UP]).of_kind("frame")
    path = tmp_path / "t.jsonl"
    efes_sim("run", "bundled:rasta/retransmission.yaml", "--trace", path)
    frames = [each for each in map(json.loads, path.read_text().splitlines()) if each["kind"] == "frame"]
    assert [(each["side"], each["channel"]) for each in frames[:2]] == [("interlocking", n) for n in (1, 2)]
    kinds = {rasta.decode(bytes.fromhex(each["hex"]), rasta.Codes()).pdu.type.label for each in frames}
    assert {"ConnReq", "RetrReq", "RetrResp", "RetrData"} <= kinds


def test_the_soak_finds_no_wrong_telegram_and_explains_each_lost_connection():
    soak = Soak(loss=0.35, seed=1)
    soak.run(10 * MINUTE)
    assert soak.wrong == 0
    assert min(soak.delivered, soak.retransmissions, len(soak.losses)) > 0
    assert all("LOST" in each for each in soak.losses)
