"""A share of the railway soak."""

import pytest

from tests import partner_c
from tests.partner_c import route_trials
from tools import railway_soak


@pytest.mark.parametrize(
    ("part", "first", "runs"),
    [("plain", 8, 48), ("slow", 40, 40), ("random", 40, 20), ("random", 140, 20)],
)
def test_the_built_in_interlocking_gets_no_finding(part, first, runs, capsys):
    code = railway_soak.main(["--part", part, "--first", str(first), "--runs", str(runs), "--jobs", "1"])
    output = capsys.readouterr().out
    assert code == 0, output
    assert f"{part}: {runs} runs, 0 failed" in output
    assert ", 0 trains arrived" not in output


@pytest.mark.skipif(partner_c.COMPILER is None, reason="it needs a C compiler")
def test_a_finding_comes_with_its_replay(tmp_path, capsys):
    start = ["--start", route_trials.command("no_replacement")]
    assert railway_soak.main(
        ["--part", "plain", "--runs", "1", "--out", str(tmp_path), "--no-shrink", *start]
    )
    assert "--part plain --seed 0 --first 0 --runs 1 --start" in capsys.readouterr().out
    assert len(list(tmp_path.glob("plain_0_signal_not_replaced*.yaml"))) == 1
