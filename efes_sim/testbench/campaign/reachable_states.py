"""Finds out which protocol states a connection can reach, and by which steps.

Each of some thirty setups is played in a dry run with both sides simulated. Every state that comes up there
is reached by that setup, and then by waiting for the state.

The states of a program under test cannot be seen. For one of those, the path waits for the last change of our
own end that came before it in the dry run, and then for the time that lay between the two. So it is exact for
a program that answers at once, and early by the delay of one that does not.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from efes_protocol.units import SECOND
from efes_sim.base.files import format_duration, from_data
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace import Record
from efes_sim.checks.element_state import PDI_VARIABLES
from efes_sim.checks.recovery import time_to_connect
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends import node_class
from efes_sim.station.ends.pdi_end import Names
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
    waiting_steps: tuple[StepData, ...]

    @property
    def label(self) -> str:
        return f"{self.variable} {self.state}"

    def steps(self) -> list[StepData]:
        return [*self.setup_steps, *self.waiting_steps]


class _Change(NamedTuple):
    time: int
    """Counted from the last step of the setup."""
    variable: str
    state: str


def until_established(spec: ElementSpec, sides: Sequence[Side] = BOTH_SIDES) -> list[StepData]:
    within = format_duration(2 * time_to_connect(spec) // SECOND * SECOND + SECOND)
    if spec.primary_side in sides:
        return [{"reach": {"element": spec.id, "primary": "ESTABLISHED", "within": within}}]
    # The primary follows when the secondary's last telegram has arrived.
    reach = {"reach": {"element": spec.id, "pdi": "ESTABLISHED", "within": within}}
    return [reach, wait_step(2 * spec.link.delay)]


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


def reachable_states(station: Station, element: str, sides: Sequence[Side] = BOTH_SIDES) -> list[StatePath]:
    """Play each setup on the element alone, and return a path for each state that it leads through.

    The paths need only the `sides` to be simulated.
    """
    alone = station.with_only([station.elements[element]])
    paths = []
    for setup_steps in _setups(element):
        paths += one_for_each_state(_dry_run(alone, element, setup_steps, sides))
    return paths


def one_for_each_state(paths: list[StatePath]) -> list[StatePath]:
    first: dict[tuple[str, str], StatePath] = {}
    for path in paths:
        first.setdefault((path.variable, path.state), path)
    return list(first.values())


def _dry_run(
    station: Station, element: str, setup_steps: tuple[StepData, ...], sides: Sequence[Side]
) -> list[StatePath]:
    spec = station.elements[element]
    opening = until_established(spec, sides) if setup_steps else []
    node = from_data([*opening, *setup_steps, wait_step(time_to_connect(spec))], "dry run")
    steps = read_steps(node, station, sides)
    if node.failed:
        return []
    run = ScenarioRun(Scenario("dry run", "dry run", station, steps, {}))
    records = collect_records(run, element)
    with suppress(Exception):  # The runs will meet it too, and report it.
        run.play()
    # A `reach` sees what the last step of the setup has caused.
    start = _start_of_step(records, len(opening) + len(setup_steps) - 1) if setup_steps else 0
    if start >= len(records):
        return []
    held = {change.variable: change.state for change in _changes_in(records[:start], 0)}
    changes = list(_changes_in(records[start:], records[start].time))
    paths = []
    for index, change in enumerate(changes):
        if change.variable not in STATE_VARIABLES:
            continue
        waiting = [_reach(element, change)]
        if not _is_visible(change.variable, spec, sides):
            own = node_class(spec, sides[0]).names()
            waiting = list(_waiting_for_hidden(changes[: index + 1], element, held, own))
        paths.append(
            StatePath(element, change.variable, change.state, setup_steps, change.time, tuple(waiting))
        )
    return paths


def collect_records(run: ScenarioRun, element: str) -> list[Record]:
    """Return a list that the run fills with its steps, and with the records of this element."""
    records: list[Record] = []

    def collect(record: Record) -> None:
        if record.kind == "step" or record.element in (None, element):
            records.append(record)

    run.trace.listen(collect)
    return records


def _start_of_step(records: list[Record], number: int) -> int:
    """Return the index of a step's record, or the number of records if the run did not get that far."""
    starts = [index for index, record in enumerate(records) if record.kind == "step"]
    return starts[number] if number < len(starts) else len(records)


def _changes_in(records: list[Record], since: int) -> Iterator[_Change]:
    for record in records:
        if record.kind == "state":
            for variable, state in record.data["values"].items():
                yield _Change(record.time - since, variable, state)


def _is_visible(variable: str, spec: ElementSpec, sides: Collection[Side]) -> bool:
    if variable in PDI_VARIABLES:
        return any(node_class(spec, side).names().pdi == variable for side in sides)
    return Side.ELEMENT in sides


def _waiting_for_hidden(
    changes: list[_Change], element: str, held: dict[str, str], own: Names
) -> Iterator[StepData]:
    """Yield the steps that wait until the last of the changes. `held` are the states before the first."""
    target = changes[-1]
    seen = [change for change in changes if change.variable in (own.pdi, own.scp)]
    if not seen:
        yield wait_step(target.time)
        return
    *earlier, anchor = [change for change in seen if change.variable == seen[-1].variable]
    # A `reach` would stop at an earlier time in that state. The variable is then followed all the way.
    if anchor.state in (held.get(anchor.variable), *(change.state for change in earlier)):
        for change in earlier:
            yield _reach(element, change)
    yield _reach(element, anchor)
    if target.time > anchor.time:
        yield wait_step(target.time - anchor.time)


def _reach(element: str, change: _Change) -> StepData:
    within = format_duration((change.time // SECOND + 2) * SECOND)
    return {"reach": {"element": element, change.variable: change.state, "within": within}}
