"""The steps `fault`, `lift` and `recover`."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

from efes_protocol.units import MILLISECOND
from efes_sim.base.files import Duration, YamlNode
from efes_sim.base.sides import Side
from efes_sim.checks.recovery import Recovery
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.faults import FaultKind, fault_kinds
from efes_sim.station.faults.catalogue import refuse_if_not_carried
from efes_sim.station.faults.element import INTERLOCKING_RESTART
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.cursor import Cursor
from efes_sim.testbench.scenario.step import (
    AFTER_INPUTS,
    Act,
    Step,
    StepFailedError,
    choose_listing_all,
    read_target,
)

_TARGET_KEYS = ("link", "element")

# How often `recover` checks the connections, and plays the operator.
_POLL_INTERVAL = 250 * MILLISECOND


def _read_site(node: YamlNode, station: Station) -> tuple[str, ElementSpec] | None:
    target = read_target(node, _TARGET_KEYS, station)
    if target is None:
        return None
    key, name, spec = target
    return (spec.id if key == "link" else name), spec


def _read_kind(entry: YamlNode, name: str, spec: ElementSpec) -> FaultKind | None:
    if refuse_if_not_carried(entry, [spec]):
        return None
    kinds = fault_kinds(spec, name)
    chosen = choose_listing_all(entry, kinds, f'the {spec.kind.kind} "{name}" has no fault')
    return kinds[chosen] if chosen else None


def _warn_if_it_cannot_apply(node: YamlNode, spec: ElementSpec, arguments: Mapping[str, Any]) -> None:
    telegram = arguments["telegram"]
    for side in Side:
        is_sent = spec.kind.may_send(spec.settings, telegram, is_primary=side is spec.primary_side)
        if arguments.get("direction") == side.direction and not is_sent:
            node.at("direction").warn(f"{telegram} never goes this way", 'Leave "direction" out.')


@dataclass(frozen=True)
class StartFault(Act):
    """Start a fault. It lasts `for` some time, until its `count` is used up, or until it is lifted."""

    keyword = "fault"
    # The ids of elements or parts.
    names: tuple[str, ...]
    kind: FaultKind
    arguments: Mapping[str, Any]
    duration: int | None

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        entry = node.get("kind")
        if entry is None:
            node.missing(
                "kind", 'this step needs "kind"', "For example: {link: W1, kind: partition, for: 5s}"
            )
            return None
        kind: FaultKind | None
        if str(entry.data).casefold() == INTERLOCKING_RESTART.name and not any(map(node.get, _TARGET_KEYS)):
            firsts = (spec.on_connection[0] for spec in station.elements.values())
            kind, names = INTERLOCKING_RESTART, tuple(dict.fromkeys(firsts))
        elif site := _read_site(node, station):
            name, spec = site
            kind, names = _read_kind(entry, name, spec), (name,)
        else:
            return None
        if kind is None:
            return None
        arguments = kind.full_signature.read_arguments(node, kind.subject, (*_TARGET_KEYS, "kind", "for"))
        kind.check(arguments, node)
        if kind.is_momentary and (lasting := node.get("for")):
            lasting.warn(f'{kind.name} is over at once, so "for" has no effect', at_key=True)
        if arguments.get("telegram"):
            _warn_if_it_cannot_apply(node, station.owners[names[0]], arguments)
        return cls(names, kind, arguments, node.optional("for", Duration, kind.duration))

    def check(self, node: YamlNode, station: Station) -> None:
        if self.arguments.get("probability") == 0:
            node.at("probability").warn(
                "with a probability of 0, this fault never applies", "Give a higher one."
            )

    def needs(self, station: Station) -> Collection[Side]:
        return (self.kind.needs,) if self.kind.needs else ()

    def perform(self, simulation: Simulation) -> None:
        for name in self.names:
            connection = simulation.connections[simulation.station.owners[name].id]
            simulation.faults.start(connection, name, self.kind, self.arguments, self.duration)


@dataclass(frozen=True)
class LiftFault(Act):
    """End the faults of one `kind`, or all. `lift: all` ends every fault in the station."""

    keyword = "lift"
    names: tuple[str, ...]
    kind: str | None = None

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        if str(node.data).casefold() == "all":
            return cls(tuple(station.elements))
        site = _read_site(node, station)
        if site is None:
            return None
        entry = node.fields((*_TARGET_KEYS, "kind")).get("kind")
        name, spec = site
        kind = _read_kind(entry, name, spec) if entry else None
        return cls((name,), kind.name if kind else None)

    def perform(self, simulation: Simulation) -> None:
        for name in self.names:
            simulation.lift_faults(name, self.kind)


@dataclass(frozen=True)
class Recover(Step):
    """Lift the faults of an `element`, or of `all`, and demand that the connections come back."""

    keyword = "recover"
    elements: tuple[str, ...]

    @classmethod
    def read(cls, node: YamlNode, station: Station) -> Self | None:
        if str(node.data).casefold() == "all":
            return cls(tuple(station.elements))
        target = read_target(node, ("element",), station)
        if target is None:
            return None
        node.fields(("element",))
        _, _, spec = target
        return cls(spec.on_connection)

    @property
    def explained_by(self) -> tuple[str, ...]:
        return self.elements

    def play(self, simulation: Simulation, cursors: Mapping[str, Cursor]) -> Iterator[int]:
        for name in self.elements:
            simulation.lift_faults(name)
        yield AFTER_INPUTS
        connections = [simulation.connections[name] for name in self.elements]
        for connection in connections:
            connection.is_recovering = True
        try:
            yield from _wait_for([Recovery(each, simulation.operator) for each in connections], simulation)
        finally:
            for connection in connections:
                connection.is_recovering = False


def _wait_for(waiting: list[Recovery], simulation: Simulation) -> Iterator[int]:
    yield AFTER_INPUTS  # A recovery begins by ending a connection that was tampered with.
    while True:
        waiting = [recovery for recovery in waiting if not recovery.poll()]
        yield AFTER_INPUTS
        if not waiting:
            return
        for recovery in waiting:
            if violation := recovery.overdue():
                raise StepFailedError(violation)
        yield simulation.agenda.now + _POLL_INTERVAL
