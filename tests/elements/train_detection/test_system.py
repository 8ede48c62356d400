from pathlib import Path

import pytest
from hypothesis import given, strategies as st

from efes_sim.base.actions import actions_of
from efes_sim.base.files import InputError
from efes_sim.elements.train_detection import AxleCounter, DetectionPoint, TrackCircuit
from efes_sim.station.config.reader import load_station
from tests.helpers import play

REPOSITORY = Path(__file__).parents[3]
MANUAL = (REPOSITORY / "docs/train-detection.md").read_text(encoding="utf-8")
PARTS = {"T1": AxleCounter, "T2": TrackCircuit, "D1": DetectionPoint}
MIXED = {"sections": ["T1"], "track_circuits": ["T2"], "detection_points": ["D1"]}
ESTABLISHED = {"expect": {"element": "TDS1", "primary": "ESTABLISHED", "within": "1min"}}


def station(**settings):
    return {"elements": {"TDS1": {"type": "train_detection", **settings}}}


def test_every_action_of_a_part_is_in_the_manual():
    assert [name for part in PARTS.values() for name in actions_of(part) if f"`{name}`" not in MANUAL] == []


@pytest.mark.parametrize("baseline", [3, 4])
def test_the_type_alone_is_enough(baseline):
    play(
        station(baseline=baseline),
        "- expect: {element: TDS1, est: OPERATIONAL, picture: {occupancy: disturbed}}",
    )


def test_parts_use_their_own_ids():
    """TDS.50, TDS.51."""
    commands = [{"send": {"to": name, "telegram": "Cd_FC", "mode": "fc_u"}} for name in ("TDS1", "D1")]
    played = play(station(**MIXED), [ESTABLISHED, *commands, {"never": {"from": "TDS1"}}])
    sent = [each for each in played.telegrams() if each["name"].startswith("Msg_")]
    assert [each["fields"]["sender"] for each in sent] == ["TDS1", "TDS1", "T1", "T2", "D1", "TDS1"]
    assert {"TDS.51", "TDS.23"} <= set(played.requirements())


def test_a_part_overrides_its_element():
    settings = station(
        start_vacant=True,
        sections={"T1": None, "T2": {"start_vacant": False}},
        track_circuits={"T3": {"Con_POM_used": False}},
        detection_points={"D1": {"Con_TDP_Without_Direction": True}},
    )
    steps = [ESTABLISHED, {"do": {"element": "D1", "action": "pass_wheel"}}]
    values = play(settings, steps).simulation.values
    assert [values(name)["occupancy"] for name in ("T1", "T2")] == ["vacant", "disturbed"]
    assert values("T3")["pom"] == "not_applicable"
    assert (values("D1")["passing"], values("D1")["passing_direction"]) == ("passed", "not_indicated")


@pytest.mark.parametrize("settings", [{}, MIXED, {"sections": {"T1": {"permitted_points": "c"}}}])
def test_a_station_survives_being_written_to_a_trace(settings):
    first = load_station(station(**settings)).elements["TDS1"]
    second = load_station({"elements": {"TDS1": first.to_data()}}).elements["TDS1"]
    assert (second.to_data(), second.kind, second.parts) == (first.to_data(), first.kind, first.parts)


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"sections": ["T1", "T1"]}, "listed more than once"),
        ({"sections": ["T1"], "track_circuits": ["T1"]}, 'already used under "sections"'),
        ({"sections": [{"T1": {}}]}, "write a list of ids"),
        ({"sections": ["T" * 21]}, "1 to 20 characters"),
        ({"sections": {"T1": {"Con_POM_used": True}}}, "Con_POM_used"),
    ],
)
def test_mistakes_in_the_settings(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        load_station(station(**settings))


ANY_STEP = st.sampled_from(
    [{"do": {"element": name, "action": each}} for name, part in PARTS.items() for each in actions_of(part)]
    + [
        {"send": {"to": "T1", "telegram": "Cd_FC", "mode": mode}}
        for mode in ("fc_u", "fc_c", "fc_p", "fc_p_a")
    ]
    + [{"wait": "20ms"}, {"wait": "1.5s"}] * 6
)


@given(st.sampled_from([3, 4]), st.lists(ANY_STEP, min_size=10, max_size=40))
def test_the_picture_follows_the_variables(baseline, steps):
    played = play(station(baseline=baseline, **MIXED), [ESTABLISHED, *steps, {"wait": "5s"}])
    for values in map(played.simulation.values, PARTS):
        shared = [name for name in values if f"picture.{name}" in values]
        assert shared
        assert [values[name] for name in shared] == [values[f"picture.{name}"] for name in shared]
