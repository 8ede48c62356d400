"""A stretch of the way that frames or telegrams take, into which filters can be put.

Theory of operation. Each simulated end has four pipelines: two of frames below its SCP, and two of telegrams
above it. A pipeline is a list of filters with a sink behind them.

                        PDI machine and behaviour
          telegrams_out  |                     ^  telegrams_in    its sink posts to the node's queue
                         v         SCP         |
             frames_out  |                     ^  frames_in       its sink is the SCP
                         v                     |
                     a transport, or the virtual link             the runtime `connect`s frames_out to it

A filter gets the data and a function that carries it onward. It may pass the data on, change it, drop it, or
keep it and call `carry_after` later. With the data travels its `path`, the SCP's `route`: the number of a
RaSTA channel from 0, or the peer of the stub. It has no meaning for telegrams.

Who inserts filters. A link fault goes into the sender's frames_out, and a telegram fault into the sender's
telegrams_out. If the sender is an outside program, they go into our frames_in or telegrams_in instead; see
`Connection.frames_from`. Faults are appended, so the oldest acts first. Observers must see what was really
sent, so they stand before the faults: the traffic meter and the recorders of arrivals insert themselves
`first`, and the monitor joins telegrams_in before the simulation starts.

Why `carry` is rebound. Every heartbeat passes here, and most pipelines are empty. So `carry` is no method
that loops over the filters, but an attribute: after each change it is set to the chain of the filters, or to
the sink itself if there are none. Read `pipeline.carry` anew for each frame. A stored copy keeps the old
chain, and misses every filter that is inserted later.
"""

from collections.abc import Callable, Hashable
from functools import partial
from typing import TypeAlias

Carry: TypeAlias = Callable[[bytes, Hashable], object]
# A filter passes on what it likes, when it likes, by calling its first argument.
Filter: TypeAlias = Callable[[Carry, bytes, Hashable], object]


def _nowhere(data: bytes, path: Hashable) -> None:
    """Drop the data. This is the sink until another is connected."""


class Pipeline:
    """`carry(data, path)` runs the data through the filters, in their order, and into the sink."""

    __slots__ = ("_behind", "_filters", "_sink", "carry", "delaying_until")

    def __init__(self, sink: Carry = _nowhere) -> None:
        self._filters: list[Filter] = []
        # When the last thing that each filter is delaying will have left.
        self.delaying_until: dict[Filter, int] = {}
        self.connect(sink)

    @property
    def busy_until(self) -> int:
        """When all that the filters are delaying will have left."""
        return max(self.delaying_until.values(), default=0)

    def connect(self, sink: Carry) -> None:
        self._sink = sink
        self._rebind()

    def insert(self, new: Filter, *, first: bool = False) -> None:
        self._filters.insert(0 if first else len(self._filters), new)
        self._rebind()

    def remove(self, old: Filter) -> None:
        self._filters.remove(old)
        self.delaying_until.pop(old, None)
        self._rebind()

    def carry_after(self, passed: Filter, data: bytes, path: Hashable) -> None:
        """Carry on through the filters that are now behind this one; if it is gone, straight to the sink."""
        self._behind.get(passed, self._sink)(data, path)

    def _rebind(self) -> None:
        self.carry: Carry = self._sink
        self._behind: dict[Filter, Carry] = {}
        for stage in reversed(self._filters):
            self._behind[stage] = self.carry
            self.carry = partial(stage, self.carry)
