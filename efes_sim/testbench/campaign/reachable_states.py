"""Finds out which protocol states a connection can reach, and by which steps."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from efes_protocol.units import SECOND
from efes_sim.base.files import format_duration, from_data
from efes_sim.base.trace import Record
from efes_sim.checks.recovery import time_to_connect
from efes_sim.station.config import ElementSpec, Station
from efes_sim.testbench.campaign.random_steps import StepData, offer
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import Scenario, read_steps

STATE_VARIABLES = ("est", "est_substate", "pdi", "primary", "smi")


@dataclass(frozen=True)
class StatePath:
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
    within = format_duration(2 * time_to_connect(spec) // SECOND * SECOND + SECOND)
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
    yield offer(name, "NSRD", 0), do("element", "reset")
    yield offer(name, "NSRD", 0), do("primary", "initiate_maintenance")
    yield offer(name, "FW", 0), do("mdm", "preload")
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


def reachable_states(station: Station, element: str) -> list[StatePath]:
    """Every provocation with every state that it leads through."""
    alone = replace(station, elements={element: station.elements[element]})
    routes: dict[tuple[int, str, str], StatePath] = {}
    for number, provocation in enumerate(_provocations(element)):
        for route in _try(alone, element, provocation):
            routes.setdefault((number, route.variable, route.state), route)
    return list(routes.values())


def one_for_each_state(routes: list[StatePath]) -> list[StatePath]:
    first: dict[tuple[str, str], StatePath] = {}
    for route in routes:
        first.setdefault((route.variable, route.state), route)
    return list(first.values())


def _try(station: Station, element: str, provocation: tuple[StepData, ...]) -> list[StatePath]:
    spec = station.elements[element]
    opening = [until_established(spec)] if provocation else []
    watching = {"wait": format_duration(time_to_connect(spec))}
    node = from_data([*opening, *provocation, watching], "survey")
    steps = read_steps(node, station)
    if node.failed:
        return []
    run = ScenarioRun(Scenario("survey", "survey", station, steps, {}))
    records: list[Record] = []
    run.trace.listen(records.append)
    with suppress(Exception):  # The runs will meet it too, and report it.
        run.play()
    return list(_routes_in(records, element, provocation))


def _routes_in(records: list[Record], element: str, provocation: tuple[StepData, ...]) -> Iterator[StatePath]:
    # A `reach` sees what the last step of the provocation has caused.
    starts = [index for index, record in enumerate(records) if record.kind == "step"]
    first = 0 if not provocation else next(iter(starts[len(provocation) :]), len(records))
    for record in records[first:]:
        for variable, state in record.data["values"].items() if record.kind == "state" else ():
            if variable in STATE_VARIABLES:
                yield StatePath(element, variable, state, provocation, record.time - records[first].time)
