"""Chooses the invariants of a run from the key `invariants`, and shows them the trace."""

import runpy
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from efes_sim.base.files import YamlNode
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
from efes_sim.checks.safe_state import SafeState
from efes_sim.checks.violation import Code, Violation
from efes_sim.checks.zero_time_loop import Progress
from efes_sim.station.simulation import Simulation

SAFETY = "safety"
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
    """`safety` stands for all the built-in invariants. Each file is a user's, in Python."""

    safety: bool = False
    files: tuple[Path, ...] = ()

    def to_data(self) -> list[str]:
        return [SAFETY] * self.safety + [str(path) for path in self.files]

    def own(self) -> list[type[Invariant]]:
        return [each for path in self.files for each in _defined_in(path, path.stat().st_mtime_ns)]


def read_invariants(node: YamlNode | None) -> InvariantSet:
    if node is None or node.data is None:
        return InvariantSet()
    safety, files = False, []
    for entry in node.items() if isinstance(node.data, list) else [node]:
        if str(entry.data).casefold() == SAFETY:
            safety = True
        elif not str(entry.data).endswith(".py"):
            entry.error(f'there are no invariants "{entry.data}"', f'Write "{SAFETY}", or name a .py file.')
        elif (path := entry.file()) and _is_usable(entry, path.resolve()):
            files.append(path.resolve())
    return InvariantSet(safety, tuple(files))


def _is_usable(entry: YamlNode, path: Path) -> bool:
    try:
        found = InvariantSet(files=(path,)).own()
    except (Exception, SystemExit) as error:
        entry.error(f"cannot load {path.name}: {type(error).__name__}: {error}")
        return False
    if not found:
        entry.error(f"{path.name} defines no invariant", "Derive a class from efes_sim.checks.Invariant.")
    return bool(found)


@lru_cache(maxsize=64)
def _defined_in(path: Path, changed_at: int) -> tuple[type[Invariant], ...]:
    module = f"invariants_{path.stem}"
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # Last, so that a file beside it cannot displace a library.
    members: dict[str, Any] = runpy.run_path(str(path), run_name=module)
    return tuple(
        each
        for each in members.values()
        if isinstance(each, type) and issubclass(each, Invariant) and each.__module__ == module
    )


class InvariantRunner:
    """Make it before the simulation starts."""

    def __init__(
        self, simulation: Simulation, selection: InvariantSet, report: Callable[[Violation], None]
    ) -> None:
        station = simulation.station
        self._views = {name: ElementState(spec) for name, spec in station.elements.items()}
        self._report = report
        self._progress = progress = Progress(station, report)
        evidence = InvariantContext(
            station, simulation.sides, simulation.agenda, self._views, report, progress.count
        )
        self._own = [each(replace(evidence, call=self._guard)) for each in selection.own()]
        self._interested: dict[tuple[str | None, str], list[Invariant]] = {}
        checkable = [each for each in BUILT_IN if selection.safety and {*each.needs} <= {*simulation.sides}]
        for name, spec in station.elements.items():
            for invariant in (each(evidence, spec) for each in checkable):
                for kind in invariant.kinds:
                    self._interested.setdefault((name, kind), []).append(invariant)
        simulation.trace.listen(self._see)

    def _see(self, record: Record) -> None:
        element, kind = record.element, record.kind
        if kind == "step":  # A scenario may have any number of steps in one instant.
            self._progress.start_afresh()
        self._progress.count(record.time)
        if kind in ElementState.KINDS and element in self._views:
            self._views[element].see(record)
        for invariant in self._interested.get((element, kind), ()):
            invariant.see(record)
        for invariant in self._own:
            self._guard(invariant, partial(invariant.see, record))

    def _guard(self, invariant: Invariant, code: Callable[[], object]) -> None:
        try:
            code()
        except Exception as error:
            self._report(_violation(invariant, error))


def _violation(invariant: Invariant, error: Exception) -> Violation:
    """A plain `assert` is a natural way to write an invariant, and a slip in one is not our crash."""
    frame = traceback.extract_tb(error.__traceback__)[:2][-1]
    place = f"{Path(frame.filename).name}:{frame.lineno}"
    name, kind = type(invariant).__name__, type(error).__name__
    return Violation(
        Code.OWN_INVARIANT_ERROR,
        f"{name} to hold",
        f"{place} raised {kind}: {error}".removesuffix(": "),
        cause=f"{name}: {kind}",
    )
