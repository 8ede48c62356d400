"""`run --lockstep`, and what can be done with its trace."""

import json

import psutil
import pytest

from tests.helpers import as_data, efes_sim, running, write_yaml
from tests.lockstep_programs import EXAMPLE, EXAMPLE_STATION, POINT, built_in, needs_posix, program

pytestmark = needs_posix

STEPS = """
    - expect: {output: "W1: ESTABLISHED"}
    - do: {action: move_point, point: W1, position: left}
    - fault: {link: W2, kind: drop, probability: 0.5, for: 10s}
    - expect: {output: "W1: left"}
    - wait: 20s
"""


def run(tmp_path, start, *options, station=str(EXAMPLE_STATION), steps=STEPS):
    scenario = write_yaml(tmp_path / "scenario.yaml", {"station": station, "steps": as_data(steps)})
    return efes_sim("run", scenario, "--dut", "interlocking", "--lockstep", "--start", start, *options)


def test_the_same_inputs_give_the_same_trace_and_it_replays_without_the_program(tmp_path):
    traces = [tmp_path / f"{number}.jsonl" for number in (1, 2)]
    for trace in traces:
        result = run(tmp_path, EXAMPLE, "--trace", trace, "--report", tmp_path / "report.html")
        assert result.returncode == 0, result.stdout + result.stderr
    assert traces[0].read_bytes() == traces[1].read_bytes()
    assert "Log: W1: left" in (tmp_path / "report.html").read_text()
    assert "Operator: point W1 left" in (tmp_path / "report.html").read_text()
    replayed = efes_sim("replay", traces[0])
    assert (replayed.returncode, replayed.stdout.split()[-1]) == (0, "exactly")

    lines = [json.loads(line) for line in traces[0].read_text().splitlines()]
    next(line for line in lines if line["kind"] == "telegram")["t"] += 0.000001
    traces[1].write_text("".join(json.dumps(line) + "\n" for line in lines))
    assert efes_sim("replay", traces[1]).returncode == 1
    next(line for line in lines if line["kind"] == "turn" and "lines" in line)["lines"] = [1]
    traces[1].write_text("".join(json.dumps(line) + "\n" for line in lines))
    assert "this line is damaged" in efes_sim("replay", traces[1]).stderr


def test_frames_of_rasta_replay_exactly(tmp_path):
    station = write_yaml(tmp_path / "station.yaml", {"link": {"protocol": "rasta"}, **POINT})
    start = built_in("interlocking", station, "--level", "frames")
    steps = "[fault: {link: W1, kind: drop, probability: 0.3, for: 20s}, wait: 20s, recover: all]"
    assert (
        run(tmp_path, start, "--trace", tmp_path / "t.jsonl", station=str(station), steps=steps).returncode
        == 0
    )
    assert efes_sim("replay", tmp_path / "t.jsonl").stdout.endswith("exactly\n")


def test_a_crash_fails_the_run_with_its_log_and_replays(tmp_path):
    start = program("wake = now + 100000\nif now == 500000: sys.exit('<b>out of \\x1b[2J memory')")
    files = ["--trace", tmp_path / "t.jsonl", "--junit", tmp_path / "j.xml", "--report", tmp_path / "r.html"]
    result = run(tmp_path, start, *files)
    assert result.returncode == 1
    for words in ("failed at 0.500 s", "exited with code 1", "out of"):
        assert words in result.stdout
    assert "\x1b" not in result.stdout
    assert "&lt;b&gt;out of" in (tmp_path / "j.xml").read_text()
    assert "&lt;b&gt;out of" in (tmp_path / "r.html").read_text()
    assert efes_sim("replay", tmp_path / "t.jsonl").returncode == 0


def test_a_command_that_is_not_found_is_bad_input(tmp_path):
    result = run(tmp_path, "./no-such-program")
    assert result.returncode == 2
    assert "not found" in result.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--lockstep"], "--lockstep needs --dut"),
        (["--lockstep", "--dut", "element"], "--lockstep needs --start"),
        (["--turn-timeout", "1s"], "only for --lockstep"),
        (["--lockstep", "--dut", "element", "--start", "x", "--speed", "2"], "--speed is only for real time"),
        (["--lockstep", "--dut", "element", "--start", "x", "--live"], "give one of them"),
        (["--lockstep", "--dut", "interlocking", "--start", "x", "--turn-timeout", "0"], "longer than 0s"),
    ],
)
def test_options_that_do_not_fit(tmp_path, options, words):
    result = efes_sim(
        "run", write_yaml(tmp_path / "s.yaml", {"station": POINT, "steps": [{"wait": 1}]}), *options
    )
    assert result.returncode == 2
    assert words in result.stderr


def test_no_process_is_left_when_efes_sim_is_stopped_during_a_hang(tmp_path):
    start = program("print(os.getpid(), file=sys.stderr); wake = 1\nif turn: time.sleep(600)")
    scenario = write_yaml(tmp_path / "s.yaml", {"station": POINT, "steps": [{"wait": 1}]})
    options = ["--dut", "interlocking", "--lockstep", "--start", start, "--turn-timeout", "10min", "-v"]
    with running("run", scenario, *options) as command:
        process = int(command.wait_for(" log ").split()[-1])
        command.process.terminate()
        assert command.wait() == 143
    assert not psutil.pid_exists(process)


def test_a_run_that_does_not_repeat_says_so_in_every_result(tmp_path):
    trace, report = tmp_path / "t.jsonl", tmp_path / "r.html"
    result = run(tmp_path, program("wake = 10**9 + os.getpid()"), "--trace", trace, "--report", report)
    assert result.returncode == 1
    assert json.loads(trace.read_text().splitlines()[-1])["code"] == "not_deterministic"
    assert all("not deterministic" in text for text in (result.stdout, report.read_text()))
    assert efes_sim("replay", trace).returncode == 0


def test_a_campaign_does_not_resume_after_its_command_has_built_another_program(tmp_path):
    write_yaml(tmp_path / "c.yaml", {"station": str(EXAMPLE_STATION), "duration": "5s"})
    options = ["--dut", "interlocking", "--lockstep", "--runs", "1", "--jobs", "1"]
    start = "cp sour?e built && ./built"  # The pattern hides the source from the hashes.
    for version in (1, 2):
        (tmp_path / "source").write_text(f"#!/bin/sh\n# version {version}\nexec {EXAMPLE}\n")
        (tmp_path / "source").chmod(0o755)
        result = efes_sim("campaign", "c.yaml", *options, "--start", start, cwd=tmp_path)
        assert result.returncode == 0, result.stderr
        assert "resuming" not in result.stdout + result.stderr
