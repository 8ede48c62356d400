import json

from typer.testing import CliRunner

from efes_sim.cli.app import app
from tests.helpers import write_yaml


def test_the_css_that_an_update_will_bring_is_noted(tmp_path):
    point = {"type": "point", "mdm_used": True, "mdm": {"files": {"W1_SRD_20260301_0900": "abc"}}}
    station = write_yaml(tmp_path / "s.yaml", {"elements": {"W1": point}})
    # The MD5 of "abc", from RFC 1321.
    assert (
        "CSS of W1 is 900150983cd24fb0d6963f7d28e17f72"
        in CliRunner().invoke(app, ["check", str(station)]).output
    )


def test_the_css_is_that_of_an_inline_file_as_written(tmp_path):
    files = "mdm:\n  files:\n    W1_SRD_20260301_0900: |\n      left \n      right\t\n"
    (tmp_path / "s.yaml").write_text(f"elements: {{W1: {{type: point, mdm_used: true}}}}\n{files}")
    output = CliRunner().invoke(app, ["check", str(tmp_path / "s.yaml")]).output
    assert "CSS of W1 is 3bf3e57ad99ae84a2dd848a953ebfb89" in output  # From md5sum.


def check_json(tmp_path, data):
    result = CliRunner().invoke(app, ["check", "--json", str(write_yaml(tmp_path / "s.yaml", data))])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_json_gives_versions_checksums_and_timers(tmp_path):
    point = {"type": "point", "pdi_version": 3, "timers": {"Con_tmax_PM_Operation": "7s"}}
    data = check_json(tmp_path, {"interlocking": {"id": "EIL07"}, "elements": {"W1": point}})
    assert (data["format"], data["routes"]) == (1, [])
    times = {"reaction_time": 1_000_000, "release_time": 60_000_000}
    assert data["interlocking"] == {"id": "EIL07", "commands": {}, **times}
    w1 = data["elements"]["W1"]
    assert (w1["type"], w1["baseline"], w1["protocol_type"], w1["pdi_version"]) == ("point", 4, 0x40, 3)
    assert w1["css"] == "d41d8cd98f00b204e9800998ecf8427e"  # The MD5 of nothing, from RFC 1321.
    assert w1["timers"]["Con_tmax_PM_Operation"] == 7_000_000
    assert w1["settings"]["boot_time"] == 500_000
    assert (w1["primary"], w1["link"]["listens"]) == ("interlocking", "element")
    assert w1["status_report"] == [{"sender": "W1", "message": "Msg_Point_Position", "message_type": 0x0B}]


def test_json_gives_aspect_codes_parts_and_the_order_of_channels(tmp_path):
    aspects = {"stop": {"basic_aspect": 1}, "slow": {"basic_aspect": 4, "speed": 6}}
    elements = {
        "A": {"type": "light_signal", "aspects": aspects},
        "IO": {"type": "io", "inputs": ["Z", "B"], "outputs": ["Y"]},
        "AC": {"type": "train_detection", "sections": ["T2", "T1"], "track_circuits": ["C"]},
    }
    signal, io, detection = map(check_json(tmp_path, {"elements": elements})["elements"].get, elements)
    assert (signal["aspects"], signal["most_restrictive"]) == (aspects, "stop")
    assert (io["inputs"], io["outputs"]) == (["Z", "B"], ["Y"])
    assert (detection["parts"], detection["track_circuits"]) == (["T2", "T1", "C"], ["C"])
    assert [message["sender"] for message in detection["status_report"]] == ["T2", "T1", "C"]


def test_json_gives_both_ends_of_each_rasta_channel(tmp_path):
    link = {"protocol": "rasta", "rasta_id": 5, "element_addresses": ["127.0.0.1:71", "127.0.0.1:72"]}
    found = check_json(tmp_path, {"elements": {"W1": {"type": "point", "link": link}}})["elements"]["W1"]
    assert (found["link"]["rasta_id"], found["link"]["client"]) == (5, "element")
    assert found["link"]["channels"][1] == {
        "element": {"host": "127.0.0.1", "port": 72},
        "interlocking": {"host": "127.0.0.1", "port": 9999},
    }


def test_json_of_a_scenario_is_that_of_its_station(tmp_path):
    station = {"elements": {"W1": {"type": "point"}}}
    assert check_json(tmp_path, {"station": station, "steps": [{"wait": "1s"}]}) == check_json(
        tmp_path, station
    )


def test_json_takes_one_file():
    result = CliRunner().invoke(app, ["check", "--json", "a.yaml", "b.yaml"])
    assert "once for each file" in f"{result.output}{result.exception}"


def test_json_lists_a_detection_system_without_parts_as_its_own_section(tmp_path):
    found = check_json(tmp_path, {"elements": {"T0": {"type": "train_detection"}}})["elements"]["T0"]
    assert (found["sections"], found["parts"]) == (["T0"], [])
