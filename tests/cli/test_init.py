import shlex

from tests.helpers import EFES_SIM, efes_sim


def test_its_files_pass_check_and_run_and_are_never_overwritten(tmp_path):
    folder = tmp_path / "new station"
    efes_sim("init", folder, check=True)
    assert efes_sim("run", folder, check=True).stdout.endswith("1 passed, 0 failed\n")
    checked = efes_sim("check", *folder.iterdir(), check=True).stdout
    for words in ("EIL01", "tcp://127.0.0.1:5550", "d41d8cd98f00b204e9800998ecf8427e", "a valid scenario"):
        assert words in checked

    assert "\nrelease: 4 " in (folder / "station.yaml").read_text()
    assert "a valid campaign with 100 runs" in checked
    assert "A-N1" in efes_sim("routes", folder / "station.yaml", check=True).stdout
    assert "efes-sim campaign" in efes_sim("run", folder / "campaign.yaml").stderr
    assert (
        "2 runs, 0 failed"
        in efes_sim("campaign", "campaign.yaml", "--runs", 2, cwd=folder, check=True).stdout
    )
    assert (folder / "campaign-results" / "summary.json").exists()

    (folder / "station.yaml").write_text("mine")
    assert efes_sim("init", folder).returncode == 2
    assert (folder / "station.yaml").read_text() == "mine"
    refused = efes_sim("check", folder / "station.yaml")
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "station.yaml:1:1: " in refused.stderr


def test_its_scenario_runs_unchanged_against_a_program(tmp_path):
    efes_sim("init", tmp_path, check=True)
    start = shlex.join([*EFES_SIM, "interlocking", str(tmp_path / "station.yaml"), "--lockstep"])
    program = ["--dut", "interlocking", "--lockstep", "--start", start]
    for options in ([], program):
        done = efes_sim("run", tmp_path / "scenario.yaml", *options, check=True)
        assert "4 routes set, 2 trains arrived" in done.stdout


def test_the_commands_that_it_and_run_suggest_can_be_pasted(tmp_path):
    suggested = efes_sim("init", "Tom's yard", cwd=tmp_path).stdout.split("Next: ")[1]
    assert shlex.split(suggested) == ["efes-sim", "run", "Tom's yard/scenario.yaml"]
    suggested = efes_sim("run", "Tom's yard/campaign.yaml", cwd=tmp_path).stderr.split("with: ")[1]
    assert shlex.split(suggested) == ["efes-sim", "campaign", "Tom's yard/campaign.yaml"]
