"""One element's trouble never disturbs another."""

import pytest

from efes_sim.base.sides import Side
from efes_sim.testbench.run import ScenarioRun
from tests.helpers import play, scenario_of

STATION = "elements: {W1: {type: point}, W3: {type: point, baseline: 3}, W4: {type: point, baseline: 4}}"
STEPS = """
    - wait: 2s
    - {trouble}
    - send: {{to: W3, telegram: Cd_Move_Point, target: left}}
    - send: {{to: W4, telegram: Cd_Move_Point, target: left}}
    - wait: 30s
    - expect: {{element: W3, picture: {{position: left}}}}
    - expect: {{element: W4, picture: {{position: left}}}}
"""


def neighbours(records):
    return [record for record in records if record.element in ("W3", "W4")]


def undisturbed():
    return play(STATION, STEPS.format(trouble="note: no trouble"))


def test_baselines_mix_in_one_station():
    played = undisturbed()
    last = {name: played.telegrams(name)[-1]["hex"][86:] for name in ("W3", "W4")}
    assert last == {"W3": "02", "W4": "02ff"}


@pytest.mark.parametrize(
    "trouble",
    [
        "do: {element: W1, action: power_off}",
        "do: {element: W1, action: sil_failure}",
        "fault: {link: W1, kind: partition, for: 5s}",
        "send: {to: W1, raw: ff}",
        "send: {from: W1, telegram: Msg_Point_Position, position: left, sender: W4}",
    ],
)
def test_the_neighbours_trace_is_unchanged(trouble):
    troubled = play(STATION, STEPS.format(trouble=trouble))
    assert neighbours(troubled.records) == neighbours(undisturbed().records)


def run_with_broken_behaviour():
    scenario = scenario_of(
        STATION, STEPS.format(trouble="send: {to: W1, telegram: Cd_Move_Point, target: left}")
    )
    run = ScenarioRun(scenario)
    run.simulation.connections["W1"].ends[Side.ELEMENT].behaviour.command = lambda telegram: 1 / 0
    return run


def test_a_crashed_element_falls_silent_alone():
    run, crashes, records = run_with_broken_behaviour(), [], []
    run.simulation.context.on_crash = lambda element, error: crashes.append((element, type(error)))
    run.simulation.trace.listen(records.append)
    assert run.play().passed
    assert crashes == [("W1", ZeroDivisionError)]
    assert run.simulation.values("W1")["picture.position"] == "unknown"
    assert neighbours(records) == neighbours(undisturbed().records)


def test_without_a_handler_a_crash_is_not_hidden():
    with pytest.raises(ZeroDivisionError):
        run_with_broken_behaviour().play()
