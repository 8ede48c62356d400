"""Tries a lockstep program with `conform` and `campaign`, as a user would: by their options and result files.

The commands run in this process, since starting Python takes longer than most of the trials.
"""

import json
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from typer.testing import CliRunner

from efes_sim.cli.app import app
from tests import partner_c


class Style(NamedTuple):
    """One way to run the correct program."""

    station: Path
    level: str
    switches: tuple[str, ...]

    def command(self) -> str:
        return partner_c.command(*self.switches, level=self.level)


STYLES = {
    "correct": Style(partner_c.STATIONS[4], "telegrams", ()),
    "correct_frames": Style(partner_c.STATIONS[4], "frames", ("--reusable",)),
    "correct_polling": Style(partner_c.STATIONS[4], "telegrams", ("--reusable", "--cycle", "100")),
    "correct_strict": Style(partner_c.STATIONS[4], "telegrams", ("--reusable", "--strict")),
    "correct_lenient": Style(partner_c.STATIONS[4], "telegrams", ("--reusable", "--lenient")),
    "correct_b3": Style(partner_c.STATIONS[3], "telegrams", ("--reusable",)),
    "correct_b3_frames": Style(partner_c.STATIONS[3], "frames", ("--reusable", "--cycle", "50")),
    "correct_mixed": Style(partner_c.MIXED_STATION, "telegrams", ("--reusable",)),
    "correct_release4": Style(partner_c.RELEASE4_STATION, "telegrams", ("--reusable",)),
}


class Trial(NamedTuple):
    """How many cases or runs passed, the names of the cases or causes that failed, and what was printed."""

    passed: int
    failures: list[str]
    printed: str


def _efes_sim(*arguments: object) -> str:
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    if result.exit_code not in (0, 1):
        raise RuntimeError(f"efes-sim judged nothing, and ended with {result.exit_code}:\n{result.output}")
    return result.output


def conform(station: Path, command: str, *options: str, cases: Iterable[str] = ()) -> Trial:
    """Play the cases that match one of the patterns in `cases`, or else all."""
    patterns = [f"--case={pattern}" for pattern in cases]
    with tempfile.TemporaryDirectory() as folder:
        junit = Path(folder, "results.xml")
        program = ["--lockstep", "--start", command]
        printed = _efes_sim(
            "conform", "interlocking", station, *program, "--junit", junit, *patterns, *options
        )
        played = [case for case in ElementTree.parse(junit).iter("testcase") if case.find("skipped") is None]
    failures = [case.get("name").partition(":")[0] for case in played if case.find("failure") is not None]
    return Trial(len(played) - len(failures), failures, printed)


def campaign(station: Path, command: str, *options: str, runs: int) -> Trial:
    """Play a campaign with the default faults."""
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder, "campaign.yaml"), Path(folder, "results")
        file.write_text(json.dumps({"station": str(station), "runs": runs}), "utf-8")
        program = ["--dut", "interlocking", "--lockstep", "--start", command]
        printed = _efes_sim("campaign", file, *program, "--jobs", 1, "--out", out, *options)
        summary = json.loads((out / "summary.json").read_text("utf-8"))
    return Trial(summary["runs"] - summary["failed"], [cause["code"] for cause in summary["causes"]], printed)
