"""Picks the changes of a live station that any correct interlocking would bring about again.

Another run of the same program has other delays, and may give its commands in another order. So only the
main variable of each element counts, with its connection and the progress of each train. A value that
lasts less than a second does not count, since it may never come about in that other run.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import TrainData
from efes_sim.base.trace.record import StateRecord
from efes_sim.station.ends.pdi_end import ESTABLISHED
from efes_sim.station.simulation import Simulation

_BRIEF = SECOND
_MOST_TRAINS = 2000


class Reaction(NamedTuple):
    """Something that followed a step, as the pattern of an `expect`."""

    time: int
    element: str
    """Empty for a train or a railway rule."""
    pattern: dict[str, Any]


class _Latest(NamedTuple):
    """The present value of one variable, where it was noted, and the lasting value before it."""

    reaction: Reaction
    noted_in: list[Reaction] | None
    before: dict[str, Any] | None


class LastingChanges:
    """Is given each record in turn, and notes those changes in a list."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._of_elements: dict[tuple[str, str], _Latest] = {}
        self._of_trains: dict[tuple[str, str], _Latest] = {}

    def note(self, record: Record, reactions: list[Reaction]) -> bool:
        """Add the record's changes to `reactions`, and return whether it has any."""
        if record.kind == "state" and record.element:
            latest, changes = self._of_elements, list(self._changes_of_element(record, record.element))
        elif record.kind == "train":
            latest, changes = self._of_trains, list(self._changes_of_train(record.data))
        else:
            return False
        has_changed = False
        for key, pattern in changes:
            has_changed |= _note(latest, key, Reaction(record.time, record.element or "", pattern), reactions)
        while len(self._of_trains) > _MOST_TRAINS:
            del self._of_trains[next(iter(self._of_trains))]
        return has_changed

    def _changes_of_element(
        self, record: StateRecord, element: str
    ) -> Iterator[tuple[tuple[str, str], dict[str, Any]]]:
        connection, values = self._simulation.connections[element], record.data["values"]
        name, kind = record.data.get("part", element), connection.spec.kind
        pdi = connection.ends[Side.ELEMENT].names().pdi
        if pdi in values:
            state = ESTABLISHED if values[pdi] == ESTABLISHED else {"not": ESTABLISHED}
            yield (name, pdi), {"element": name, pdi: state}
        traffic = self._simulation.traffic
        # All sections share one cursor, and two trains need not meet them in the same order again.
        if connection.spec.type_of(name).axle_actions and traffic and traffic.trains:
            self._of_elements.pop((name, "occupancy"), None)
            return
        variables = kind.timeline_variables
        if variables is None:
            variables = tuple(kind.variables(connection.spec.settings, connection.spec.baseline))
        if variables and values.get(main := variables[0]) is not None:
            yield (name, main), {"element": name, main: values[main]}

    def _changes_of_train(self, data: TrainData) -> Iterator[tuple[tuple[str, str], dict[str, Any]]]:
        name, values = data["train"], data["values"]
        if values.get("passed", "none") != "none":
            yield (name, "passed"), {"train": name, "passed": values["passed"]}
        if "state" in values:
            pattern = {"train": name, "state": values["state"]}
            if values["state"] == "waiting" and "before" in values:
                pattern["before"] = values["before"]
            yield (name, "state"), pattern


def _note(
    latest: dict[tuple[str, str], _Latest], key: tuple[str, str], new: Reaction, reactions: list[Reaction]
) -> bool:
    last, before = latest.get(key), None
    if last and last.reaction.pattern == new.pattern:
        return False
    if last:
        before = last.reaction.pattern
    # A value that was there when the user's next step came is what that step met, however brief.
    if last and last.noted_in is reactions and new.time - last.reaction.time < _BRIEF:
        with suppress(ValueError):
            reactions.remove(last.reaction)
        before = last.before
    is_news = new.pattern != before
    latest[key] = _Latest(new, reactions if is_news else None, before)
    if is_news:
        reactions.append(new)
    return True
