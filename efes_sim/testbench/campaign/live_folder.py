"""The folder for the results of a campaign against an outside interlocking."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Any

from efes_sim.base.files.file_kinds import FINDINGS, JOURNAL
from efes_sim.base.sides import Side
from efes_sim.testbench.campaign.counterexample import Finding
from efes_sim.testbench.campaign.file import Campaign
from efes_sim.testbench.campaign.folder import SUMMARY, ResultFolder
from efes_sim.testbench.campaign.journal import Journal
from efes_sim.testbench.campaign.result import RunResult
from efes_sim.testbench.scenario import Scenario

DUT = Side.INTERLOCKING


class LiveFolder(ResultFolder):
    """It is never resumed, since the program may have changed. `start` is the program's command."""

    def __init__(
        self, path: Path, campaign: Campaign, seed: int, tell: Callable[[str], object], start: str | None
    ) -> None:
        super().__init__(path, campaign, seed, tell)
        self.trace = path / "trace.jsonl"
        self._options = shlex.join(["--dut", DUT, *(["--start", start] if start else [])])
        self._about["dut"] = DUT.value
        self._journal = Journal(path / JOURNAL, self._about)

    def begin(self) -> None:
        self._set_aside([*(self.path / name for name in (SUMMARY, FINDINGS, JOURNAL)), self.trace])
        self._journal.begin()
        (self.path / FINDINGS).mkdir()

    def add_run(self, scenario: Scenario, result: RunResult) -> None:
        finding = None
        if result.cause is not None and result.cause not in self.findings:
            document = scenario.to_data() | {"seed": scenario.seed, "station": scenario.station.to_data()}
            finding = Finding.of(result, document, f"Not shrunk. Run it with --dut {DUT}.")
        self.add(result, finding)

    def command_for(self, file: Path | str) -> str:
        return f"{super().command_for(file)} {self._options}"

    def conclude(self, replay: str) -> dict[str, Any]:
        return super().conclude(f"{replay} {self._options}")
