"""The random stations, and the schema of a layout, which they exercise."""

import json
import re
from functools import cache

import pytest

from efes_sim.base.files import InputError
from efes_sim.station.config import load_station
from tests.railway.test_layout_file import DETECTED, EVERYTHING
from tests.tools.test_generate_schemas import complaints, load
from tools.layouts import random_station
from tools.requirements import ROOT


@cache
def samples():
    return [(data, load_station(data)) for data in map(random_station, range(80))]


def test_a_seed_gives_the_same_plain_data_each_time():
    assert json.loads(json.dumps(random_station(3))) == random_station(3) != random_station(4)


def test_each_station_is_small_and_sound():
    commands = load_station("bundled:railway/station.yaml").commands
    for _, station in samples():
        assert 4 <= len(station.elements) <= 25
        assert station.commands == commands
        assert len(station.railway.routes) >= 2
        assert [each.message for each in station.warnings if "undetected" not in each.message] == []


def test_a_main_signal_stands_between_each_open_end_and_the_first_point():
    for data, _ in samples():
        signals = data["layout"]["signals"].values()
        mains = {(signal["track"], signal["facing"]) for signal in signals if "function" not in signal}
        for name, track in data["layout"]["tracks"].items():
            for side, inwards in (("from", "forward"), ("to", "backward")):
                assert "open" not in track[side] or (name, inwards) in mains


def test_every_feature_occurs():
    text = json.dumps([data for data, _ in samples()])
    words = (
        "buffer joint reversed diamonds derailers level_crossings markers distant shunt track_circuits TDS2"
    )
    assert [word for word in [*words.split(), "overlap", "flank"] if f'"{word}"' not in text] == []
    assert {data["baseline"] for data, _ in samples()} == {3, 4}


def test_the_schema_accepts_random_stations_and_what_a_station_saves():
    for data, station in samples()[:10]:
        assert complaints("station", data) == []
        assert complaints("station", data | {"layout": station.to_data()["layout"]}) == []


def test_the_schema_accepts_the_examples_of_the_manual():
    page = (ROOT / "docs/layout.md").read_text("utf-8")
    for example in re.findall(r"^```yaml\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        assert complaints("station", load(example)) == []


@pytest.mark.parametrize(
    ("right", "slip"),
    [
        ("length: 600m", "length: 600s"),
        ("length: 600m, ", ""),
        ("speed: 40km/h", "speed: 40m"),
        ("{open: West}", "West"),
        ("{open: West}", "{open: West, buffer: B}"),
        (", leg: toe", ""),
        ("facing: forward}}", "facing: up}}"),
        ("{track: spur, at: 150}, ", ""),
        ("H2: off", "H99: off"),
        ("H2: off", "H2: never"),
        ("non_replacing", "nonreplacing"),
        ("entry: A, exit: East", "entry: A"),
        ("length: 5m", "distance: 5m"),
    ],
)
def test_a_slip_is_refused_by_the_schema_as_by_the_program(right, slip):
    text = f"{DETECTED}  {EVERYTHING}\n".replace("h2", "H2").replace("yes", "true")
    assert complaints("station", load(text)) == []
    faulty = load(text.replace(right, slip))
    assert complaints("station", faulty)
    with pytest.raises(InputError):
        load_station(faulty)
