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

    __slots__ = ("_filters", "_sink", "carry")

    def __init__(self, sink: Carry = _nowhere) -> None:
        self._filters: list[Filter] = []
        self.connect(sink)

    def connect(self, sink: Carry) -> None:
        self._sink = sink
        self._join()

    def insert(self, new: Filter) -> None:
        self._filters.append(new)
        self._join()

    def remove(self, old: Filter) -> None:
        self._filters.remove(old)
        self._join()

    def _join(self) -> None:
        # Joined once here, so that an empty pipeline costs nothing per frame.
        self.carry: Carry = self._sink
        for each in reversed(self._filters):
            self.carry = partial(each, self.carry)
