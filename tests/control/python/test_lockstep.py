import psutil
import pytest

import efes_sim
from efes_sim.analysis.replay import replay
from efes_sim.base.trace.file import read_trace
from tests.helpers import write_yaml
from tests.lockstep_programs import EXAMPLE, EXAMPLE_STATION, POINT, built_in, needs_posix, program

pytestmark = needs_posix

CLOSES_AT_5_S = """
ids = b"EIL01".ljust(20, b"_").hex() + b"W1".ljust(20, b"_").hex()
if turn == 0: print("open W1")
if "up W1" in seen: print(f"telegram 402400{ids}01 W1")
if any(each.startswith("telegram 4025") for each in seen): print(f"telegram 402100{ids} W1")
if now == 5_000_000: print("close W1")
if now < 5_000_000: wake = 5_000_000
"""


def test_steps_operate_the_program_and_the_trace_replays(tmp_path):
    with efes_sim.open_lockstep_station(EXAMPLE_STATION, EXAMPLE) as station:
        station.expect(element="W1", pdi="ESTABLISHED")
        station.expect(output="W1: ESTABLISHED")
        station.do(action="move_point", point="W1", position="left")
        station.expect(output="W1: left")
        station.wait("1min")
        assert station.variables("W1")["position"] == "left"
        assert station.now > 60
        station.save_trace(tmp_path / "trace.jsonl")
    assert [replay(run).difference for run in read_trace(tmp_path / "trace.jsonl", print)] == [None]
    with pytest.raises(RuntimeError, match="closed"):
        station.wait(1)


def test_the_program_may_be_the_element(tmp_path):
    start = built_in("serve", write_yaml(tmp_path / "station.yaml", POINT))
    with efes_sim.open_lockstep_station(POINT, start, dut="element") as station:
        station.expect(element="W1", primary="ESTABLISHED")
        station.do(action="move_point", point="W1", position="left")
        station.expect(element="W1", picture={"position": "left"})


def test_an_error_of_the_monitor_fails_the_step():
    start = program("if turn == 0: print('open W1')\nif 'up W1' in seen: print('telegram 00 W1')")
    with efes_sim.open_lockstep_station(POINT, start) as station:
        with pytest.raises(efes_sim.ExpectationError) as raised:
            station.wait("1s")
        assert raised.value.code == "protocol"


def test_after_a_crash_every_step_fails_with_the_log():
    start = program("wake = 5000\nif turn: sys.exit(f'process {os.getpid()}')")
    with efes_sim.open_lockstep_station(POINT, start) as station:
        for _ in range(2):
            with pytest.raises(efes_sim.ExpectationError, match="process ") as raised:
                station.wait("1s")
            assert raised.value.code == "program_ended"
    assert not psutil.pid_exists(int(str(raised.value).split()[-1]))


def test_what_the_last_step_breaks_is_raised_at_the_end_of_the_block():
    start = program("if 'command boom' in seen: sys.exit(1)")
    with (
        pytest.raises(efes_sim.ExpectationError, match="after the last step"),
        efes_sim.open_lockstep_station(POINT, start) as station,
    ):
        station.do(action="command", text="boom")


@pytest.mark.parametrize(
    ("start", "options", "words"),
    [
        ("exit 3", {}, "exited with code 3"),
        (["./program"], {}, "as text"),
        ("cat", {"dut": "point"}, '"interlocking" or "element"'),
        ("cat", {"turn_timeout": "soon"}, "turn_timeout"),
        ("cat", {"turn_timeout": 0.1}, "to say hello within 100ms"),
    ],
)
def test_bad_input(start, options, words):
    with (
        pytest.raises(efes_sim.InputError, match=words),
        efes_sim.open_lockstep_station(POINT, start, **options),
    ):
        pass


def test_a_scenario_file_runs_against_a_program(tmp_path):
    steps = [{"expect": {"output": "W2: ESTABLISHED"}}]
    path = write_yaml(tmp_path / "scenario.yaml", {"station": str(EXAMPLE_STATION), "steps": steps})
    efes_sim.run_scenario(path, lockstep=EXAMPLE)
    with pytest.raises(efes_sim.ExpectationError, match="no line has come"):
        efes_sim.run_scenario(path, lockstep=program())


@pytest.mark.parametrize("is_awaited", [True, False])
def test_a_close_fails_the_step_unless_that_waits_for_it(is_awaited):
    with efes_sim.open_lockstep_station(POINT, program(CLOSES_AT_5_S)) as station:
        station.expect(element="W1", pdi="ESTABLISHED")
        if is_awaited:
            station.expect(element="W1", scp="disconnected")
            station.wait("1s")
            assert station.variables("W1")["pdi"] != "ESTABLISHED"
        else:
            with pytest.raises(efes_sim.ExpectationError) as raised:
                station.wait("10s")
            assert raised.value.code == "groundless_close"


def test_a_failed_step_says_which_telegram_was_due():
    with efes_sim.open_lockstep_station(POINT, program("if turn == 0: print('open W1')")) as station:
        with pytest.raises(efes_sim.ExpectationError) as raised:
            station.expect(element="W1", pdi="ESTABLISHED", within="2s")
        assert "it had to send Cd_PDI_Version_Check" in str(raised.value)


def test_a_program_that_connects_nothing_fails_at_the_end_of_the_block():
    with (
        pytest.raises(efes_sim.ExpectationError) as raised,
        efes_sim.open_lockstep_station(POINT, program()) as station,
    ):
        station.wait("1min")
    assert raised.value.code == "not_connected"


def test_a_warning_fails_on_request(tmp_path):
    station = {"elements": {name: {"type": "point"} for name in ("W1", "W2", "W3")}}
    path = write_yaml(tmp_path / "scenario.yaml", {"station": station, "steps": [{"wait": "1min"}]})
    efes_sim.run_scenario(path, lockstep=EXAMPLE)
    with pytest.raises(efes_sim.ExpectationError, match="W3 was never connected"):
        efes_sim.run_scenario(path, lockstep=EXAMPLE, fail_on="warning")
