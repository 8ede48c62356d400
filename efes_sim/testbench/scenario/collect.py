"""Finds the scenarios that a list of files and folders stands for."""

from collections.abc import Collection, Iterable
from pathlib import Path

from efes_sim.base import bundled
from efes_sim.base.files import InputError, Problem, read
from efes_sim.base.files.file_kinds import EARLIER, FINDINGS, JOURNAL, kind_of
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.testbench.scenario.reader import Scenario, read_scenarios

_SUFFIXES = (".yaml", ".yml")


def collect_scenarios(names: Iterable[str | Path], sides: Collection[Side] = BOTH_SIDES) -> list[Scenario]:
    """Raises InputError with the mistakes of all the files together."""
    scenarios: list[Scenario] = []
    problems: list[Problem] = []
    for path in map(bundled.locate, names):
        count = len(scenarios) + len(problems)
        for file in _files_in(path) if path.is_dir() else [path]:
            try:
                scenarios += _scenarios_in(file, sides, named=file == path)
            except InputError as error:
                problems += error.problems
        if len(scenarios) + len(problems) == count:
            problems.append(Problem(f"there is no scenario in {path}", "Write one with: efes-sim init DIR"))
    if problems:
        raise InputError(problems)
    return scenarios


def _files_in(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in _SUFFIXES
        and path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and not _is_campaign_result(path, folder)
    )


def _is_campaign_result(file: Path, folder: Path) -> bool:
    """Findings fail by design, so they are run only when their folder, or its parent, is named."""
    return any(
        each.name in (FINDINGS, EARLIER)
        and each != Path(FINDINGS)
        and (folder / each.parent / JOURNAL).exists()
        for each in file.relative_to(folder).parents
    )


def _scenarios_in(file: Path, sides: Collection[Side], *, named: bool) -> list[Scenario]:
    section = read(file)
    kind = kind_of(section)
    if kind == "scenario" or (named and kind is None):
        return read_scenarios(section, file.stem, sides)
    if named and kind == "campaign":
        raise InputError(f"{file} is a campaign, not a scenario. Run it with: efes-sim campaign {file}")
    if named:
        raise InputError(f"{file} is a {kind}, not a scenario. Check it with: efes-sim check {file}")
    return []
