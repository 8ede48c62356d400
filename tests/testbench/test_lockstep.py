"""The life of a lockstep program's processes, and whether its runs repeat."""

import json
import os
import pickle
from pathlib import Path

import psutil
import pytest

from efes_sim.base.sides import Side
from efes_sim.runtime.lockstep import program as program_module
from efes_sim.station.config import load_station
from efes_sim.testbench.lockstep import LockstepDriver
from efes_sim.testbench.run import PartnerError
from tests.lockstep_programs import POINT, log_of, needs_posix, play_with, program, scenario_for

pytestmark = needs_posix

TELLS_ITS_ID = "print(os.getpid(), file=sys.stderr)\nif 'command crash' in seen: print('nonsense')"
WAIT = "[wait: 1s]"


def driver_of(command, **options):
    return LockstepDriver(Side.INTERLOCKING, command, **options)


def process_of(driver, steps=WAIT, station=POINT):
    return int(log_of(play_with(driver, station, steps))[0])


def test_each_run_has_a_new_process_and_none_is_left():
    with driver_of(program(TELLS_ITS_ID)) as driver:
        processes = [process_of(driver) for _ in range(3)]
        assert len(set(processes)) == 3
        assert not any(map(psutil.pid_exists, processes))


def test_a_reusable_program_is_kept_until_it_fails_or_its_station_changes():
    other = {"elements": {"W1": {"type": "point", "pdi_version": 2}}}
    with driver_of(program(TELLS_ITS_ID, "hello 1 telegrams reusable")) as driver:
        first = process_of(driver)
        assert process_of(driver, "[expect: {output: absent, within: 1s}]") == first
        assert process_of(driver, "[do: {action: command, text: crash}]") == first
        second = process_of(driver)
        third = process_of(driver, station=other)
    assert len({first, second, third}) == 3
    assert not any(map(psutil.pid_exists, (first, second, third)))


def test_the_greeting_costs_no_process():
    with driver_of(f"echo $$ >&2; exec {program(hello='hello 1 frames')}") as driver:
        driver.greet(load_station(POINT))
        (greeted,) = [child.pid for keeper in keepers() for child in keeper.children()]
        assert (driver.has_own_scp, driver.is_reusable) == (True, False)
        assert process_of(driver) == greeted
    assert keepers() == []


def keepers():
    children = [child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE]
    return [child for child in children if any("keeper.py" in word for word in child.cmdline())]


def test_a_program_may_finish_its_work_at_the_end_of_its_input(tmp_path):
    with driver_of(f"{program()}; echo done > {tmp_path / 'coverage'}") as driver:
        play_with(driver, POINT, WAIT)
    assert (tmp_path / "coverage").read_text() == "done\n"


def test_what_a_program_leaves_behind_is_ended_and_told_once(monkeypatch):
    monkeypatch.setattr(program_module, "_SECONDS_TO_EXIT", 0.05)
    told = []
    with driver_of(f"sleep 600 >/dev/null & echo $! >&2; {program()}", tell=told.append) as driver:
        assert not any(psutil.pid_exists(process_of(driver)) for _ in range(2))
    (warning,) = told
    assert "does not exit at the end of its input" in warning


def test_an_exit_is_noticed_although_a_child_holds_the_pipe():
    with driver_of(f"sleep 600 & {program('sys.exit(4)')}", turn_timeout=600_000_000) as driver:
        assert play_with(driver, POINT, WAIT).outcome.failure.cause == "the interlocking exited with code 4"


def test_lines_after_wake_count_for_the_next_turn_and_are_told():
    told = []
    body = "if turn == 0: os.write(1, b'wake 5000\\nopen W1\\n'); wake = None"
    with driver_of(program(body), tell=told.append) as driver:
        established = play_with(driver, POINT, "[wait: 100ms]").of_kind("scp")[0]
    assert established.time == 10_000
    assert 'wrote more after "wake"' in told[0]


def test_the_program_learns_its_station_from_a_file_that_is_removed():
    body = "path = os.environ['EFES_STATION']; print(path, *open(path).read().split(), file=sys.stderr)"
    with driver_of(program(body)) as driver:
        path, text = log_of(play_with(driver, POINT, WAIT))[0].split(" ", 1)
    assert list(json.loads(text)["elements"]) == ["W1"]
    assert not Path(path).exists()


def test_a_pickled_driver_starts_its_own_process_in_the_same_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with driver_of(program("print(os.getcwd(), file=sys.stderr)"), fail_on="warning") as driver:
        driver.greet(load_station(POINT))
        packed = pickle.dumps(driver)
    monkeypatch.chdir(os.sep)
    with pickle.loads(packed) as copy:
        assert (copy.fail_on, copy.has_own_scp) == ("warning", False)
        assert log_of(play_with(copy, POINT, WAIT)) == [str(tmp_path.resolve())]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("no-such-program", "exited with code 127"),
        ("echo Starting; cat", '"Starting": its first line must be'),
        ("echo bad configuration >&2; exit 1", "Its output ends with:\n  bad configuration"),
    ],
)
def test_a_program_that_says_no_hello(command, words):
    with driver_of(command) as driver, pytest.raises(PartnerError) as raised:
        driver.greet(load_station(POINT))
    assert words in str(raised.value)


def played_twice(driver, steps=WAIT):
    driver.play(run := driver.prepare(scenario_for(driver, POINT, steps)))
    return driver.repeats(run)


def test_a_log_that_differs_does_not_count_against_a_program():
    with driver_of(program(TELLS_ITS_ID)) as driver:
        assert played_twice(driver) is None


def test_a_program_that_is_not_deterministic_is_told_where():
    with driver_of(program("wake = 10**9 + os.getpid() if now else 250000")) as driver:
        violation = played_twice(driver)
    assert violation.code == "not_deterministic"
    assert 'at 0.250 s it wrote "wake 100' in violation.instead


def test_a_failure_that_comes_from_an_earlier_run_is_told_as_that():
    body = "runs = globals().get('runs', 0) + (turn == 0)\nif runs > 1: sys.exit(1)"
    with driver_of(program(body, "hello 1 telegrams reusable")) as driver:
        outcomes = [driver.play_and_confirm(driver.prepare(scenario_for(driver, POINT, WAIT))) for _ in "12"]
    assert outcomes[0].passed
    assert outcomes[1].failure.code == "not_deterministic"
    for words in ("exited with code 1", "The second time it passed", 'forget everything on "start"'):
        assert words in outcomes[1].failure.instead
