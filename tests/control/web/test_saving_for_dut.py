"""A file that is saved with an outside interlocking runs against that program."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from efes_protocol.units import SECOND
from efes_sim.base.files import from_data
from efes_sim.base.sides import Side
from efes_sim.control.web.recorder import Recorder
from efes_sim.control.web.saving import scenario_file
from efes_sim.testbench.lockstep import LockstepDriver
from efes_sim.testbench.scenario import Player, load_scenarios, read_steps
from efes_sim.testbench.scenario.reader import collect_scenarios
from tests import partner_c
from tests.cli.test_http import client_of
from tests.cli.test_serve_start import CONNECTED, RAILWAY, railway, served  # noqa: F401
from tests.helpers import efes_sim, play_scenario, quick_station, running, scenario_of, write_yaml
from tests.railway_helpers import set_route
from tests.served import play

pytestmark = pytest.mark.skipif(partner_c.COMPILER is None, reason="needs a C compiler and a POSIX shell")

EXAMPLE = Path(__file__).parents[3] / "docs" / "examples" / "interlocking.py"
CORRECT = ((), ("--cycle", "250"), ("--frames",))


def do(action, **keys):
    return {"do": {"action": action, **keys}}


def dispatch(train, at):
    return do("dispatch", train=train, at=at, length="100m")


def wait(seconds):
    return {"wait": f"{seconds}s"}


def save(client, folder):
    """Port 0 keeps the run clear of other tests, now that the server's own port is no longer held."""
    text = client.get("scenario").raise_for_status().text
    path = folder / "recorded.yaml"
    path.write_text(re.sub(r"(endpoint: '?tcp://127.0.0.1):\d+", r"\1:0", text), "utf-8")
    return path


def run_as_its_comment_says(path):
    _, _, *arguments = shlex.split(path.read_text("utf-8").splitlines()[0].removeprefix("# Run it with: "))
    return efes_sim("run", *arguments, "-q", cwd=path.parent)


def in_lockstep(path, command):
    (scenario,) = collect_scenarios([path], [Side.ELEMENT])
    with LockstepDriver(Side.INTERLOCKING, command) as driver:
        return driver.play(driver.prepare(scenario)).failure


def steps_in(path, keyword):
    return [step[keyword] for step in YAML(typ="safe").load(path)["steps"] if keyword in step]


def recorded(folder, steps, *options):
    """Record a long session in lockstep, which takes no real time. As under `serve`, no failure ends it."""
    scenario = scenario_of(YAML(typ="safe").load(RAILWAY), [wait(1)])
    with LockstepDriver(Side.INTERLOCKING, partner_c.command(*options)) as driver:
        run = driver.prepare(scenario)
        recorder, simulation = Recorder(run.simulation), run.simulation
        run.testbed.on_violation = run.testbed.trace_violation
        run.testbed.start()
        for step in (wait(10), *steps):
            ended, player = [], Player(simulation)
            node = from_data([step], "test")
            placed = read_steps(node, simulation.station)
            node.finish()
            player.play(placed, ended.append)
            run.testbed.virtual_clock.run_until(lambda ended=ended: ended)
            player.close()
    path = folder / "recorded.yaml"
    path.write_text(scenario_file(simulation.station, 0, recorder.recorded_steps()), "utf-8")
    return path


def test_a_live_session_runs_again_in_real_time_and_in_lockstep(railway, tmp_path):  # noqa: F811
    with served(railway, partner_c.command(level="real-time"), "-q") as server:
        play(server, *CONNECTED, set_route("A", "N2"), {"expect": {"element": "A", "aspect": "proceed"}})
        play(server, do("cancel_route", entry="A"), {"expect": {"element": "A", "aspect": "stop"}})
        path = save(server.client, tmp_path)
    assert steps_in(path, "do") == [set_route("A", "N2")["do"], {"action": "cancel_route", "entry": "A"}]
    result = run_as_its_comment_says(path)
    assert result.returncode == 0, result.stdout + result.stderr
    assert in_lockstep(path, partner_c.command()) is None
    assert in_lockstep(path, partner_c.command("--defect", "sets_nothing")) is not None


def test_a_violation_that_was_seen_live_fails_the_file_until_the_program_is_mended(railway, tmp_path):  # noqa: F811
    defect = ("--defect", "wrong_exit")
    with served(railway, partner_c.command(*defect, level="real-time"), "-q") as server:
        play(server, *CONNECTED, set_route("A", "N2"))
        server.wait_for("wrong_route")
        path = save(server.client, tmp_path)
    result = run_as_its_comment_says(path)
    assert (result.returncode, "wrong_route" in result.stdout) == (1, True)
    assert in_lockstep(path, partner_c.command(*defect)).code == "wrong_route"
    assert in_lockstep(path, partner_c.command()) is None


def test_commands_without_a_known_reason_are_expected_of_the_program_or_sent_for_it(tmp_path):
    station = quick_station(boot_time="1s")
    example = f'{shlex.join([sys.executable, str(EXAMPLE)])} "$EFES_ENDPOINT"; sleep 600'
    with running("serve", write_yaml(tmp_path / "s.yaml", station), "--http", "0") as server:
        ready = server.wait_for("ready")
        subprocess.run(
            [sys.executable, EXAMPLE, ready.split("listening on ")[1].strip()], check=True, timeout=60
        )
        with client_of(ready) as client:
            server.wait_for("<--", "position=left")
            path = save(client, tmp_path)
    assert efes_sim("run", path).returncode == 0
    result = efes_sim("run", path, "--dut", "interlocking", "--start", example, "-q")
    assert result.returncode == 0, result.stdout + result.stderr
    silent = in_lockstep(path, partner_c.command())
    assert "Cd_Move_Point" in silent.expected


TWO_TRAINS = [
    *(dispatch("IC1", "West"), dispatch("RB2", "East"), wait(20), set_route("A", "N1"), wait(15)),
    *(set_route("F", "P2"), wait(120), set_route("N1", "East"), set_route("P2", "West"), wait(30)),
    *({"fault": {"link": "A", "kind": "partition", "for": "8s"}}, wait(600)),
]


@pytest.mark.parametrize("options", CORRECT)
def test_trains_and_faults_pass_with_a_program_that_has_other_delays(tmp_path, options):
    path = recorded(tmp_path, TWO_TRAINS)
    expected = [{key: each[key] for key in each if key != "within"} for each in steps_in(path, "expect")]
    for pattern in (
        {"element": "A", "aspect": "proceed"},
        {"element": "W2", "position": "right"},
        {"element": "A", "pdi": {"not": "ESTABLISHED"}},
        {"train": "RB2", "state": "waiting", "before": "P2"},
        {"train": "IC1", "state": "left"},
    ):
        assert pattern in expected
    assert steps_in(path, "note") == steps_in(path, "send") == steps_in(path, "reach") == []
    assert in_lockstep(path, partner_c.command(*options)) is None


@pytest.mark.parametrize(
    ("defect", "steps"),
    [
        ("no_replacement", [set_route("A", "N1"), dispatch("IC1", "West"), wait(100)]),
        ("head_on_conflict_missing", [set_route("A", "N1"), wait(5), set_route("F", "P1"), wait(20)]),
        ("one_route_refused", [set_route("P2", "West"), wait(300)]),
        (
            "short_approach_timer",
            [
                *(set_route("A", "N1"), dispatch("IC1", "West"), wait(19), do("cancel_route", entry="A")),
                *(wait(4), do("move_point", point="W1", position="left"), wait(10)),
            ],
        ),
    ],
)
def test_a_defect_shows_again_and_its_effects_are_not_demanded(tmp_path, defect, steps):
    path = recorded(tmp_path, steps, "--defect", defect)
    assert not any("violation" in each for each in steps_in(path, "expect"))
    (note, *_) = steps_in(path, "note")
    assert f"[{in_lockstep(path, partner_c.command('--defect', defect)).code}]" in note
    assert in_lockstep(path, partner_c.command()) is None


def test_a_silence_stays_long_enough_for_approach_locking_to_end(tmp_path):
    cancelled = [set_route("A", "N1"), dispatch("IC1", "West"), wait(5), do("cancel_route", entry="A")]
    path = recorded(tmp_path, [*cancelled, wait(3600), set_route("A", "N2"), wait(10)])
    assert any(each.get("position") == "left" for each in steps_in(path, "expect"))
    assert in_lockstep(path, partner_c.command()) is None
    assert play_scenario(*load_scenarios(path)).simulation.agenda.now < 600 * SECOND


def test_a_step_that_was_not_possible_is_left_out(tmp_path):
    path = recorded(tmp_path, [dispatch("IC1", "West"), wait(1), dispatch("IC1", "East"), wait(1)])
    assert steps_in(path, "do") == [dispatch("IC1", "West")["do"]]
    assert in_lockstep(path, partner_c.command()) is None


def test_after_a_random_fault_nothing_is_demanded(tmp_path):
    loss = {"fault": {"link": "A", "kind": "drop", "probability": 0.01}}
    path = recorded(tmp_path, [loss, set_route("A", "N1"), wait(5)])
    assert any(each.get("aspect") == "proceed" for each in steps_in(path, "reach"))
    assert not any("aspect" in each for each in steps_in(path, "expect"))


def test_a_brief_value_is_not_demanded(tmp_path):
    path = recorded(tmp_path, [set_route("A", "N1"), do("cancel_route", entry="A"), wait(5)], "--frames")
    assert [each for each in steps_in(path, "expect") if "aspect" in each] == []
