import pytest

from efes_protocol.units import MILLISECOND
from efes_sim.base.files import InputError
from tests.helpers import play, scenario_of

STATION = """
elements:
  T1: {type: train_detection, start_vacant: true}
  TDS1:
    {type: train_detection, start_vacant: true, sections: [T3], track_circuits: [T2], detection_points: [D1]}
  W1: {type: point}
"""


def train(*sections, **settings):
    return {"do": {"action": "train", "sections": list(sections), **settings}}


def changes(*steps, variable="occupancy"):
    """Each change as milliseconds since the first step, id and value."""
    played = play(STATION, [{"wait": "5s"}, *steps, {"wait": "1min"}])
    return [
        (
            record.time // MILLISECOND - 5000,
            record.data.get("part", record.element),
            record.data["values"][variable],
        )
        for record in played.of_kind("state")
        if record.time >= 5000 * MILLISECOND and variable in record.data["values"]
    ]


def test_a_train_spans_elements_and_kinds_of_section():
    assert changes(train("T1", "T2", "D1", "T3", axles=3, time_per_section="2s", axle_gap="0.5s")) == [
        (0, "T1", "occupied"),
        (2000, "T2", "occupied"),
        (3000, "T1", "vacant"),
        (4000, "T3", "occupied"),
        (5000, "T2", "vacant"),
        (7000, "T3", "vacant"),
    ]


def test_even_one_axle_occupies_a_section_before_it_clears_the_last():
    assert changes(train("T2", "T1", axles=1))[1:3] == [(5000, "T1", "occupied"), (5000, "T2", "vacant")]


@pytest.mark.parametrize("name", ["T1", "T2"])
def test_a_section_is_occupied_until_both_trains_have_left(name):
    assert changes(train(name), {"wait": "3s"}, train(name)) == [
        (0, name, "occupied"),
        (8600, name, "vacant"),
    ]


def test_a_detection_point_sees_the_direction():
    steps = train("T3", "D1", direction="against_reference")
    assert changes(steps, variable="passing_direction") == [
        (5000, "D1", "against_reference"),
        (6600, "D1", "not_indicated"),
    ]


@pytest.mark.parametrize(
    ("step", "complaint"),
    [
        (train(), 'a train needs "sections"'),
        (train("W1"), 'no section or detection point "W1"'),
        (train("TDS1"), 'no section or detection point "TDS1"'),
        (train("T1", axles=0), "axles"),
        (train("T1", axels=2), 'Did you mean "axles"'),
    ],
)
def test_mistakes(step, complaint):
    with pytest.raises(InputError, match=complaint):
        scenario_of(STATION, [step])


def test_axles_too_far_apart_are_a_warning():
    (warning,) = scenario_of(STATION, [train("T1", axle_gap="6s")]).warnings
    assert "clears between them" in warning.message
