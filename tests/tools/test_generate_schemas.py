import json
from functools import cache

import pytest
from jsonschema import Draft7Validator
from referencing import Registry, Resource
from ruamel.yaml import YAML

from efes_sim.base.files import InputError, YamlNode, from_data
from efes_sim.base.files.file_kinds import kind_of
from efes_sim.cli.init import init
from efes_sim.station.config import finished_station
from efes_sim.testbench.campaign import read_campaign
from efes_sim.testbench.scenario import read_scenarios
from tools.requirements import ROOT

KINDS = ("station", "scenario", "campaign")
# YAML 1.2, as an editor reads it.
load = YAML(typ="safe").load


@cache
def schema(kind):
    return json.loads((ROOT / "docs/schemas" / f"{kind}.schema.json").read_text("utf-8"))


@cache
def validator(kind):
    registry = Registry().with_resource("station.schema.json", Resource.from_contents(schema("station")))
    return Draft7Validator(schema(kind), registry=registry)


def complaints(kind, data):
    return [f"{each.json_path}: {each.message[:200]}" for each in validator(kind).iter_errors(data)]


def complaints_in(folder):
    """Most steps recur in many files, and checking each once is enough."""
    found, seen = [], set()
    for path in sorted(folder.rglob("*.yaml")):
        data = load(path)
        if "steps" in data:
            fresh = {text: each for each in data["steps"] if (text := repr(each)) not in seen}
            data["steps"] = [*fresh.values()] or data["steps"][:1]
            seen.update(fresh)
        found += [f"{path}: {each}" for each in complaints(kind_of(from_data(data, path.name)), data)]
    assert seen
    return found


def read_as(kind, data):
    section = from_data(data, kind)
    if kind == "station":
        finished_station(section)
    else:
        {"scenario": read_scenarios, "campaign": read_campaign}[kind](section, kind)


def station(element):
    return "station", f"elements: {{W1: {element}}}"


def step(text):
    elements = "{W1: {type: point, mdm_used: true}, T1: {type: train_detection}}"
    return "scenario", f"{{station: {{elements: {elements}}}, steps: [{text}]}}"


def campaign(text):
    return "campaign", f"{{station: {{elements: {{W1: {{type: point}}}}}}, {text}}}"


@pytest.mark.parametrize("kind", KINDS)
def test_the_schema_is_one(kind):
    Draft7Validator.check_schema(schema(kind))


def test_every_bundled_file_is_valid():
    assert complaints_in(ROOT / "scenarios") == []


def test_the_frozen_samples_are_valid_but_for_their_free_spellings():
    found = complaints_in(ROOT / "tests/compatibility/format1")
    assert {each.split(": ")[1] for each in found} == {"$.elements.W1.Con_Use_Redrive", "$.elements.S1"}


def test_the_files_of_init_are_valid(tmp_path):
    init(tmp_path)
    assert complaints_in(tmp_path) == []


@pytest.mark.parametrize(
    ("case", "right", "slip"),
    [
        (station("{type: point}"), "point", "pont"),
        (station("{type: point}"), "type", "typ"),
        (station("{type: point}"), "elements", "element"),
        (station("{type: point, travel_time: 2s}"), "travel_time", "traveltime"),
        (station("{type: point, travel_time: 2 seconds}"), "seconds", "moments"),
        (station("{type: point, travel_time: 2 sec}"), " sec", "m"),
        (station("{type: point, travel_time: 1min 30s}"), "30s", "30"),
        (station("{type: point, travel_time: PT1M2.5S}"), "PT1M2.5S", "P1M"),
        (station("{type: point, x-owner: Ada, link: {x-why: 1}, timers: {x-why: 1}}"), "x-owner", "owner"),
        (("station", "{x-point: &p {type: point}, elements: {x-1: *p}}"), "x-1: *p", "x-1: {}"),
        (step("{wait: 1s, x-why: settle}"), "wait: 1s, ", ""),
        (step("never: {element: W1, position: {not: left, x-why: a}, x-why: b}"), "not: left, ", ""),
        (step("do: {element: W1, action: power_off, x-why: a}"), "x-why", "why"),
        (campaign("x-why: a, faults: [{kind: drop, x-why: b}]"), "x-why: b", "why: b"),
        (station("{type: point, travel_time: 2s}"), "point", "light_signal"),
        (station("{type: point, machines: {A: {crucial: true}}}"), "crucial", "crucal"),
        (station("{type: point, baseline: 3}"), "3", "5"),
        (station("{type: point, link: {protocol: rasta}}"), "rasta", "tcp"),
        (station("{type: point, timers: {Con_tmax_PM_Operation: 9s}}"), "point", "io"),
        (station("{type: train_detection, sections: {T1: {Con_Use_FC_U: true}}}"), "FC_U", "FCU"),
        (step("wait: 1s"), "wait", "sleep"),
        (step("wait: 1s"), "point", "pont"),
        (step("wait: 1s"), "wait: 1s", "{wait: 1s, note: a}"),
        (step("expect: {element: W1, est: OPERATIONAL}"), "OPERATIONAL", "OPERATING"),
        (step("expect: {element: W1, picture: {position: unknown}}"), "position", "postion"),
        (step("expect: {element: W1, position: left, within: 1s}"), "within", "for"),
        (step("never: {from: W1, telegram: Msg_Point_Position, position: left}"), "left", "lft"),
        (step("never: {from: W1, telegram: Msg_Movement_Failed}"), "from", "element"),
        (step("send: {to: W1, telegram: Cd_Move_Point, target: left}"), "target", "position"),
        (step("send: {to: W1, telegram: Cd_Move_Point, target: left}"), "Move_Point", "Move"),
        (step("never: {element: W1, position: [left, right]}"), "right", "rigth"),
        (step("never: {element: W1, picture: {position: {not: left}}}"), "not", "nor"),
        (step("never: {from: W1, telegram: Msg_Point_Position, position: {one_of: [left]}}"), "one_of", "in"),
        (step("expect: {all: [{element: [W1], position: left}], within: 1s}"), "left", "lft"),
        (step("never: {any: [{from: W1}, {element: T1, est: BOOTING}]}"), "from: W1", "from: W1, for: 1s"),
        (step("send: {to: W1, raw: c0de}"), "c0de", "code"),
        (step("do: {element: W1, action: power_off}"), "power_off", "poweroff"),
        (step("do: {element: W1, action: obstruct, direction: left}"), "obstruct", "trail"),
        (step("do: {action: train, sections: [T1], axles: 2}"), "axles: 2", "axles: 0"),
        (step("fault: {link: W1, kind: corrupt, bits: 2}"), "corrupt", "drop"),
        (step("lift: all"), "all", "W1"),
        (step("lift: {link: W1, kind: drop}"), "kind", "fault"),
        (campaign("runs: 5"), "runs", "run"),
        (campaign("faults: [partition]"), "partition", "partiton"),
        (campaign("faults: [{kind: drop, rate: 2, count: 1}]"), "count", "bits"),
    ],
)
def test_a_slip_is_refused_by_the_schema_as_by_the_program(case, right, slip):
    kind, text = case
    read_as(kind, load(text))
    assert complaints(kind, load(text)) == []
    faulty = load(text.replace(right, slip))
    assert complaints(kind, faulty)
    with pytest.raises(InputError):
        read_as(kind, faulty)


def keys_in(part):
    """Of every mapping that a schema describes, however deep."""
    if isinstance(part, dict):
        yield from part.get("properties", ())
    for each in part.values() if isinstance(part, dict) else part if isinstance(part, list) else ():
        yield from keys_in(each)


@pytest.mark.parametrize(
    "case",
    [
        station("{type: point, mdm_used: true, mdm: {files: {W1_SRD_20260301_0900: {base64: YQ==}}}}"),
        station("{type: adjacent}"),
        step("expect: {element: W1, est: OPERATIONAL}, never: {from: W1, telegram: Msg_Movement_Failed}"),
        step("reach: {element: W1, flow: Connect}, send: {to: W1, raw: c0de}, recover: {element: W1}"),
        step("fault: {link: W1, kind: drop}, lift: {link: W1}, do: {action: train, sections: T1}"),
        campaign("faults: [{kind: drop, count: 1}]"),
    ],
)
def test_the_schema_has_every_key_that_the_readers_know(case, monkeypatch):
    kind, text = case
    known, fields = set(), YamlNode.fields

    def noting(section, names, *what):
        known.update(names := list(names))
        return fields(section, names, *what)

    monkeypatch.setattr(YamlNode, "fields", noting)
    read_as(kind, load(text))
    assert known - {*keys_in(schema(kind)), *keys_in(schema("station"))} == set()
