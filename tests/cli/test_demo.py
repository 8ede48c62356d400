import os
import re
import subprocess

from typer.testing import CliRunner

from efes_sim.cli.app import app
from efes_sim.control import demo
from efes_sim.testbench.campaign import Summary
from tests.helpers import efes_sim, play_scenario


def run_printed_command(output, words, folder):
    (line,) = (line for line in output.splitlines() if re.search(f"efes.sim {words}", line))
    return subprocess.run(line, shell=True, cwd=folder, capture_output=True, encoding="utf-8", timeout=600)


def test_the_demo_tells_its_story_and_its_commands_work(tmp_path):
    work, temporary = tmp_path / "work", tmp_path / "temporary files"
    work.mkdir()
    temporary.mkdir()
    done = efes_sim("demo", cwd=work, env=os.environ | {"TMPDIR": str(temporary)}, timeout=600)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    rest = output = done.stdout
    for words in (
        "tcp://127.0.0.1:",
        "times as fast",
        "route A N1: cleared",
        "IC1 leaves",
        "partition",
        "stop",
        "PASS",
        "FOUND  conflicting_signals",
    ):
        _, found, rest = rest.partition(words)
        assert found, words
    assert [*work.iterdir(), *temporary.iterdir()] == []

    assert run_printed_command(output, "campaign", work).returncode == 1
    (finding,) = work.glob("*/findings/conflicting_signals*.yaml")
    steps = finding.read_text("utf-8").partition("\nsteps:\n")[2].splitlines()
    assert 2 <= len(steps) <= 6
    assert "\n  ".join(steps) in output

    assert run_printed_command(output, "init", work).returncode == 0
    with_few_cases = re.sub("(?m)(efes.sim conform .*)$", r"\1 --case route_sets.A-N1.*", output)
    assert run_printed_command(with_few_cases, "conform", work).returncode == 0


def test_the_story_passes_in_virtual_time_with_the_link_times_of_the_demo():
    played = play_scenario(demo.live_scenario())
    assert played.outcome.passed, str(played.outcome.failure)
    assert not played.of_kind("violation")


def test_the_demo_fails_if_the_campaign_finds_nothing(monkeypatch):
    monkeypatch.setattr(demo, "play_live", lambda on_ready: play_scenario(demo.live_scenario()).outcome)
    monkeypatch.setattr(demo, "search", lambda command: (Summary(), []))
    result = CliRunner().invoke(app, ["demo"])
    assert result.exit_code == 1
    assert "did not find the seeded defect" in result.output
