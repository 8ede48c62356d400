"""What every step has in common."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, ClassVar

from efes_sim.base.files import YamlNode
from efes_sim.base.sides import Side
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.cursor import Cursor

# A step yields this in place of a time, to go on as soon as the ends have run the input that it gave them.
AFTER_INPUTS = -1


class StepFailedError(Exception):
    """Carries a step's violation to the player, which adds the last exchanges of the elements `involved`."""

    def __init__(self, violation: Violation, involved: Collection[str] = ()) -> None:
        super().__init__(violation.summary)
        self.violation = violation
        self.involved = involved or (violation.element or "",)


def not_possible(element: str | None, expected: str, instead: str) -> StepFailedError:
    """Return the error for a step that cannot be carried out at this moment."""
    return StepFailedError(Violation(Code.STEP_NOT_POSSIBLE, expected, instead, element=element))


class Step(ABC):
    """One item of a scenario. `read` checks it against the station, and a `Player` runs its `play`."""

    keyword: ClassVar[str]
    # Whether all cursors move to the present: before the step if it acts, after it if it lasts.
    moves_cursors: ClassVar[bool] = True

    @classmethod
    @abstractmethod
    def read(cls, node: YamlNode, station: Station) -> "Step | None":
        """Return the step, or None once its mistakes have been reported."""

    @property
    def watched(self) -> Collection[str]:
        """The elements whose cursors the step reads."""
        return ()

    @property
    def explained_by(self) -> Collection[str]:
        """The elements whose last exchanges a failure may show."""
        return self.watched

    @property
    def expected_rules(self) -> Collection[str]:
        """The railway rules that the step expects to be broken."""
        return ()

    def check(self, node: YamlNode, station: Station) -> None:
        """Report what can be played, but can never match or take effect. A replay leaves this out."""
        return

    def needs(self, station: Station) -> Collection[Side]:
        """Return the sides whose inside the step needs, and which cannot be left to an outside program."""
        return ()

    def check_sides(self, node: YamlNode, station: Station, sides: Collection[Side]) -> bool:
        """Return whether the step can be played when only these sides are simulated. If not, report it."""
        missing = [side for side in self.needs(station) if side not in sides]
        for side in missing:
            node.error(
                f"this step needs the inside of the {side}, which is an outside program here",
                f"Act on the {side.partner} or on the link, and expect telegrams; or simulate both sides.",
            )
        return not missing

    @abstractmethod
    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterable[int]:
        """Yield a time to sleep until then, or until a watched element has a new record."""


class Act(Step):
    """A step that does something, and takes no time."""

    @abstractmethod
    def perform(self, simulation: Simulation) -> None: ...

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        for cursor in cursors.values():
            cursor.move_to_present()
            cursor.time = simulation.agenda.now
        self.perform(simulation)
        yield AFTER_INPUTS
        for cursor in cursors.values():
            cursor.effects = len(cursor.unread)


@dataclass(frozen=True)
class PlacedStep:
    """A step, with its place in the file and the data that it was read from."""

    step: Step
    place: str
    data: Any


def read_target(
    node: YamlNode, keys: tuple[str, ...], station: Station
) -> tuple[str, str, ElementSpec] | None:
    """Return which of `keys` the step has, the id that it gives, and the element which has that id."""
    given = [(key, entry) for key in keys if (entry := node.get(key))]
    if len(given) != 1:
        listed = " or ".join(f'"{key}"' for key in keys)
        example = f"For example: {{{keys[0]}: {next(iter(station.elements), 'W1')}, ...}}"
        if given:
            node.error(f"this step needs only one of {listed}", example)
        else:
            meant = next(filter(node.find_misspelling, keys), keys[0])
            node.missing(meant, f"this step needs {listed}", example)
        return None
    key, entry = given[0]
    known = [*station.owners, *sorted(station.unreadable)] if station.unreadable else station.owners
    name = entry.choose(known, "element", exact=True)
    return (key, name, station.owners[name]) if name is not None and name in station.owners else None


def choose_listing_all(entry: YamlNode, names: Collection[str], complaint: str) -> str | None:
    """Like `YamlNode.choose`, but a mistake lists every name that fits, however many there are."""
    typed = str(entry.data).casefold()
    if typed in names:
        return typed
    near = get_close_matches(typed, names, 1)
    guess = f'Did you mean "{near[0]}"? ' if near else ""
    entry.error(f'{complaint} "{entry.data}"', f"{guess}These fit: {', '.join(names) or 'none'}.")
    return None
