import pytest

from efes_protocol.units import MILLISECOND
from efes_sim.base.sides import Side
from efes_sim.runtime.lockstep import pipes, process
from efes_sim.station.config import load_station
from efes_sim.testbench.lockstep import LockstepDriver
from tests.lockstep_programs import POINT, log_of, needs_posix, play_against, play_with, program

pytestmark = needs_posix


@pytest.fixture(autouse=True, params=["PolledPipes", "ThreadedPipes"])
def kind_of_pipes(request, monkeypatch):
    monkeypatch.setattr(process, "open_pipes", getattr(pipes, request.param))


def test_a_turn_and_a_log_that_fill_their_pipes_block_nobody():
    steps = [{"do": {"action": "command", "text": f"{number} {'x' * 8000}"}} for number in range(40)]
    played = play_against(program(echo=True), steps)
    assert played.outcome.passed
    assert log_of(played)[2:-1] == [f"command {step['do']['text']}" for step in steps]


def test_each_line_of_the_log_counts_for_its_own_turn():
    played = play_against(program("print(now, file=sys.stderr); wake = now + 1000"))
    assert [(each.time, int(each.data["text"])) for each in played.of_kind("output")] == [
        (time, time) for time in range(0, 1_000_001, 1000)
    ]


def test_a_flood_in_the_log_is_bounded_and_its_end_is_kept():
    played = play_against(program("for n in range(3000): print(n, 'x' * 1000, file=sys.stderr)"))
    log = log_of(played)
    assert "the limit is 1 MiB" in log[0]
    assert log[-1].startswith("2999 ")
    assert len(log) < 1100


def test_a_long_line_of_the_log_is_cut():
    (line,) = log_of(
        play_against(
            program("sys.stderr.buffer.write(b'\\xff' + b'x' * 99999 + b'\\r\\n'); sys.stderr.flush()")
        )
    )
    assert line == "\ufffd" + "x" * 8191


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (
            "sys.stdout = open(1, 'w', 4096, closefd=False); print('wake never'); wake = None",
            "flush standard output",
        ),
        ("print('wake never', end='', flush=True); wake = None", '"wake never" with no line end'),
        ("print('open W1', flush=True); time.sleep(600)", 'nothing after "open W1"'),
        ("while True: print('busy', file=sys.stderr); time.sleep(0.001)", "it wrote nothing"),
    ],
)
def test_silence_is_a_hang(body, words):
    with LockstepDriver(Side.INTERLOCKING, program(body)) as driver:
        driver.greet(load_station(POINT))
        driver.turn_timeout = 300 * MILLISECOND
        failure = play_with(driver, POINT, "[wait: 1s]").outcome.failure
    assert (failure.code, failure.cause) == ("program_hung", "the interlocking hangs")
    assert words in failure.instead
