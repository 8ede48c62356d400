"""The rows of a machine's table, and one function for each kind of row.

The functions take the requirement id, then source, trigger and target, then the effects in order.
"""

from dataclasses import dataclass
from typing import Final

from efes_protocol.statechart.effects import Effect
from efes_protocol.statechart.expressions import Expression, Variable

_AFTER: Final = "after_"


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """One row of a table. Rows compare by identity, which makes them cheap dictionary keys."""

    requirement: str | None
    source: str
    trigger: str | None
    target: str
    effects: tuple[Effect, ...] = ()
    guard: Expression | None = None
    is_internal: bool = False
    """The row neither leaves nor enters a state. Entry rows are internal too."""

    @property
    def is_entry(self) -> bool:
        return self.is_internal and self.trigger is None

    @property
    def delay(self) -> str | None:
        """The variable that holds the duration of an after() row."""
        if self.trigger is not None and self.trigger.startswith(_AFTER):
            return self.trigger.removeprefix(_AFTER)
        return None

    @property
    def label(self) -> str:
        """`trigger [guard] / effects`, as written on an arrow of a diagram."""
        trigger = self.trigger
        if self.is_entry:
            trigger = "entry"
        elif self.delay:
            trigger = f"after({self.delay})"
        guard = self.guard and f"[{self.guard}]"
        effects = "/ " + "; ".join(map(str, self.effects)) if self.effects else None
        return " ".join(part for part in (trigger, guard, effects) if part)

    def __str__(self) -> str:
        place = f"{{in {self.source}}}" if self.is_internal else f"{{{self.source} - {self.target}}}"
        return " ".join(part for part in (self.requirement, self.label, place) if part)


def transition(
    requirement: str | None,
    source: str,
    trigger: str | None,
    target: str,
    *effects: Effect,
    guard: Expression | None = None,
) -> Row:
    """A change of state. Without a trigger it fires when the source completes (E4)."""
    return Row(requirement, source, trigger, target, effects, guard)


def initial(requirement: str | None, source: str, target: str, *effects: Effect) -> Row:
    """The row out of an Initial pseudo-state."""
    return Row(requirement, source, None, target, effects)


def branch(requirement: str | None, source: str, guard: Expression, target: str, *effects: Effect) -> Row:
    """A row out of a junction. Branches are tried in the order of the table."""
    return Row(requirement, source, None, target, effects, guard)


def internal(
    requirement: str | None, state: str, trigger: str, *effects: Effect, guard: Expression | None = None
) -> Row:
    """A reaction that stays in the state: no entry action runs and its timers run on."""
    return Row(requirement, state, trigger, state, effects, guard, is_internal=True)


def entry(requirement: str | None, state: str, *effects: Effect) -> Row:
    """The entry action of a state."""
    return Row(requirement, state, None, state, effects, is_internal=True)


def after(duration: Variable) -> str:
    """The trigger of a row that fires `duration` after its source was entered."""
    return _AFTER + duration.name
