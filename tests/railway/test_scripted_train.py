import pytest

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.elements.train_detection import AxleCounter, DetectionPoint, TrackCircuit
from efes_sim.railway.scripted_train import ScriptedTrain, TrackDetector, TrainSettings

WAY = [
    TrackDetector("TDS1", "T1", AxleCounter),
    TrackDetector("TDS1", "D1", DetectionPoint),
    TrackDetector("TDS2", "T2", TrackCircuit),
]


def test_each_axle_reaches_each_border():
    delays = [passage.delay for passage in ScriptedTrain(TrainSettings(axles=2), WAY).passages()]
    assert delays == [border * 5 * SECOND + gap for border in range(3) for gap in (0, 200 * MILLISECOND)]


@pytest.mark.parametrize(
    ("direction", "way_in", "way_out"), [("reference", "a", "b"), ("against_reference", "b", "a")]
)
def test_an_axle_enters_a_section_before_it_leaves_the_last(direction, way_in, way_out):
    train = ScriptedTrain(TrainSettings(axles=1, direction=direction), WAY)
    assert [passage.inputs for passage in train.passages()] == [
        [("TDS1", "T1", "wheel_in", {"at": way_in})],
        [
            ("TDS1", "D1", "pass_wheel", {"direction": direction}),
            ("TDS2", "T2", "wheel_in", {}),
            ("TDS1", "T1", "wheel_out", {"at": way_out}),
        ],
        [("TDS2", "T2", "wheel_out", {})],
    ]


@pytest.mark.parametrize(("axles", "gap", "clears"), [(2, "6s", True), (2, "5s", False), (1, "6s", False)])
def test_a_section_clears_between_axles_that_are_too_far_apart(axles, gap, clears):
    assert ScriptedTrain(TrainSettings(axles=axles, axle_gap=gap), WAY).clears_between_axles == clears
