"""Our own ends, as programs under test, give no finding and recover. STABILITY_RUNS asks for more runs."""

import os
import random

import pytest

from efes_sim.base.actions import REQUIRED
from efes_sim.base.sides import Side
from efes_sim.base.trace.text import line
from efes_sim.station.faults import fault_kinds
from tests.checks.outside_program import WITH_RESET, Outside
from tests.helpers import scenario_of

RUNS = int(os.environ.get("STABILITY_RUNS", 60))
REPORTS = {"telegrams": {"Own": {"message_type": 0x7001}}, "status_report": ["Own"]}
FIELD_ELEMENTS = (
    {"type": "point", "travel_time": "300ms"},
    {"type": "light_signal", "repeat_status": True},
    {"type": "train_detection", "sections": ["T1", "T2"]},
    {"type": "level_crossing"},
    {"type": "point", "mdm_used": True},
)
ADJACENT = (
    {"type": "adjacent", "role": "primary", **REPORTS},
    {"type": "adjacent", "role": "secondary", **REPORTS},
)
TIMES = ("1ms", "6ms", "20ms", "300ms", "1s", "1900ms", "3s", "4s", "9s")


def random_station(chance, kinds):
    return {
        "baseline": chance.choice([3, 4, 4]),
        "timers": {"Con_tmax_PDI_Connection": chance.choice(["2s", "4s"]), "Con_tmax_No_Maintenance": "2s"},
        "link": {"protocol": chance.choice(["stub", "stub", "rasta"])},
        "elements": {"X1": chance.choice(kinds), "X2": {"type": "point"}},
        **chance.choice([WITH_RESET, {}]),
    }


def random_steps(chance, station, dut):
    """Faults on X1 alone, so that X2 is a bystander."""
    spec = scenario_of(station, [{"wait": "1s"}]).station.elements["X1"]
    kinds = [
        kind
        for kind in fault_kinds(spec).values()
        if kind.needs is not dut and not any(each.default is REQUIRED for each in kind.signature.parameters)
    ]
    steps = [{"wait": chance.choice(TIMES)}]
    for _ in range(chance.randrange(1, 9)):
        kind = chance.choice(kinds)
        fault = {"element": "X1", "kind": kind.name}
        if not kind.is_momentary:
            fault["for"] = chance.choice(TIMES)
        if kind.layer in ("link", "telegram"):
            fault["direction"] = chance.choice(["both", "to_element", "from_element"])
            fault |= chance.choice([{}, {"count": 1}, {"probability": 0.5}])
        steps += [{"fault": fault}, {"wait": chance.choice(TIMES)}]
        if chance.random() < 0.3:
            steps.append({"fault": {"link": "X1", "kind": "partition", "for": "2200ms"}})
        if chance.random() < 0.3 and "interlocking" in station and dut is Side.INTERLOCKING:
            steps.append({"do": {"action": "reset_severe_error", "element": chance.choice(["X1", "X2"])}})
    return [*steps, {"wait": chance.choice(["0s", "0s", "50s"])}, {"recover": "all"}, {"wait": "6s"}]


@pytest.mark.parametrize("seed", range(RUNS))
def test_a_correct_program_gives_no_finding_and_recovers(seed):
    chance = random.Random(seed)
    dut = chance.choice([Side.INTERLOCKING, Side.INTERLOCKING, Side.ELEMENT])
    station = random_station(chance, FIELD_ELEMENTS + ADJACENT)
    steps = random_steps(chance, station, dut)
    outside = Outside(station, steps, dut=dut, strict=chance.random() < 0.3, fail_on="warning")
    failure = outside.play()
    story = (line(record) for record in outside.records if record.element != "X2")
    assert failure is None, "\n".join([str(failure), str(station), *filter(None, story)])
