"""A stretch of the way that frames or telegrams take, into which filters can be put."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import TypeAlias

Carry: TypeAlias = Callable[[bytes, Hashable], object]
# A filter passes on what it likes, when it likes, by calling its first argument.
Filter: TypeAlias = Callable[[Carry, bytes, Hashable], object]


def _nowhere(data: bytes, route: Hashable) -> None:
    """The end of a cable that is not plugged in."""


class Pipeline:
    """`carry(data, route)` runs through the filters, oldest first, and into the sink."""

    __slots__ = ("_behind", "_filters", "_sink", "carry", "last_departures")

    def __init__(self, sink: Carry = _nowhere) -> None:
        self._filters: list[Filter] = []
        # When the last thing that each filter is delaying will have left.
        self.last_departures: dict[Filter, int] = {}
        self.connect(sink)

    @property
    def busy_until(self) -> int:
        return max(self.last_departures.values(), default=0)

    def connect(self, sink: Carry) -> None:
        self._sink = sink
        self._join()

    def insert(self, new: Filter, *, first: bool = False) -> None:
        self._filters.insert(0 if first else len(self._filters), new)
        self._join()

    def remove(self, old: Filter) -> None:
        self._filters.remove(old)
        self.last_departures.pop(old, None)
        self._join()

    def carry_after(self, passed: Filter, data: bytes, route: Hashable) -> None:
        """Go on through the filters that are now behind this one; if it is gone, to the sink."""
        self._behind.get(passed, self._sink)(data, route)

    def _join(self) -> None:
        # Joined once here, so that an empty pipeline costs nothing per frame.
        self.carry: Carry = self._sink
        self._behind: dict[Filter, Carry] = {}
        for each in reversed(self._filters):
            self._behind[each] = self.carry
            self.carry = partial(each, self.carry)
