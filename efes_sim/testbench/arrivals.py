"""Traces what an outside program sent, where a fault may change it before its `telegram` line."""

from collections.abc import Hashable
from functools import partial

from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.pipeline import Carry
from efes_sim.station.simulation import Simulation


def trace_arrivals(simulation: Simulation) -> None:
    """Such a telegram uses up the fault's count and its luck, so a replay must take it the same way."""
    for end in simulation.ends():
        if end.partner_is_outside:
            end.telegrams_in.insert(partial(_trace, simulation, end), first=True)


def has_telegram_fault(simulation: Simulation, element: str) -> bool:
    return any(each.kind.layer == "telegram" for each in simulation.faults.of(element))


def _trace(simulation: Simulation, end: PdiEnd, forward: Carry, data: bytes, route: Hashable) -> None:
    if has_telegram_fault(simulation, end.spec.id):
        end.record("arrival", {"direction": end.side.partner.direction, "hex": data.hex()})
    forward(data, route)
