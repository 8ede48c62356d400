import pytest

from efes_sim.base.files import from_data
from efes_sim.base.sides import BOTH_SIDES
from efes_sim.station.config import load_station
from efes_sim.testbench.scenario import read_steps
from tests.helpers import as_data

STATION = load_station(
    {"elements": {"W1": {"type": "point", "mdm_used": True}, "T1": {"type": "train_detection"}}}
)


@pytest.mark.parametrize(
    ("step", "needed"),
    [
        ("expect: {element: W1, est: OPERATIONAL}", "element"),
        ("never: {element: W1, position: left}", "element"),
        ("expect: {element: W1, primary: ESTABLISHED}", "interlocking"),
        ("expect: {element: W1, picture: {position: left}}", "interlocking"),
        ("expect: {element: W1, pdi: ESTABLISHED, primary: ESTABLISHED}", "element interlocking"),
        ("expect: {element: W1, requirement: Eu.Gen.4190}", "element"),
        ("expect: {element: W1, requirement: B4.Sec.08}", "element"),
        ("expect: {element: W1, requirement: P.07}", "element"),
        ("expect: {element: W1, requirement: B4.Prim.08}", "interlocking"),
        ("expect: {element: W1, requirement: Eu.Gen.3360}", ""),
        ("expect: {to: W1, telegram: Cd_Move_Point}", ""),
        ("expect: {from: W1}", ""),
        ("send: {to: W1, raw: '00'}", "interlocking"),
        ("send: {from: W1, raw: '00'}", "element"),
        ("do: {element: W1, action: reset}", "element"),
        ("do: {primary: W1, action: disable}", "interlocking"),
        ("do: {action: train, sections: [T1]}", "element"),
        ("fault: {element: W1, kind: obstruct}", "element"),
        ("fault: {kind: interlocking_restart}", "interlocking"),
        ("fault: {link: W1, kind: partition}", ""),
        ("do: {mdm: W1, action: connect}", "element"),
        ("expect: {element: W1, display: {operation_state: off}}", "element"),
        ("lift: all", ""),
        ("wait: 1s", ""),
    ],
)
def test_a_step_is_refused_without_the_sides_that_it_needs(step, needed):
    refused_without = []
    for outside in BOTH_SIDES:
        section = from_data([as_data(step)], "steps")
        steps = read_steps(section, STATION, [outside.partner])
        assert section.failed == (not steps)
        refused_without += [] if steps else [outside]
    assert refused_without == needed.split()
    assert read_steps(from_data([as_data(step)], "steps"), STATION)
