"""Which faults fit an element, or one of its parts."""

from collections.abc import Iterator
from dataclasses import fields
from functools import cache
from typing import get_type_hints

from efes_sim.faults.errors import ERROR_FAULTS
from efes_sim.faults.kind import FaultKind
from efes_sim.faults.link import LINK_FAULTS
from efes_sim.faults.nodes import node_faults
from efes_sim.faults.stream import StreamFault
from efes_sim.faults.telegram import TELEGRAM_FAULTS
from efes_sim.station import ElementSpec
from efes_sim.vocabulary import Action, Parameter


def fault_kinds(spec: ElementSpec, name: str | None = None) -> dict[str, FaultKind]:
    """A part has only its physical faults: the link belongs to its element."""
    name = name or spec.id
    kinds = [*(_stream_faults(spec) if name == spec.id else ()), *node_faults(spec, name)]
    return {kind.name: kind for kind in kinds}


def _stream_faults(spec: ElementSpec) -> Iterator[FaultKind]:
    for fault, signature in _signatures().items():
        yield FaultKind(signature, fault.layer, fault.start, subject=spec)


@cache
def _signatures() -> dict[type[StreamFault], Action]:
    faults: tuple[type[StreamFault], ...] = (*LINK_FAULTS, *TELEGRAM_FAULTS, *ERROR_FAULTS)
    return {fault: _signature(fault) for fault in faults}


def _signature(fault: type[StreamFault]) -> Action:
    hints = get_type_hints(fault, include_extras=True)
    parameters = tuple(
        Parameter(each.name, hints[each.name], each.default) for each in fields(fault) if each.init
    )
    return Action(fault.kind, " ".join((fault.__doc__ or "").split()), parameters, undo=None)
