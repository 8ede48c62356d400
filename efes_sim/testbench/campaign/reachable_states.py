"""Finds out which protocol states a connection can reach, and by which steps."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from efes_protocol.units import SECOND
from efes_sim.base.files import format_duration, from_data
from efes_sim.base.trace import Record
from efes_sim.checks.recovery import time_to_connect
from efes_sim.station.config import ElementSpec, Station
from efes_sim.testbench.campaign.random_steps import offer
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import Scenario, read_steps
from efes_sim.testbench.scenario.step_data import StepData, wait_step

STATE_VARIABLES = ("est", "est_substate", "pdi", "primary", "smi")


@dataclass(frozen=True)
class StatePath:
    """A way to bring one variable of a connection into a state.

    The `setup_steps` begin at an established connection. If there are none, the state comes by itself after
    the start of a run. `takes` is the time from the last of them until the state.
    """

    element: str
    variable: str
    state: str
    setup_steps: tuple[StepData, ...]
    takes: int

    @property
    def within(self) -> int:
        return (self.takes // SECOND + 2) * SECOND

    def steps(self) -> list[StepData]:
        reach = {"element": self.element, self.variable: self.state, "within": format_duration(self.within)}
        return [*self.setup_steps, {"reach": reach}]


def until_established(spec: ElementSpec) -> StepData:
    within = format_duration(2 * time_to_connect(spec) // SECOND * SECOND + SECOND)
    return {"reach": {"element": spec.id, "primary": "ESTABLISHED", "within": within}}


def _setups(name: str) -> Iterator[tuple[StepData, ...]]:
    """Yield the sequences of steps that are tried. Some do not fit the element, and are skipped later."""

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
            malformed = fault("wrong_length", "30s", direction=direction, telegram=telegram, count=1)
            yield cut, malformed
            yield cut, malformed, {"wait": "10s"}, fault("partition", "3s")
    yield cut, fault("stalled_status_report", "30s", count=1)


def reachable_states(station: Station, element: str) -> list[StatePath]:
    """Play each setup on the element alone, and return a path for each state that it leads through."""
    alone = replace(station, elements={element: station.elements[element]})
    paths = []
    for setup_steps in _setups(element):
        paths += one_for_each_state(_dry_run(alone, element, setup_steps))
    return paths


def one_for_each_state(paths: list[StatePath]) -> list[StatePath]:
    first: dict[tuple[str, str], StatePath] = {}
    for path in paths:
        first.setdefault((path.variable, path.state), path)
    return list(first.values())


def _dry_run(station: Station, element: str, setup_steps: tuple[StepData, ...]) -> list[StatePath]:
    spec = station.elements[element]
    opening = [until_established(spec)] if setup_steps else []
    node = from_data([*opening, *setup_steps, wait_step(time_to_connect(spec))], "dry run")
    steps = read_steps(node, station)
    if node.failed:
        return []
    run = ScenarioRun(Scenario("dry run", "dry run", station, steps, {}))
    records: list[Record] = []
    run.trace.listen(records.append)
    with suppress(Exception):  # The runs will meet it too, and report it.
        run.play()
    if setup_steps:
        # A `reach` sees what the last of them has caused. Step 0 is the opening.
        records = _from_step(records, len(setup_steps))
    return list(_paths_in(records, element, setup_steps))


def _from_step(records: list[Record], number: int) -> list[Record]:
    """Return the records from the start of a step on, or none if the run did not get that far."""
    starts = [index for index, record in enumerate(records) if record.kind == "step"]
    return records[starts[number] :] if number < len(starts) else []


def _paths_in(records: list[Record], element: str, setup_steps: tuple[StepData, ...]) -> Iterator[StatePath]:
    for record in records:
        if record.kind != "state":
            continue
        for variable, state in record.data["values"].items():
            if variable in STATE_VARIABLES:
                yield StatePath(element, variable, state, setup_steps, record.time - records[0].time)
