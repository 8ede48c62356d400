"""Campaign files."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field

from efes_protocol.units import MINUTE
from efes_sim.base import bundled
from efes_sim.base.actions import read_value
from efes_sim.base.files import (
    PositiveDuration,
    Problem,
    YamlNode,
    format_duration,
    from_data,
    parse_duration,
    read,
)
from efes_sim.base.files.file_kinds import check_format
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.checks.runner import InvariantSet, read_invariants
from efes_sim.station.config import Station, read_station_reference
from efes_sim.station.faults import FaultKind, fault_kinds
from efes_sim.station.faults.catalogue import NOT_ON_GRPC, refuse_if_not_carried
from efes_sim.testbench.campaign.random_steps import StepGenerator, operator_requests
from efes_sim.testbench.campaign.reachable_states import StatePath, one_for_each_state, reachable_states
from efes_sim.testbench.scenario import read_steps
from efes_sim.testbench.scenario.expect_steps import Wait
from efes_sim.testbench.scenario.step import PlacedStep, choose_listing_all
from efes_sim.testbench.scenario.step_data import StepData
from efes_sim.version import VERSION

FORMAT = 1
DEFAULT_RUNS = 1000
DEFAULT_DURATION = MINUTE
DURATION_WITH_LAYOUT = 2 * MINUTE
# What an entry of `faults` has besides the fault's parameters, so no parameter may be called so.
CHOICE_KEYS = ("kind", "rate")
_STEPS_KEPT = 10_000

Mode: TypeAlias = Literal["random", "systematic"]
_Runs: TypeAlias = Annotated[int, Field(ge=1)]
_Rate: TypeAlias = Annotated[float, Field(gt=0, le=6000)]


@dataclass(frozen=True)
class FaultChoice:
    """One entry of a campaign's `faults`."""

    kind: str
    rate: float | None = None
    """How often it starts in a minute, on each element that it fits. None leaves that to each run."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    """As in a `fault` step. What is left out is chosen at random."""
    sites: tuple[str, ...] = ()
    """The ids of the elements and parts that it fits."""

    def to_data(self) -> dict[str, Any]:
        data: dict[str, Any] = {"kind": self.kind}
        if self.rate:
            data["rate"] = self.rate
        return data | dict(self.parameters)


@dataclass(frozen=True)
class SystematicCase:
    """One run of the systematic mode."""

    path: StatePath
    choice: FaultChoice
    site: str


@dataclass(frozen=True)
class Campaign:
    """A campaign file that has been read. Planners make runs from it.

    It also caches what all runs have in common. A pickled copy is read again from `to_data`, without that.
    """

    name: str
    station: Station
    mode: Mode
    duration: int
    faults: tuple[FaultChoice, ...]
    invariants: InvariantSet
    given_runs: int | None = None
    warnings: tuple[Problem, ...] = ()
    has_given_duration: bool = field(default=True, compare=False)
    has_all_faults: bool = field(default=False, compare=False)
    _paths: dict[tuple[str, tuple[Side, ...]], list[StatePath]] = field(
        default_factory=dict, repr=False, compare=False
    )
    _cases: dict[tuple[Side, ...], list[SystematicCase]] = field(
        default_factory=dict, repr=False, compare=False
    )
    _generators: dict[tuple[str, tuple[Side, ...]], StepGenerator] = field(
        default_factory=dict, repr=False, compare=False
    )
    _steps: dict[str, PlacedStep] = field(default_factory=dict, repr=False, compare=False)

    def __reduce__(self) -> tuple[Callable[..., "Campaign"], tuple[Any, ...]]:
        return campaign_from_data, (self.to_data(),)

    @property
    def runs(self) -> int:
        return self.runs_for(BOTH_SIDES)

    def runs_for(self, sides: tuple[Side, ...]) -> int:
        """Return the number of runs, if these sides are simulated."""
        if self.given_runs:
            return self.given_runs
        return len(self.cases_for(sides)) if self.mode == "systematic" else DEFAULT_RUNS

    def played_with(self, sides: tuple[Side, ...]) -> Self:
        """Return the campaign without its layout, if the runs can make no use of it.

        Trains need simulated elements. The systematic mode tests one connection, and keeps the layout only
        for an interlocking under test, which may take its routes from there.
        """
        needs_layout = Side.ELEMENT in sides and (self.mode == "random" or Side.INTERLOCKING not in sides)
        if self.station.railway is None or (needs_layout and self.mode == "random"):
            return self
        station = self.station if needs_layout else replace(self.station, railway=None)
        duration = self.duration if self.has_given_duration else DEFAULT_DURATION
        return replace(
            self, station=station, duration=duration, _paths={}, _cases={}, _generators={}, _steps={}
        )

    def can_request(self, action: str, sides: tuple[Side, ...]) -> bool:
        """Return whether the interlocking takes this action of the operator."""
        return Side.INTERLOCKING in sides or action in self.station.commands

    def state_paths(self, element: str, sides: tuple[Side, ...] = BOTH_SIDES) -> list[StatePath]:
        if (element, sides) not in self._paths:
            self._paths[element, sides] = reachable_states(self.station, element, sides)
        return self._paths[element, sides]

    def states_out_of_reach(self, sides: tuple[Side, ...]) -> list[str]:
        """Return the states to which only the inside of the program under test could lead a connection."""
        # Dry runs take time, and elements of one sort have the same states.
        sorts = {
            (spec.is_field_element, spec.baseline, spec.primary_side, spec.maintenance is None): spec.id
            for spec in self.station.elements.values()
        }
        missing = set()
        for element in sorts.values():
            reached = {path.label for path in self.state_paths(element, sides)}
            missing |= {path.label for path in self.state_paths(element)} - reached
        return sorted(missing)

    def faults_out_of_reach(self, sides: tuple[Side, ...]) -> list[str]:
        """Return the kinds of fault that would need the inside of the program under test."""
        kinds = (choice.kind for choice in self.faults if not self._usable_sites(choice, sides))
        return list(dict.fromkeys(kinds))

    def faults_left_out_on_grpc(self) -> list[str]:
        """Return the kinds of fault that the file asks for, and that a gRPC link of the station lacks."""
        if not any(spec.link.is_grpc for spec in self.station.elements.values()):
            return []
        listed = {choice.kind for choice in self.faults}
        return [kind for kind in NOT_ON_GRPC if self.has_all_faults or kind in listed]

    def _usable_sites(self, choice: FaultChoice, sides: tuple[Side, ...]) -> list[str]:
        owners = self.station.owners
        return [
            site
            for site in choice.sites
            if self.step_generator(owners[site].id, sides).can_start(site, choice.kind)
        ]

    def step_generator(self, element: str, sides: tuple[Side, ...] = BOTH_SIDES) -> StepGenerator:
        if (element, sides) not in self._generators:
            requests = [] if Side.INTERLOCKING in sides else operator_requests(self.station, element)
            spec, railway = self.station.elements[element], self.station.railway
            is_on_layout = railway is not None and not railway.layout.placed.isdisjoint(
                (element, *spec.parts)
            )
            self._generators[element, sides] = StepGenerator(spec, sides, requests, is_on_layout=is_on_layout)
        return self._generators[element, sides]

    def read_step(self, data: StepData) -> PlacedStep:
        """Read a step, or take it from a cache. Reading one costs about as much as playing it."""
        if "wait" in data:  # Hardly two are alike, so they would only crowd the others out.
            return PlacedStep(Wait(parse_duration(data["wait"])), self.name, data)
        key = repr(data)
        if key not in self._steps:
            node = from_data([data], self.name)
            steps = read_steps(node, self.station)
            node.finish()
            if len(self._steps) >= _STEPS_KEPT:
                self._steps.clear()
            self._steps[key] = steps[0]
        return self._steps[key]

    @property
    def cases(self) -> list[SystematicCase]:
        return self.cases_for(BOTH_SIDES)

    def cases_for(self, sides: tuple[Side, ...]) -> list[SystematicCase]:
        """Return the runs of the systematic mode, if these sides are simulated."""
        if sides not in self._cases:
            self._cases[sides] = [
                SystematicCase(path, choice, site)
                for choice in self.faults
                for site in self._usable_sites(choice, sides)
                for path in one_for_each_state(self.state_paths(self.station.owners[site].id, sides))
            ]
        return self._cases[sides]

    def to_data(self) -> dict[str, Any]:
        """Return the campaign in the form of its file, with the station inline."""
        return {
            "format": FORMAT,
            "name": self.name,
            "station": self.station.to_data(),
            "mode": self.mode,
            "runs": self.given_runs,
            "duration": format_duration(self.duration),
            "faults": [choice.to_data() for choice in self.faults],
            "invariants": self.invariants.to_data(),
        }

    def fingerprint(self) -> str:
        """Return a hash of all that decides the result of a run, but for its seed and its number."""
        code = [hashlib.sha256(path.read_bytes()).hexdigest() for path in self.invariants.files]
        data = self.to_data() | {"name": None, "runs": None, "version": VERSION, "invariants": code}
        return hashlib.sha256(json.dumps(data).encode()).hexdigest()


def load_campaign(path: str | Path) -> Campaign:
    located = bundled.locate(path)
    return read_campaign(read(located), located.stem)


def campaign_from_data(data: Mapping[str, Any]) -> Campaign:
    return read_campaign(from_data(data, "campaign", Path()), "campaign")


def read_campaign(node: YamlNode, default_name: str) -> Campaign:
    """Read a campaign's document. Raises InputError with every mistake in the campaign and in its station."""
    fields = node.fields(("format", "name", "station", "mode", "runs", "duration", "faults", "invariants"))
    if not check_format(node, FORMAT):
        node.finish()
    station = None
    if "station" in fields and fields["station"].data:
        station = read_station_reference(fields["station"])
    else:
        hint = "Give the path of a station file, or the station itself."
        node.missing("station", 'a campaign needs "station"', hint)
    default_duration = DURATION_WITH_LAYOUT if station and station.railway else DEFAULT_DURATION
    campaign = Campaign(
        name=node.optional("name", str, default_name),
        station=station or Station("", {}),
        mode=node.optional("mode", Mode, "random"),
        duration=node.optional("duration", PositiveDuration, default_duration),
        faults=_read_faults(fields.get("faults"), station) if station and not station.unreadable else (),
        invariants=replace(read_invariants(fields.get("invariants")), safety=True),
        given_runs=node.optional("runs", _Runs),
        has_given_duration="duration" in fields,
        has_all_faults=_means_all(fields.get("faults")),
    )
    if campaign.mode == "systematic" and not campaign.faults and not node.failed:
        node.at("faults").error("the systematic mode needs at least one fault", 'Write "faults: all".')
    node.finish()
    return replace(campaign, warnings=tuple(node.warnings))


def _means_all(node: YamlNode | None) -> bool:
    return node is None or node.data is None or (isinstance(node.data, str) and node.data.casefold() == "all")


def _read_faults(node: YamlNode | None, station: Station) -> tuple[FaultChoice, ...]:
    sites: dict[str, dict[str, FaultKind]] = {}
    for name, spec in station.owners.items():
        for kind in fault_kinds(spec, name).values():
            declared = StepGenerator.declared_values(spec, name, kind.signature)
            if StepGenerator.can_fill(kind.signature, kind.subject, declared):
                sites.setdefault(kind.name, {})[name] = kind
    if node is None or _means_all(node):
        return tuple(FaultChoice(kind, sites=tuple(names)) for kind, names in sites.items())
    entries = node.items() if isinstance(node.data, list) else [node]
    return tuple(filter(None, (_read_choice(entry, sites, station) for entry in entries)))


def _read_choice(
    node: YamlNode, sites: Mapping[str, Mapping[str, FaultKind]], station: Station
) -> FaultChoice | None:
    entry = node.get("kind") if isinstance(node.data, dict) else node
    if entry is None:
        node.missing("kind", 'this fault needs "kind"', "For example: {kind: drop, rate: 2, count: 1}")
        return None
    if refuse_if_not_carried(entry, station.elements.values()):
        return None
    name = choose_listing_all(entry, sites, "this station has no fault")
    if name is None:
        return None
    if entry is node:  # It is only the name.
        return FaultChoice(name, sites=tuple(sites[name]))
    given = node.without(*CHOICE_KEYS).without_extensions()
    fitting = tuple(site for site, kind in sites[name].items() if _fits(given.data, kind))
    # Read them once in their place, for their warnings, or for what is wrong with them.
    _read_parameters(given, sites[name][next(iter(fitting or sites[name]))])
    parameters = {key.casefold(): value for key, value in given.data.items()}
    return FaultChoice(name, node.optional("rate", _Rate), parameters, fitting)


def _fits(parameters: Mapping[str, Any], kind: FaultKind) -> bool:
    """Return whether the parameters are valid here. A telegram's name, say, fits only some elements."""
    node = from_data(parameters, "fault")
    _read_parameters(node, kind)
    return not node.failed


def _read_parameters(node: YamlNode, kind: FaultKind) -> None:
    parameters = kind.full_signature.parameters
    types = {parameter.name: parameter.value_type(kind.subject) for parameter in parameters}
    types["for"] = PositiveDuration
    given = node.fields(types, f"{kind.name} parameter")
    kind.check({name: read_value(entry, types[name], name) for name, entry in given.items()}, node)
