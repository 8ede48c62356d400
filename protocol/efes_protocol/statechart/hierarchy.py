"""How the states of a chart are nested.

As in the standard, the name tells a pseudo-state: Initial0, Junction1, Final0.
"""

from collections.abc import Iterable


class ChartError(ValueError):
    """A table contradicts itself, or has no such row."""


class Composite:
    """A state with the states and pseudo-states inside it."""

    def __init__(self, name: str, *children: "str | Composite") -> None:
        self.name = name
        self.children = children


def is_initial(name: str) -> bool:
    return name.startswith("Initial")


def is_junction(name: str) -> bool:
    return name.startswith("Junction")


def is_final(name: str) -> bool:
    return name.startswith("Final")


def is_transient(name: str) -> bool:
    """A machine passes through these within a step and never rests there."""
    return is_initial(name) or is_junction(name)


class Hierarchy:
    """The tree of states and pseudo-states. `None` stands for the top level."""

    def __init__(self, top_level: Iterable[str | Composite]) -> None:
        self.lineages: dict[str, tuple[str, ...]] = {}
        """For each name: the states around it from the outside in, and then the name itself."""
        self.children: dict[str | None, tuple[str, ...]] = {}
        self._add(top_level, ())

    def parent(self, name: str) -> str | None:
        lineage = self.lineages[name]
        return lineage[-2] if len(lineage) > 1 else None

    def leaves(self) -> list[str]:
        """The states in which a machine can rest."""
        return [name for name in self.lineages if name not in self.children and not is_transient(name)]

    def shared_depth(self, source: str, target: str) -> int:
        """How many states lie around both ends of a row, and so stay active when it is taken."""
        around_both = set(self.lineages[source][:-1]) & set(self.lineages[target][:-1])
        return len(around_both)

    def _add(self, members: Iterable[str | Composite], around: tuple[str, ...]) -> None:
        names = []
        for member in members:
            name = member.name if isinstance(member, Composite) else member
            if name in self.lineages:
                raise ChartError(f"the state {name} is declared twice")
            names.append(name)
            self.lineages[name] = (*around, name)
            if isinstance(member, Composite):
                self._add(member.children, self.lineages[name])
        self.children[around[-1] if around else None] = tuple(names)
