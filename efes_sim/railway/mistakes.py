"""Reports the mistakes of a layout at their places, and stays quick when there are thousands."""

from collections.abc import Iterable, Sequence

from efes_sim.base.files import YamlNode, suggest
from efes_sim.base.files.errors import nearest

# Looking for the nearest of many names, for each of many mistakes, would take very long.
_MOST_SUGGESTIONS = 20


class Mistakes:
    """Counts the errors that are reported through it."""

    def __init__(self) -> None:
        self.count = 0

    def add(
        self, node: YamlNode, keys: Sequence[str | int], message: str, hint: str, *, at_key: bool = False
    ) -> None:
        """Report an error below `node`. An index is passed over where one item stands for a list."""
        self.count += 1
        for key in keys:
            if isinstance(key, str) or isinstance(node.data, list):
                node = node.at(key)
        node.error(message, hint, at_key=at_key)

    def suggest(self, name: str, known: Iterable[str]) -> str:
        """Return the hint for an unknown name. After many mistakes, it is empty."""
        return suggest(name, known) if self.count < _MOST_SUGGESTIONS else ""

    def nearest(self, name: str, known: Iterable[str]) -> str | None:
        return nearest(name, known) if self.count < _MOST_SUGGESTIONS else None
