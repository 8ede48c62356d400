"""The elements react to single inputs as their pages in docs/ say. reactions.yaml has the cases."""

from pathlib import Path

import pytest
from ruamel.yaml import YAML

from efes_sim.elements.registry import BUILT_IN
from tests.helpers import play, read_sdi

CASES = YAML(typ="safe").load(Path(__file__).with_name("reactions.yaml"))


def step_of(short, name_of_part):
    if isinstance(short, int | float):
        return {"wait": short}
    ((name, values),) = short.items() if isinstance(short, dict) else [(short, {})]
    if name.startswith("Cd_"):
        return {"send": {"to": name_of_part, "telegram": name, **values}}
    return {"do": {"element": name_of_part, "action": name, **values}}


@pytest.mark.parametrize(
    ("kind", "case"),
    [pytest.param(kind, case, id=f"{kind}-{n}") for kind in CASES for n, case in enumerate(CASES[kind], 1)],
)
def test_the_reaction(kind, case):
    part = case.get("part", "E")
    before = [{"wait": 3}, *(step_of(each, part) for each in case.get("before", ())), {"note": "now"}]
    station = {"elements": {"E": {"type": kind, **case.get("settings", {})}}}
    played = play(station, [*before, step_of(case["input"], part), {"wait": "100ms"}])

    records = played.records[played.records.index(played.of_kind("note")[0]) :]
    cited = [each.data["requirement"].partition(".") for each in records if each.kind == "rule"]
    own_prefix = BUILT_IN[kind].documented_rule_ids.prefix
    assert [int(number) for prefix, _, number in cited if prefix == own_prefix] == case["rules"]
    simulation = played.simulation
    shown = {**read_sdi(simulation, "E"), **simulation.values(part), **read_sdi(simulation, part)}
    assert {name: shown[name] for name in case["shows"]} == case["shows"]
