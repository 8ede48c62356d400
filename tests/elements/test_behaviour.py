"""Seeded walks over every action and command of every kind, with power cycles and link cuts."""

import random

import pytest

from efes_sim.base.actions import REQUIRED, actions_of
from efes_sim.station.config.reader import load_station
from tests.helpers import play

SEEDS = 3
PAIRS = {"A": {"Con_Channel_Type": "antivalent"}, "B": {"Con_Channel_Type": "equivalent"}}
MACHINES = {
    "PM1": {"four_wire": False},
    "PM2": {"crucial": False, "travel_time": "0s"},
    "PM3": {"Con_Drive_Capability": False},
}
ELEMENTS = {
    "point": {"type": "point", "Con_Use_Redrive": True, "Con_Observe_Ability_To_Move": True},
    "odd_point": {"type": "point", "machines": MACHINES, "Con_Use_Redrive": True, "Con_Common_Drive": True},
    "instant_point": {"type": "point", "travel_time": "0s", "boot_time": "0s", "Con_Use_Redrive": True},
    "signal": {"type": "light_signal"},
    "odd_signal": {
        "type": "light_signal",
        "switching_time": "300ms",
        "repeat_status": True,
        "national_aspect": "no_aspect",
        "Luminosity_Set_Unchangeable": True,
    },
    "lone_section": {"type": "train_detection", "Con_Variant_A_is_used": False},
    "parts": {
        "type": "train_detection",
        "sections": ["T1"],
        "track_circuits": ["T2"],
        "detection_points": ["D1"],
        "timers": {"Con_t_Inhibition_Timer": "0s", "Con_t_Delay_Of_Notification_Of_Availability": "1s"},
    },
    "io": {"type": "io", "inputs": PAIRS, "outputs": PAIRS, "Con_Disturbance_Switch_Off_All": True},
    "crossing": {"type": "level_crossing"},
    "odd_crossing": {
        "type": "level_crossing",
        "closing_time": "0s",
        "national_state": "deactivated",
        "Con_Use_Closure_Time": True,
        "Con_Use_PDI_Con_Loss_Deactivation_Delay": True,
        "timers": {"Con_tmax_Closure_Time": "2s", "Con_t_PDI_Con_Loss_Deactivation_Delay": "1s"},
    },
}
OPEN_VALUES = {"travel_time": ["0s", "20s"], "duration": ["10ms", "1s"], "axles": [1, 3]}
SAFE_STATES = {
    "point": {"movement": "none"},
    "io": {"outputs": ["off", "off"], "validation_lines": ["off", "off"]},
    "level_crossing": {"activation": "activated"},
}


def do(action, element="E", **arguments):
    return {"do": {"element": element, "action": action, **arguments}}


def any_action(chance, spec, name):
    action = chance.choice(list(actions_of(spec.type_of(name)).values()))
    arguments = {}
    for parameter in action.parameters:
        choices = parameter.value_type(spec.settings)
        if not isinstance(choices, tuple):
            choices = OPEN_VALUES.get(parameter.name)
        if choices and (parameter.default is REQUIRED or chance.random() < 0.5):
            arguments[parameter.name] = chance.choice(choices)
    return do(action.name, name, **arguments)


def any_command(chance, spec, name):
    commands = [each for each in spec.codec.layouts.values() if each.name[:3] == "Cd_" and not each.generic]
    command = chance.choice(commands)
    fields = {}
    for field in command.fields:
        if field.kind == "list":
            fields[field.name] = chance.choices(field.values, k=2)
        elif choices := (1, 4, 7) if field.name == "basic_aspect" else field.values:
            fields[field.name] = chance.choice(choices)
    return {"send": {"to": name, "telegram": command.name, **fields}}


def any_steps(chance, station):
    name = chance.choice(list(station.owners))
    spec = station.owners[name]
    pause = {"wait": chance.choice(["1ms", "100ms", "1s", "4s"])}
    outage = chance.choice(
        [
            [do("power_off"), pause, any_action(chance, spec, name), do("power_on")],
            [do("sil_failure"), pause, any_action(chance, spec, name), do("reset")],
            [{"fault": {"link": "E", "kind": "partition", "for": "3s"}}, pause],
        ]
    )
    outage.append({"wait": "10s"})
    if spec.kind.kind == "light_signal":  # Without a luminosity it has gone to FALLBACK_MODE.
        outage += [do("repair_luminosity"), do("power_off"), do("power_on"), {"wait": "10s"}]
    moves = [[any_action(chance, spec, name)], [any_command(chance, spec, name)], [pause], outage]
    return chance.choices(moves, weights=[8, 6, 6, 1])[0]


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("element", ELEMENTS)
def test_the_picture_follows_the_variables_and_power_off_is_safe(element, baseline, seed):
    data = {"baseline": baseline, "elements": {"E": ELEMENTS[element]}}
    station, chance = load_station(data), random.Random(f"{element} {baseline} {seed}")
    steps = [{"wait": "3s"}, *(step for _ in range(60) for step in any_steps(chance, station))]

    settled = play(data, [*steps, {"wait": "30s"}]).simulation
    for name in station.owners:
        values = settled.values(name)
        picture = {key: values[f"picture.{key}"] for key in values if f"picture.{key}" in values}
        if not ELEMENTS[element].get("Con_Observe_Ability_To_Move"):
            picture.pop("ability", None)
        assert picture or (element, name) == ("parts", "E")
        assert picture == {key: values[key] for key in picture}

    values = play(data, [*steps, do("power_off"), {"wait": "1ms"}]).simulation.values("E")
    assert SAFE_STATES.get(ELEMENTS[element]["type"], {}).items() <= values.items()
