"""The MDM's files and the Basic Data, from the station file to the booted element."""

import json

import pytest

from efes_protocol.units import SECOND
from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from tests.helpers import play, read_sdi, run_to, write_yaml


def test_a_resolved_station_needs_no_other_file(tmp_path):
    (tmp_path / "mdm").mkdir()
    for name in ("W1_SRD_20260101_0000", "W2_SRD_20260101_0000", "notes.txt"):
        (tmp_path / "mdm" / name).write_bytes(bytes(range(256)))
    (tmp_path / "basic.yaml").write_text("{id: W1, identification: North 7}")
    element = {"type": "point", "mdm_used": True, "basic_data": "basic.yaml", "mdm": {"task": "preload"}}
    elements = {"W1": element, "W2": {"type": "point", "basic_data": "missing.yaml"}}
    data = {"mdm": {"folder": "mdm", "response_time": "1s"}, "elements": elements}
    station = load_station(write_yaml(tmp_path / "station.yaml", data))
    maintenance = station.elements["W1"].maintenance
    assert maintenance.files == {"W1_SRD_20260101_0000": bytes(range(256))}
    assert (maintenance.mdm.task, maintenance.mdm.response_time) == ("preload", SECOND)
    assert sorted("notes.txt" in each.message for each in station.warnings) == [False, True]
    assert load_station(json.loads(json.dumps(station.to_data()))) == station


@pytest.mark.parametrize(
    ("mdm", "message"),
    [
        ({"files": {"data.bin": "x"}}, "is not named like"),
        ({"files": {"W1_CSS_20260101_0000": "x"}}, "must hold an MD5"),
        ({"files": {"W1_SRD_20260101_0000": {"base64": "!"}}}, "not Base64"),
        ({"folder": "no such folder"}, "cannot read the folder"),
        ({"response_time": 0}, "longer than 0s"),
    ],
)
def test_mistakes_are_named(mdm, message):
    with pytest.raises(InputError, match=message):
        load_station({"elements": {"W1": {"type": "point", "mdm_used": True, "mdm": mdm}}})


def test_a_file_beyond_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "W1_FW_20260101_0000").open("wb") as file:
        file.truncate(256 * 2**20 + 1)
    with pytest.raises(InputError, match="256 MiB"):
        load_station({"mdm": {"folder": str(tmp_path)}, "elements": {"W1": {"type": "io", "mdm_used": True}}})


@pytest.mark.parametrize(
    ("data", "verdict"),
    [({}, "Incomplete"), ({"id": "W2"}, "Incomplete"), ({"readable": False}, "NotReadable")],
)
def test_bad_basic_data_leads_to_fallback_mode(data, verdict):
    sdi = {"BaseDataReadable": verdict, "IsFailure": False}
    steps = [{"expect": {"element": "W1", "est": "FALLBACK_MODE", "sdi": sdi}}]
    play({"elements": {"W1": {"type": "point", "basic_data": data}}}, steps)


@pytest.mark.requirement(4, "Eu.Gen.117", "Eu.Gen.3918")
def test_a_served_element_reads_its_file_at_each_boot(tmp_path):
    path = tmp_path / "basic.yaml"
    station = load_station({"elements": {"W1": {"type": "point", "basic_data": str(path)}}})
    simulation = Simulation(station, repeatable=False)
    simulation.start()
    states = []
    for text in ("id: W1", "id: [", "id: W1"):
        path.write_text(text)
        simulation.connections["W1"].ends[Side.ELEMENT].act("W1", "reset", {})
        run_to(simulation.agenda, simulation.agenda.now + SECOND)
        states.append(simulation.values("W1")["est"])
    assert states == ["INITIALISING", "FALLBACK_MODE", "INITIALISING"]


@pytest.mark.parametrize(("text", "cause"), [(None, "basic.yaml"), ("{id: W1, place: North}", "place")])
def test_the_warning_tells_why_a_basic_data_file_is_unreadable(tmp_path, text, cause):
    if text:
        (tmp_path / "basic.yaml").write_text(text)
    station = load_station(
        {"elements": {"W1": {"type": "point", "basic_data": str(tmp_path / "basic.yaml")}}}
    )
    (warning,) = station.warnings
    assert cause in warning.message


def test_the_sdi_shows_the_identification_of_the_last_boot(tmp_path):
    path = tmp_path / "basic.yaml"
    path.write_text("{id: W1, identification: North}")
    station = load_station({"elements": {"W1": {"type": "point", "basic_data": str(path)}}})
    simulation = Simulation(station, repeatable=False)
    simulation.start()
    path.write_text("{id: W1, identification: South}")
    run_to(simulation.agenda, SECOND)
    assert read_sdi(simulation, "W1")["Identification"] == "South"
