import hashlib
import json

import pytest

from efes_sim.base.files import InputError
from efes_sim.station.config import load_station

FULL = """\
format: 1
baseline: 4
interlocking: {id: EIL01}
link: {protocol: stub, endpoint: "tcp://127.0.0.1:5550"}
timers: {Con_tmax_PDI_Connection: 20s}
literal: []
elements:
  Wö1:
    type: point
    position: right
    travel_time: 3s
    boot_time: 0.5s
    pdi_version: 1
    safety_data: W1_SRD
  0012:
    type: point
    css: 00112233445566778899001122334455
    expects: {pdi_version: [2, 1]}
    machines: {A: {crucial: true}, B: {crucial: false, travel_time: 1.25s}}
  NO: {type: point, baseline: 3, css_used: false, literal: E9, timers: {Con_tmax_Point_Operation: 7s}}
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "W1_SRD").write_bytes(b"abc")

    def load(text, encoding="utf-8"):
        (tmp_path / "station.yaml").write_bytes(text.encode(encoding))
        return load_station(tmp_path / "station.yaml")

    return load


def test_ids_and_css_stay_as_typed(load):
    assert {name: spec.css.hex() for name, spec in load(FULL).elements.items()} == {
        "Wö1": "900150983cd24fb0d6963f7d28e17f72",  # RFC 1321
        "0012": "00112233445566778899001122334455",
        "NO": hashlib.md5(b"").hexdigest(),
    }


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (FULL, "utf-8-sig"),
        (FULL, "utf-16"),
        (FULL, "cp1252"),
        (FULL.replace("\n", "\r\n"), "utf-8"),
        (FULL.replace("type", "Type").replace("elements", "ELEMENTS").replace("Con_t", "con_T"), "utf-8"),
        (FULL.replace("0.5s", "0,5s").replace("1.25s", "1,25s"), "utf-8"),
    ],
    ids=["bom", "utf-16", "cp1252", "crlf", "case", "comma"],
)
def test_other_ways_to_save_give_the_same_station(load, text, encoding):
    assert load(text, encoding) == load(FULL)


def test_to_data_reads_back_to_an_equal_station(load):
    station = load(FULL)
    assert load_station(json.loads(json.dumps(station.to_data()))) == station


@pytest.mark.parametrize(
    ("text", "column", "words"),
    [
        ("element: {W1: {type: point}}", 1, 'Did you mean "elements"?'),
        ("elements: {W1: {typ: point}}", 17, 'Did you mean "type"?'),
        ("elements: {W1: {type: pont}}", 23, 'Did you mean "point"?'),
        ("elements: {W1: point}", 16, 'no "type"'),
        ("elements: {W1: {type: point, position: lft}}", 40, 'Did you mean "left"?'),
        (f"elements: {{W1: {{type: point, css: {'12' * 83}}}}}", 35, "32 hex digits"),
        ("elements: {W1: {type: point, safety_data: W1_SDR}}", 43, 'Did you mean "W1_SRD"?'),
        ("elements: {W1: {type: point, Con_tmax_PM_Operation: 1s}}", 30, 'under "timers"'),
        ("elements: {EIL01: {type: point}}", 12, "already used by the interlocking"),
        ("elements: [W1]", 11, "expected a mapping"),
        ("- W1", 1, "expected a mapping"),
        ("", 1, "at least one entry"),
        ("format: 2", 9, "Upgrade"),
        ("{name: x, station: a.yaml, steps: []}", 1, "this is a scenario"),
    ],
)
def test_one_mistake_is_one_problem_with_its_place(load, text, column, words):
    with pytest.raises(InputError) as raised:
        load(text)
    (problem,) = raised.value.problems
    assert f"station.yaml:1:{column}: " in problem.render()
    assert words in problem.render()


def test_all_mistakes_come_at_once(load):
    with pytest.raises(InputError) as raised:
        load("baselin: 4\nlink: {endpoint: x}\nelements:\n  A: {type: x}\n  B: {type: point, boot_time: x}")
    assert [problem.place.line for problem in raised.value.problems] == [1, 2, 4, 5]


def test_a_timer_outside_its_range_is_only_a_warning(load):
    (warning,) = load("timers: {Con_tmax_No_Maintenance: 1ms}\nelements: {W1: {type: point}}").warnings
    assert "1s to 30s" in warning.message


def test_utf8_with_a_stray_byte_is_refused_rather_than_misread(tmp_path):
    (tmp_path / "station.yaml").write_bytes("elements: {Wö1: {type: point}} # ".encode() + b"\xe4")
    with pytest.raises(InputError, match="not valid UTF-8"):
        load_station(tmp_path / "station.yaml")
