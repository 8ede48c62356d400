"""The working folder of one measurement. It keeps what is done, so that a broken-off run can go on."""

import json
import shutil
import subprocess
from dataclasses import asdict
from pathlib import Path

from tools.mutation.mutants import Mutant
from tools.mutation.survey import Survey
from tools.mutation.trials import Outcome


class Folder:
    """Holds a copy of the checkout, the survey of its tests, and a line for each mutant that was tried."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        self.copy = self.path / "checkout"
        self._survey = self.path / "survey.json"
        self._outcomes = self.path / "outcomes.jsonl"

    def copy_checkout(self, checkout: Path) -> None:
        command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        unfinished = self.path / "checkout.part"
        for name in subprocess.check_output(command, cwd=checkout, text=True).split("\0"):
            if (checkout / name).is_file():
                (unfinished / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(checkout / name, unfinished / name)
        unfinished.rename(self.copy)

    def survey(self) -> Survey | None:
        if not self._survey.exists():
            return None
        return Survey(**json.loads(self._survey.read_text("utf-8")))

    def save_survey(self, survey: Survey) -> None:
        unfinished = self._survey.with_suffix(".part")
        unfinished.write_text(json.dumps(asdict(survey)), "utf-8")
        unfinished.replace(self._survey)

    def outcomes(self) -> dict[str, Outcome]:
        """Return the outcome for the key of each mutant that was tried."""
        found = {}
        for line in self._outcomes.read_text("utf-8").splitlines() if self._outcomes.exists() else ():
            try:
                entry = json.loads(line)
            except ValueError:  # Empty, or cut off when the run ended.
                continue
            found[entry["mutant"]] = Outcome[entry["outcome"]]
        return found

    def save_outcome(self, mutant: Mutant, outcome: Outcome, last_test: str) -> None:
        entry = {"mutant": mutant.key, "line": mutant.line, "outcome": outcome.name, "last_test": last_test}
        with self._outcomes.open("a", encoding="utf-8") as file:
            file.write(f"\n{json.dumps(entry)}")
