"""A whole station at work."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace import Trace
from efes_sim.station.config import Station
from efes_sim.station.connection import Connection
from efes_sim.station.context import Context
from efes_sim.station.ends import PdiEnd
from efes_sim.station.faults import ActiveFaults
from efes_sim.station.operator import Operator
from efes_sim.station.storage.store import Store

if TYPE_CHECKING:
    from efes_sim.railway.traffic import Traffic


class Simulation:
    """A station's connections and faults, on one agenda and with one trace.

    `sides` are the ends that are simulated. The others are left to a program under test. A simulation does
    nothing by itself: a `Testbed` gives it links, a clock and judges.
    """

    def __init__(
        self,
        station: Station,
        *,
        seed: int = 0,
        sides: Collection[Side] = BOTH_SIDES,
        repeatable: bool = True,
        agenda: Agenda | None = None,
        stores: Mapping[str, Store] | None = None,
    ) -> None:
        self.station = station
        self.sides = tuple(side for side in BOTH_SIDES if side in sides)
        self.agenda = agenda or Agenda()
        self.trace = Trace(self.agenda)
        self.context = Context(self.agenda, self.trace, seed, repeatable, stores=stores or {})
        self._stored_at_start = {name: store.holdings for name, store in self.context.stores.items()}
        self.connections = {
            name: Connection(spec, self.context, self.sides) for name, spec in station.elements.items()
        }
        for name, spec in station.elements.items():
            if spec.controller and spec.controller[0] == name:
                self.connections[name].share_scp([self.connections[each] for each in spec.controller])
        self.faults = ActiveFaults(self.context)
        self.operator = Operator(station, self.context, self.connections)
        self.traffic: Traffic | None = None
        """The trains. There are none without a layout, or if the elements are an outside program."""
        self.broken_rules: dict[str, int] = {}
        """When each railway rule was first broken. The judge fills this in for the steps."""
        self.report_rule: Callable[[str, str, str | None], object] = lambda rule, story, element: None
        """Lets a step report a railway rule as broken. The judge sets it."""
        self.on_impossible_step: Callable[[Mapping[str, Any]], object] = lambda step: None
        """Is told of a step that could not be carried out. The trace shows only that it began."""
        self.expected_rules: Counter[str] = Counter()
        """The railway rules that steps expect to be broken."""
        if station.railway and Side.ELEMENT in self.sides:
            self.traffic = self._make_traffic()

    def _make_traffic(self) -> "Traffic":
        from efes_sim.railway.traffic import Traffic
        from efes_sim.railway.true_track import TrueTrack
        from efes_sim.station.field import SimulatedField

        railway = self.station.railway
        assert railway is not None
        track = TrueTrack(railway.layout, railway.routes, SimulatedField(self.station, self.connections))
        return Traffic(track, self.agenda, self.trace)

    def ends(self) -> Iterator[PdiEnd]:
        return (end for connection in self.connections.values() for end in connection.ends.values())

    def link_ends(self) -> Iterator[PdiEnd]:
        """Yield one end for each SCP end: of those that share one, the first."""
        return (end for end in self.ends() if end.controller[0] is end)

    def start(self) -> None:
        for end in self.ends():
            end.inbox.submit(end.start)

    def stop(self) -> None:
        for end in self.ends():
            end.stop()

    def after_inputs(self, callback: Callable[..., object], *arguments: Any) -> None:
        """Call back as soon as the ends have run the input that they were given. In virtual time, at once."""
        if self.context.waiting_inputs:
            self.agenda.call_next(callback, *arguments)
        else:
            callback(*arguments)

    def lift_faults(self, name: str, kind: str | None = None) -> None:
        """End the faults of an element or a part: those of one `kind`, or all.

        It is one input of the element, so that each fault is undone before the next is removed.
        """
        connection = self.connections[self.station.owners[name].id]
        end = connection.ends.get(Side.ELEMENT) or connection.ends[Side.INTERLOCKING]
        end.inbox.submit(self.faults.lift, connection.spec.id, name, kind)

    def has_telegram_fault(self, element: str) -> bool:
        return any(fault.kind.layer == "telegram" for fault in self.faults.of(element))

    def record_traffic(self) -> None:
        """Trace the readings of each link that is being measured."""
        for name, connection in self.connections.items():
            for side, meter in connection.meters.items():
                self.trace.record(name, "traffic", meter.reading(side.direction))

    def values(self, name: str) -> dict[str, Any]:
        """Return the present variables of an element, or of one of its parts."""
        return self.connections[self.station.owners[name].id].values(name)

    def inputs(self) -> dict[str, Any]:
        """Return all that a trace needs to say about this simulation for it to be run again."""
        inputs = {"seed": self.context.seed, "sides": list(self.sides), "station": self.station.to_data()}
        stored = {name: holdings.to_data() for name, holdings in self._stored_at_start.items()}
        outside_mdm = [
            name for name, connection in self.connections.items() if connection.smi and not connection.mdm
        ]
        if stored:
            inputs["stored"] = stored
        if outside_mdm:
            inputs["outside_mdm"] = outside_mdm
        return inputs
