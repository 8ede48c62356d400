import signal
from xml.etree import ElementTree

import pytest

from tests.helpers import efes_sim, quick_station, running, write_yaml


def scenario(path, step):
    return write_yaml(path, {"station": quick_station(), "steps": [step]})


def test_a_failed_expectation_is_exit_1_and_in_the_junit_file(tmp_path):
    scenario(tmp_path / "a & <b>.yaml", {"expect": {"element": "W1", "position": "left"}})
    scenario(tmp_path / "c.yaml", {"wait": "1h"})
    run = efes_sim("run", tmp_path, "--junit", tmp_path / "new" / "junit.xml")
    assert (run.returncode, run.stderr) == (1, "")
    assert run.stdout.endswith("1 passed, 1 failed\n")
    cases = ElementTree.parse(tmp_path / "new" / "junit.xml").iter("testcase")
    assert [(case.get("name"), len(case)) for case in cases] == [("a & <b>", 1), ("c", 0)]


def test_nothing_runs_while_any_file_has_a_mistake(tmp_path):
    for name, duration in (("a", "1s"), ("b", "soon"), ("c", "late")):
        scenario(tmp_path / f"{name}.yaml", {"wait": duration})
    run = efes_sim("run", tmp_path)
    assert (run.returncode, run.stdout) == (2, "")
    assert run.stderr.count("expected a duration") == 2
    assert "Traceback" not in run.stderr


@pytest.mark.parametrize("option", ["--trace", "--junit"])
def test_output_never_replaces_a_scenario(tmp_path, option):
    path = scenario(tmp_path / "a.yaml", {"wait": "1s"})
    before = path.read_bytes()
    assert efes_sim("run", option, path, path).returncode == 2
    assert path.read_bytes() == before


def test_an_interrupted_live_run_has_no_traceback(tmp_path):
    def obey_sigint():  # A test run in the background would hand down that it is ignored.
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with running(
        "run", "--live", scenario(tmp_path / "a.yaml", {"wait": "1h"}), preexec_fn=obey_sigint
    ) as run:
        run.wait_for("-> ESTABLISHED")
        run.process.send_signal(signal.SIGINT)
        assert run.wait() == 130
    assert "Traceback" not in "".join(run.lines)


@pytest.mark.parametrize("other", ["--trace", "--report"])
def test_junit_does_not_overwrite_another_result(tmp_path, other):
    done = efes_sim(
        "run", "bundled:starter/scenario.yaml", "--junit", "x.html", other, "x.html", cwd=tmp_path
    )
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "would overwrite" in done.stderr
