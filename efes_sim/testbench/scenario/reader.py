"""Finds scenario files, and reads them into steps that are known to fit their station."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from efes_protocol.baseline4.official_ids import shown_id
from efes_sim.base import bundled
from efes_sim.base.files import InputError, OneOrMore, Problem, YamlNode, read
from efes_sim.base.files.file_kinds import check_format, kind_of
from efes_sim.base.shell import command_line
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.checks.requirements import read_requirement
from efes_sim.checks.runner import InvariantSet, read_invariants
from efes_sim.station.config import Station, read_station_reference
from efes_sim.station.config.reader import Baseline
from efes_sim.testbench.result import Cell
from efes_sim.testbench.scenario.action_steps import Do, Send
from efes_sim.testbench.scenario.expect_steps import Expect, Never, Note, Reach, Wait
from efes_sim.testbench.scenario.fault_steps import LiftFault, Recover, StartFault
from efes_sim.testbench.scenario.folders import Tell, files_in, read_if_scenario
from efes_sim.testbench.scenario.pattern_reader import is_hidden
from efes_sim.testbench.scenario.step import PlacedStep, Step

FORMAT = 1

STEPS: dict[str, type[Step]] = {
    step.keyword: step
    for step in (Expect, Never, Reach, Send, Do, StartFault, LiftFault, Recover, Wait, Note)
}

_WHAT_IS_NEEDED = {
    "station": "Give the path of a station file, or the station itself.",
    "steps": f"List at least one of: {', '.join(STEPS)}.",
}


@dataclass(frozen=True)
class Scenario:
    """A station, and the steps to play on it. Every step is known to fit that station."""

    name: str
    place: str
    station: Station
    steps: tuple[PlacedStep, ...]
    # Each id, with the place that names it.
    requirements: Mapping[str, str]
    warnings: tuple[Problem, ...] = ()
    seed: int = 0
    invariants: InvariantSet = field(default_factory=InvariantSet)
    whole_station: Station | None = None
    """The station as the user's program knows it, if `station` is only a part of it or was adapted."""
    cell: Cell | None = None
    """Only of a route test."""
    campaign_run: int | None = None
    """Its number, if it is a run of a campaign."""

    def to_data(self) -> dict[str, Any]:
        """Return all but the station, in the form of the file."""
        steps = [placed.data for placed in self.steps]
        data: dict[str, Any] = {"name": self.name, "requirements": list(self.requirements), "steps": steps}
        if invariants := self.invariants.to_data():
            data["invariants"] = invariants
        return data


def load_scenarios(path: str | Path) -> list[Scenario]:
    """Return the scenario in a file: once, or once for each of its `baselines`."""
    located = bundled.locate(path)
    return read_scenarios(read(located), located.stem)


def read_scenarios(
    node: YamlNode, default_name: str, sides: Collection[Side] = BOTH_SIDES, *, is_recorded: bool = False
) -> list[Scenario]:
    """Read a scenario's document. Raises InputError with every mistake in it and in its station.

    One that `is_recorded` in a trace has been played as it is, so a step that cannot match is no mistake.
    """
    fields = node.fields(
        ("format", "name", "station", "baselines", "requirements", "seed", "invariants", "steps")
    )
    scenarios = []
    if check_format(node, FORMAT):
        for key in ("station", "steps"):
            if key not in fields or not fields[key].data:
                node.missing(key, f'a scenario needs "{key}"', _WHAT_IS_NEEDED[key])
        name = node.optional("name", str, default_name)
        baselines = node.optional("baselines", OneOrMore[Baseline]) or (None,)
        if "station" in fields and fields["station"].data:
            scenarios = [
                _read_one(node, fields, name, baseline, sides, is_recorded) for baseline in baselines
            ]
    node.finish()
    return [replace(scenario, warnings=tuple(node.warnings)) for scenario in scenarios if scenario]


def _read_one(
    node: YamlNode,
    fields: dict[str, YamlNode],
    name: str,
    baseline: int | None,
    sides: Collection[Side],
    is_recorded: bool,
) -> Scenario | None:
    station = read_station_reference(fields["station"], baseline)
    if station is None or "steps" not in fields:
        return None
    return Scenario(
        name=name if baseline is None else f"{name} (Baseline {baseline})",
        place=node.place,
        station=station,
        steps=read_steps(fields["steps"], station, sides, is_recorded=is_recorded),
        requirements=_read_requirements(fields.get("requirements"), station, sides),
        seed=node.optional("seed", int, 0),
        invariants=read_invariants(fields.get("invariants")),
    )


def _read_requirements(node: YamlNode | None, station: Station, sides: Collection[Side]) -> dict[str, str]:
    if node is None:
        return {}
    entries = [node] if isinstance(node.data, str) else node.items()
    kinds = () if station.unreadable else {spec.kind for spec in station.elements.values()}
    places = {read_requirement(entry, kinds): entry.place for entry in entries}
    unseen = [name for name in places if len(sides) < len(BOTH_SIDES) and is_hidden(name, station, sides)]
    if unseen:
        node.warn(
            f"only the monitor can judge {', '.join(map(shown_id, unseen))}, inside the outside program"
        )
    return {name: place for name, place in places.items() if name not in unseen}


def read_steps(
    node: YamlNode, station: Station, sides: Collection[Side] = BOTH_SIDES, *, is_recorded: bool = False
) -> tuple[PlacedStep, ...]:
    """Return the valid steps of a list, and report the others to the node. `sides` are those simulated."""
    steps = [read_step(item, station, sides, is_recorded=is_recorded) for item in node.items()]
    return tuple(step for step in steps if step)


def read_step(
    node: YamlNode, station: Station, sides: Collection[Side], *, is_recorded: bool = False
) -> PlacedStep | None:
    if not isinstance(node.data, dict) or len(node.without_extensions().data) != 1:
        hint = (
            f'Write "- wait: 1s", with the step\'s own keys indented below it. The steps: {", ".join(STEPS)}.'
        )
        node.error("each item of the list is exactly one step", hint)
        return None
    for keyword, body in node.fields(STEPS, "step").items():
        step = STEPS[keyword].read(body, station)
        if step and (len(sides) == len(BOTH_SIDES) or step.check_sides(body, station, sides)):
            if not is_recorded:
                step.check(body, station)
            return PlacedStep(step, node.place, {keyword: body.data})
    return None


def collect_scenarios(
    names: Iterable[str | Path], sides: Collection[Side] = BOTH_SIDES, tell: Tell = lambda problem: None
) -> list[Scenario]:
    """Read the scenarios in these files and folders. Raises InputError with all their mistakes together.

    `tell` is given a line for what is passed over in a folder.
    """
    scenarios: list[Scenario] = []
    problems: list[Problem] = []
    for path in map(bundled.locate, names):
        count = len(scenarios) + len(problems)
        files = files_in(path, tell) if path.is_dir() else [path]
        for file in files:
            try:
                node = _read_named(file) if file == path else read_if_scenario(file, tell)
                if node:
                    scenarios += read_scenarios(node, file.stem, sides)
            except InputError as error:
                problems += error.problems
        if len(scenarios) + len(problems) == count:
            problems.append(Problem(f"there is no scenario in {path}", "Write one with: efes-sim init DIR"))
    if problems:
        raise InputError(problems)
    return scenarios


def _read_named(file: Path) -> YamlNode:
    node = read(file)
    kind = kind_of(node)
    if kind == "campaign":
        raise InputError(
            f"{file} is a campaign, not a scenario. Run it with: {command_line('campaign', file)}"
        )
    if kind == "station":
        raise InputError(f"{file} is a station, not a scenario. Check it with: {command_line('check', file)}")
    return node
