"""Chooses the invariants of a run from the key `invariants`, and shows them the trace."""

import os
import traceback
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from efes_sim.base.files import Problem, YamlNode, from_data
from efes_sim.base.trace import Record
from efes_sim.checks.connection import (
    CommandsNeedPdi,
    IntactDelivery,
    TrueReportedState,
    ValidActivation,
    VersionAndCss,
)
from efes_sim.checks.element_state import ElementState
from efes_sim.checks.invariant import ConnectionInvariant, Invariant, InvariantContext
from efes_sim.checks.own_causes import cause_of_error
from efes_sim.checks.own_invariants import defined_in, is_usable
from efes_sim.checks.safe_state import SafeState
from efes_sim.checks.violation import Code, Violation
from efes_sim.checks.zero_time_loop import ZeroTimeGuard
from efes_sim.station.simulation import Simulation

SAFETY = "safety"
PROTOCOL = "protocol"
"""The clearer name for SAFETY. Stored files have the older one, which every release reads."""
BUILT_IN: tuple[type[ConnectionInvariant], ...] = (
    VersionAndCss,
    CommandsNeedPdi,
    IntactDelivery,
    SafeState,
    TrueReportedState,
    ValidActivation,
)


@dataclass(frozen=True)
class InvariantSet:
    """The invariants of a run. `safety` stands for all built-in ones. Each file is a user's, in Python."""

    safety: bool = False
    files: tuple[Path, ...] = ()

    def __bool__(self) -> bool:
        return self.safety or bool(self.files)

    def __or__(self, other: "InvariantSet") -> "InvariantSet":
        return InvariantSet(self.safety or other.safety, tuple(dict.fromkeys(self.files + other.files)))

    def to_data(self) -> list[str]:
        names = [str(path) for path in self.files]
        return [SAFETY, *names] if self.safety else names

    def own(self) -> list[type[Invariant]]:
        return [found for path in self.files for found in defined_in(path)]


NO_INVARIANTS = InvariantSet()


def invariants_named(
    names: Iterable[str | os.PathLike[str]], place: str
) -> tuple[InvariantSet, Sequence[Problem]]:
    """Read the names of an option or an argument like the key `invariants` of a file.

    Returns the warnings too. Raises InputError.
    """
    node = from_data([os.fspath(name) for name in names], place, Path())
    invariants = read_invariants(node)
    node.finish()
    return invariants, node.warnings


def read_invariants(node: YamlNode | None) -> InvariantSet:
    if node is None or node.data is None:
        return InvariantSet()
    safety, files = False, []
    entries = node.items() if isinstance(node.data, list) else [node]
    for entry in entries:
        if str(entry.data).casefold() in (PROTOCOL, SAFETY):
            safety = True
        elif not str(entry.data).endswith(".py"):
            entry.error(f'there are no invariants "{entry.data}"', f'Write "{PROTOCOL}", or name a .py file.')
        elif (path := entry.file()) and is_usable(entry, path.resolve()):
            files.append(path.resolve())
    return InvariantSet(safety, tuple(files))


class InvariantRunner:
    """Makes the invariants of one run, keeps each element's state for them, and shows them the trace.

    Make it just before the simulation starts.
    """

    def __init__(
        self,
        simulation: Simulation,
        chosen: InvariantSet,
        guard: ZeroTimeGuard,
        report: Callable[[Violation], object],
    ) -> None:
        station = simulation.station
        self._states = {name: ElementState(spec) for name, spec in station.elements.items()}
        self._names = station.owners
        self._report = report
        context = InvariantContext(station, simulation.sides, simulation.agenda, self._states, report, guard)
        self._own = [own_class(replace(context, call=self._call_own)) for own_class in chosen.own()]
        # By element and kind of record.
        self._interested: dict[tuple[str | None, str], list[Invariant]] = {}
        if chosen.safety:
            self._add_built_in(context)
        simulation.trace.listen(self._on_record)

    def _add_built_in(self, context: InvariantContext) -> None:
        checkable = [built_in for built_in in BUILT_IN if set(built_in.needs) <= set(context.sides)]
        for name, spec in context.station.elements.items():
            for built_in in checkable:
                invariant = built_in(context, spec)
                for kind in invariant.kinds:
                    self._interested.setdefault((name, kind), []).append(invariant)

    def _on_record(self, record: Record) -> None:
        element, kind = record.element, record.kind
        if kind == "violation":  # An invariant that failed on its own report would never end.
            return
        if kind in ElementState.KINDS and element in self._states:
            self._states[element].on_record(record)
        for invariant in self._interested.get((element, kind), ()):
            invariant.see(record)
        for invariant in self._own:
            self._call_own(invariant, partial(invariant.see, record))

    def _call_own(self, invariant: Invariant, code: Callable[[], object]) -> None:
        try:
            code()
        except Exception as error:
            self._report(_violation(invariant, error, self._names))


def _violation(invariant: Invariant, error: Exception, names: Collection[str]) -> Violation:
    """Turn an exception in a user's invariant into a violation. A plain `assert` is a natural way to fail."""
    frame = traceback.extract_tb(error.__traceback__)[:2][-1]
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    name, kind = type(invariant).__name__, type(error).__name__
    return Violation(
        Code.OWN_INVARIANT_ERROR,
        f"{name} to hold",
        f"{place} raised {kind}: {error}".removesuffix(": "),
        cause=cause_of_error(type(invariant), names, error),
    )
