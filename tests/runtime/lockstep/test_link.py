"""The turns of a lockstep program. The expected lines are those of docs/lockstep.md."""

import re
from itertools import pairwise

import pytest

from efes_protocol.scp.stub import StubInitiator
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.sides import Side
from tests.lockstep_programs import (
    EXAMPLE,
    EXAMPLE_STATION,
    EXAMPLES,
    POINT,
    log_of,
    needs_posix,
    play_against,
    program,
)

pytestmark = needs_posix

# Cd_PDI_Version_Check of SCI-P, version 1, from EIL01 to W1.
VERSION_CHECK = (b"\x40\x24\x00" + b"EIL01".ljust(20, b"_") + b"W1".ljust(20, b"_") + b"\x01").hex()
OPENS = "if turn == 0: print('open W1')\n"


def test_the_first_turn_is_at_zero_and_each_wake_gives_another():
    played = play_against(program("wake = now + 400000", echo=True), seed=2**31 + 7)
    assert log_of(played) == ["start 7", "time 0", "go", "time 400000", "go", "time 800000", "go"]
    assert [record.time for record in played.of_kind("output")] == [0] * 3 + [400_000] * 2 + [800_000] * 2


def test_a_later_wake_takes_the_place_of_an_earlier_one():
    body = "wake = {0: 300000, 1: 900000}.get(turn, 'never')"
    steps = "[wait: 100ms, do: {action: command, text: x}, wait: 2s]"
    times = [line for line in log_of(play_against(program(body, echo=True), steps)) if "time" in line]
    assert times == ["time 0", "time 100000", "time 900000"]


def test_telegrams_take_the_links_delay_each_way():
    body = OPENS + f"if 'up W1' in seen: print('telegram {VERSION_CHECK} W1')"
    played = play_against(program(body, echo=True), "[wait: 100ms]")
    arrived = [
        (each.time, each.data["text"]) for each in played.of_kind("output") if "W1" in each.data["text"]
    ]
    answer = played.telegrams(direction="from_element")[0]
    assert answer["name"] == "Msg_PDI_Version_Check"
    assert arrived == [(10 * MILLISECOND, "up W1"), (20 * MILLISECOND, f"telegram {answer['hex']} W1")]


def test_all_that_arrives_in_one_instant_is_one_turn():
    station = {"elements": dict.fromkeys(("W1", "Weiche 2 ä"), POINT["elements"]["W1"])}
    body = "if turn == 0: sys.stdout.buffer.write('open W1\\r\\n\\r\\nopen Weiche 2 ä\\r\\n'.encode())"
    played = play_against(program(body, echo=True), station=station)
    assert log_of(played)[3:] == ["time 10000", "up W1", "up Weiche 2 ä", "go"]


def events_of(played):
    return [line for line in log_of(played) if line.startswith(("up", "down"))]


def test_an_open_connection_is_made_again_after_each_loss():
    steps = "[wait: 100ms, fault: {link: W1, kind: partition, for: 3s}, wait: 8s]"
    assert events_of(play_against(program(OPENS, echo=True), steps)) == ["up W1", "down W1", "up W1"]


def test_a_closed_connection_stays_away_until_the_next_open():
    body = OPENS + "for line in seen:\n    if line.startswith('command'): print(line[8:], 'W1')"
    steps = """
        - wait: 100ms
        - do: {action: command, text: close}
        - expect: {element: W1, scp: disconnected, within: 10ms}
        - never: {element: W1, scp: connected, for: 5s}
        - do: {action: command, text: open}
        - expect: {output: up W1, within: 2s}
    """
    played = play_against(program(body, echo=True), steps)
    assert played.outcome.passed, played.outcome.failure
    assert events_of(played) == ["up W1", "down W1", "up W1"]


def test_a_telegram_without_a_connection_is_dropped_and_traced():
    played = play_against(program(f"if turn == 0: print('telegram {VERSION_CHECK} W1')"))
    assert played.outcome.passed
    assert played.telegrams() == []
    (dropped,) = played.of_kind("discard", "W1")
    assert (dropped.data["what"], dropped.data["cause"]) == ("Cd_PDI_Version_Check", "no SCP connection")


def test_an_element_gets_the_frames_of_both_channels():
    station = {"link": {"protocol": "rasta"}, **POINT}
    played = play_against(program(hello="hello 1 frames", echo=True), "[wait: 100ms]", station, Side.ELEMENT)
    frames = [line.split() for line in log_of(played) if line.startswith("frame")]
    assert [(channel, name) for _, channel, _, name in frames] == [("1", "W1"), ("2", "W1")]
    # A RaSTA connection request has the type 6200, after the 8 bytes of the redundancy layer and a length.
    assert {int.from_bytes(bytes.fromhex(text)[10:12], "little") for _, _, text, _ in frames} == {6200}


def test_a_program_may_know_more_elements_than_the_station_has():
    told = []
    played = play_against(EXAMPLE, "[expect: {element: W1, pdi: ESTABLISHED}]", tell=told.append)
    assert played.outcome.passed
    (warning,) = told
    assert 'names "W2", which the station does not have' in warning
    assert '"W2"' in log_of(played)[0]


def test_the_last_step_reaches_the_program():
    played = play_against(program(echo=True), "[wait: 1s, do: {action: command, text: bye}]")
    assert log_of(played)[-2:] == ["command bye", "go"]


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        ("wake = now + 1", "endless_turns", "turns in less than a simulated second"),
        (
            "print('close W1\\n' * 90000); wake = now + 1000",
            "endless_turns",
            "lines in less than a simulated",
        ),
        ("while True: print('close W1')", "endless_turns", "100,000 lines in one turn"),
        ("while True: print()", "endless_turns", "100,000 lines in one turn"),
        ("wake = now", "unreadable_line", "not later than the present, which is 0"),
        ("print('telegram 00 W9')", "unreadable_line", 'no element "W9"'),
        ("print('x' * 8193)", "unreadable_line", "8 KiB"),
        ("while True: print('x' * 1000, end='')", "unreadable_line", "8 KiB"),
        ("sys.stdout.buffer.write(b'open \\xe4\\n')", "unreadable_line", "UTF-8"),
        ("print('debug', flush=True); time.sleep(600)", "unreadable_line", '"debug"'),
        ("print('telegram 0 W1'); sys.exit(1)", "unreadable_line", '"telegram 0 W1"'),
        ("sys.exit(3)", "program_ended", "exited with code 3"),
        ("sys.exit(139)", "program_ended", "signal 11"),
        ("sys.exit(0)", "program_ended", "until the end of its input"),
        ("os.kill(0, signal.SIGKILL)", "program_ended", "signal 9"),
    ],
)
def test_a_breach_of_lockstep_fails_the_run_with_the_end_of_the_log(body, code, words):
    failure = play_against(program(f"if turn == 0: os.write(2, b'last words\\nand')\n{body}")).outcome.failure
    assert failure.code == code
    assert words in failure.instead
    assert [line.split(maxsplit=1)[1] for line in failure.output] == ["last words", "and"]


def test_the_stub_has_no_second_channel():
    failure = play_against(program("print('frame 2 00 W1')", "hello 1 frames")).outcome.failure
    assert "the stub has only channel 1" in failure.instead


def test_an_exchange_without_end_on_a_link_without_delay_is_an_endless_loop():
    station = {"link": {"delay": "0s"}, **POINT}
    # A frame for another element is refused at once, and the program answers each refusal with it again.
    connect = StubInitiator("W9", 1, 2, lambda: 1).open(0)[0].frame.hex()
    failure = play_against(
        program(f"print('frame 1 {connect} W1')", "hello 1 frames"), station=station
    ).outcome.failure
    assert (failure.code, failure.time) == ("endless_turns", 0)
    assert "in one instant" in failure.instead


@pytest.mark.parametrize(
    ("body", "cycle"),
    [
        ("wake = now + 100000", 100 * MILLISECOND),
        ("wake = (now // 500000 + 1) * 500000", 500 * MILLISECOND),
        ("wake = min((now // 50000 + 1) * 50000, now + 30000 if turn % 3 else 10**9)", 50 * MILLISECOND),
        ("wake = now + (300000 if turn % 2 else 170000)", 0),
        ("wake = now + 2000000", 0),
        ("pass", 0),
    ],
)
def test_the_cycle_of_a_program_that_polls_is_found(body, cycle):
    played = play_against(program(OPENS + body), "[wait: 900ms]")
    assert played.simulation.context.partner.cycle == cycle


def test_a_program_that_polls_every_100_microseconds_is_no_endless_loop():
    played = play_against(
        program("wake = now + 100\nif now % 10**6 == 0: print(now, file=sys.stderr)"), "[wait: 2500ms]"
    )
    assert played.outcome.passed
    assert [later.time - each.time for each, later in pairwise(played.of_kind("output"))] == [SECOND] * 2


def test_the_exchange_in_the_docs_is_a_real_one(tmp_path):
    page = (EXAMPLES.parent / "lockstep.md").read_text("utf-8")
    shown = re.findall(r"^([<>]) (.*)", page, re.MULTILINE)
    start = f"tee {tmp_path / 'read'} | {EXAMPLE} | tee {tmp_path / 'written'}"
    play_against(start, "[wait: 1025ms]", str(EXAMPLE_STATION))
    written = (tmp_path / "written").read_text().replace(" reusable", "").splitlines()
    assert (tmp_path / "read").read_text().splitlines() == [line for mark, line in shown if mark == "<"]
    assert written == [line for mark, line in shown if mark == ">"]
