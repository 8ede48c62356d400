"""Our own ends as lockstep programs. A run with both sides simulated is the reference."""

import io

import pytest

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.control.built_in_program import play_in_lockstep
from efes_sim.station.config import load_station
from tests.helpers import efes_sim, play, write_yaml
from tests.lockstep_programs import POINT, built_in, needs_posix, play_against

pytestmark = needs_posix

STATION = {
    "interlocking": {"commands": {"move_point": "throw {position} {point}", "force_clear": "free {section}"}},
    "elements": {
        "W1": {"type": "point"},
        "W2": {"type": "point", "baseline": 3},
        "W3": {"type": "point", "link": {"protocol": "rasta"}},
        "T1": {"type": "train_detection", "baseline": 3, "link": {"protocol": "rasta"}},
    },
}
STEPS = """
    - wait: 5s
    - do: {action: move_point, point: W1, position: left}
    - do: {action: move_point, point: W3, position: left}
    - do: {action: force_clear, section: T1}
    - wait: 5s
    - fault: {link: W1, kind: partition, for: 4s}
    - fault: {link: W2, kind: partition, for: 4s}
    - fault: {link: W3, kind: partition, for: 4s}
    - wait: 15s
"""


def telegrams_of(played, name):
    return {
        way: [each["hex"] for each in played.telegrams(name, way)] for way in ("to_element", "from_element")
    }


@pytest.mark.parametrize("level", ["telegrams", "frames"])
@pytest.mark.parametrize(("command", "dut"), [("interlocking", Side.INTERLOCKING), ("serve", Side.ELEMENT)])
def test_a_side_in_lockstep_exchanges_the_same_telegrams(tmp_path, command, dut, level):
    start = built_in(command, write_yaml(tmp_path / "station.yaml", STATION), "--level", level)
    reference, played = play(STATION, STEPS), play_against(start, STEPS, STATION, dut)
    assert played.outcome.passed, played.outcome.failure
    assert played.of_kind("finding") == []
    for name in STATION["elements"]:
        assert telegrams_of(played, name) == telegrams_of(reference, name)
    assert [each["name"] for each in played.telegrams("W3")].count("Cd_Initialisation_Request") == 2
    assert "Cd_Move_Point" in [each["name"] for each in played.telegrams("W3")]


def answers(*lines):
    output = io.BytesIO()
    given = [f"{line}\r\n".encode() for line in lines]
    play_in_lockstep(load_station(POINT), Side.INTERLOCKING, "telegrams", given, output, io.BytesIO())
    return output.getvalue().decode().splitlines()


def test_it_forgets_everything_at_each_start_and_ignores_unknown_lines():
    run = ["start 1", "time 0", "a line of a later version", "go", "time 10", "up W1", "up W9", "go"]
    hello, *rest = answers(*run, *run)
    assert hello == "hello 1 telegrams reusable"
    assert [line.split()[0] for line in rest] == ["open", "wake", "telegram", "wake"] * 2
    assert rest[:4] == rest[4:]


def test_a_damaged_line_is_named():
    with pytest.raises(InputError, match='line 2 of the input cannot be read: "time soon"'):
        answers("start 1", "time soon")


@pytest.mark.parametrize("options", [["--level", "frames"], ["--lockstep", "--http", "0"]])
def test_options_that_would_have_no_effect_are_refused(tmp_path, options):
    result = efes_sim("interlocking", write_yaml(tmp_path / "station.yaml", POINT), *options, input="")
    assert (result.returncode, result.stdout) == (2, "")
    assert "--lockstep" in result.stderr
