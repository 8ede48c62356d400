import pytest

from efes_sim.testbench.scenario.step_data import ids_in, wait_step


@pytest.mark.parametrize(
    ("step", "ids"),
    [
        ({"do": {"element": "W1", "action": "power_off"}}, ["W1"]),
        ({"fault": {"link": "W1", "kind": "drop"}}, ["W1"]),
        ({"send": {"to": 7, "telegram": "Cd_Move_Point"}}, ["7"]),
        ({"do": {"to": "left", "element": "W1"}}, ["W1"]),
        ({"do": {"action": "train", "sections": ["T2", "T1"]}}, ["T2", "T1"]),
        ({"do": {"action": "train", "sections": "T1"}}, ["T1"]),
        ({"recover": "all"}, []),
    ],
)
def test_the_ids_that_a_step_names(step, ids):
    assert ids_in(step) == ids


def test_a_wait_is_written_with_its_unit():
    assert wait_step(250_000) == {"wait": "250ms"}
