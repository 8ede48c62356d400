"""The page for the folder that a campaign wrote."""

import json
import shlex
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from efes_sim.analysis.report.html import render
from efes_sim.base.files import InputError, printable
from efes_sim.base.files.file_kinds import FINDINGS
from efes_sim.testbench.campaign.folder import FORMAT, SUMMARY
from efes_sim.testbench.campaign.result import FAULT_EFFECTS

_MOST_FINDINGS = 100
_MOST_LINES = 150


def campaign_page(folder: Path) -> bytes:
    from jinja2 import UndefinedError

    file = folder / SUMMARY
    if not file.is_file():
        raise InputError(
            printable(f"{folder} has no {SUMMARY}. Name a trace, or a finished campaign's folder.")
        )
    try:
        summary = json.loads(file.read_bytes())
        if summary["format"] > FORMAT:
            raise InputError(printable(f"{file} is from a later efes-sim. Upgrade efes-sim."))
        findings = [each | _scenario(folder, each) for each in summary["causes"][:_MOST_FINDINGS]]
        states = _states(summary["matrix"])
        return render(
            "campaign.html", summary=summary, findings=findings, states=states, outcomes=FAULT_EFFECTS
        )
    except (ArithmeticError, AttributeError, ImportError, LookupError, TypeError, ValueError, UndefinedError):
        raise InputError(printable(f"{file} is damaged. Run the campaign again, to write it anew.")) from None


def _scenario(folder: Path, cause: Mapping[str, Any]) -> dict[str, Any]:
    file = folder / FINDINGS / Path(cause["file"]).name
    lines = file.read_text("utf-8", "replace").splitlines() if file.is_file() else ["# The file is missing."]
    if len(lines) > _MOST_LINES:
        half = _MOST_LINES // 2
        lines[half:-half] = [f"# Lines left out here: {len(lines) - 2 * half:,}"]
    # The summary's command starts from the folder. What follows its file, such as --dut, still applies.
    options = shlex.split(cause["replay"])[3:]
    return {"lines": lines, "command": shlex.join(["efes-sim", "run", str(file), *options])}


def _states(matrix: Mapping[str, Mapping[str, int]]) -> dict[str, list[str]]:
    """The states that some fault met, by their machine."""
    states = defaultdict(list)
    for name in sorted({name for row in matrix.values() for name in row}):
        machine, _, state = name.partition(" ")
        states[machine].append(state)
    return states
