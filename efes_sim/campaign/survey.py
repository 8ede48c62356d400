"""Finds out which protocol states a connection can reach, and by which steps."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from efes_protocol.units import SECOND
from efes_sim.campaign.moves import StepData
from efes_sim.checks.recovery import recovery_bound
from efes_sim.files import format_duration, from_data
from efes_sim.runtime.virtual import run_virtual
from efes_sim.scenario import Scenario, ScenarioRun, read_steps
from efes_sim.simulation import Simulation
from efes_sim.station import ElementSpec, Station
from efes_sim.trace import Record

STATE_VARIABLES = ("est", "est_substate", "pdi", "primary", "smi")


@dataclass(frozen=True)
class Route:
    """From an established connection to a state; with no `provocation`, from the start of the run."""

    element: str
    variable: str
    state: str
    provocation: tuple[StepData, ...]
    takes: int

    @property
    def within(self) -> int:
        return (self.takes // SECOND + 2) * SECOND

    def steps(self) -> list[StepData]:
        reach = {"element": self.element, self.variable: self.state, "within": format_duration(self.within)}
        return [*self.provocation, {"reach": reach}]


def until_established(spec: ElementSpec) -> StepData:
    within = format_duration(recovery_bound(spec) // SECOND * SECOND + SECOND)
    return {"reach": {"element": spec.id, "primary": "ESTABLISHED", "within": within}}


def _provocations(name: str) -> Iterator[tuple[StepData, ...]]:
    """Those that do not fit the element are skipped."""

    def do(key: str, action: str) -> StepData:
        return {"do": {key: name, "action": action}}

    def fault(kind: str, lasting: str = "5s", **parameters: object) -> StepData:
        return {"fault": {"link": name, "kind": kind, **parameters, "for": lasting}}

    cut = fault("partition", "2s")
    yield ()
    yield (do("element", "reset"),)
    yield (do("primary", "initiate_maintenance"),)
    yield (do("primary", "disable"),)
    yield do("primary", "disable"), fault("partition", "3s")
    yield (cut,)
    yield (fault("power_off", "2s"),)
    yield (fault("sil_failure"),)
    yield do("primary", "disable"), {"wait": "100ms"}, fault("sil_failure")
    for direction in ("to_element", "from_element"):
        for kind in ("wrong_length", "wrong_sequence", "wrong_version", "wrong_css", "withhold"):
            yield cut, fault(kind, "30s", direction=direction, count=1)
        for telegram in ("Cd_Initialisation_Request", "Msg_Start_Initialisation"):
            spoilt = fault("wrong_length", "30s", direction=direction, telegram=telegram, count=1)
            yield cut, spoilt
            yield cut, spoilt, {"wait": "10s"}, fault("partition", "3s")
    yield cut, fault("stalled_status_report", "30s", count=1)


def survey(station: Station, element: str) -> list[Route]:
    """For each state, the route from the start if there is one, and the first that needs no fresh start."""
    alone = replace(station, elements={element: station.elements[element]})
    routes: dict[tuple[str, str, bool], Route] = {}
    for provocation in _provocations(element):
        for route in _try(alone, element, provocation):
            routes.setdefault((route.variable, route.state, bool(provocation)), route)
    return list(routes.values())


def _try(station: Station, element: str, provocation: tuple[StepData, ...]) -> list[Route]:
    spec = station.elements[element]
    opening = [until_established(spec)] if provocation else []
    watching = {"wait": format_duration(recovery_bound(spec) // 3)}
    section = from_data([*opening, *provocation, watching], "survey")
    steps = read_steps(section, station)
    if section.failed:
        return []
    simulation = Simulation(station)
    records: list[Record] = []
    simulation.trace.listen(records.append)
    with suppress(Exception):  # The runs will meet it too, and report it.
        run_virtual(ScenarioRun(Scenario("survey", "survey", station, steps, {}), simulation))
    # A `reach` sees what the last step of the provocation has caused.
    starts = [index for index, record in enumerate(records) if record.kind == "step"]
    seen = records[starts[len(provocation)] :] if len(starts) > len(provocation) > 0 else records
    return [
        Route(element, variable, state, provocation, record.time - seen[0].time)
        for record in (seen if provocation else records[starts[0] :] if starts else ())
        if record.kind == "state"
        for variable, state in record.data["values"].items()
        if variable in STATE_VARIABLES
    ] + ([] if provocation else _initial_routes(element, records[: starts[0]] if starts else []))


def _initial_routes(element: str, records: list[Record]) -> list[Route]:
    held = {
        key: value for each in records if each.kind == "state" for key, value in each.data["values"].items()
    }
    return [Route(element, label, held[label], (), 0) for label in STATE_VARIABLES if label in held]
