"""Which faults fit an element, or one of its parts."""

from collections.abc import Collection, Iterator
from dataclasses import fields, replace
from functools import cache
from typing import Annotated, get_type_hints

from efes_sim.base.actions import Action, ChoicesFrom, Parameter
from efes_sim.base.files import YamlNode
from efes_sim.station.config import ElementSpec
from efes_sim.station.faults.element import node_faults
from efes_sim.station.faults.kind import FaultKind, FaultTrigger
from efes_sim.station.faults.link import LINK_FAULTS, Partition
from efes_sim.station.faults.stream import StreamFault
from efes_sim.station.faults.telegram import TELEGRAM_FAULTS
from efes_sim.station.faults.telegram_errors import ERROR_FAULTS

NOT_ON_GRPC = tuple(fault.kind for fault in LINK_FAULTS if fault is not Partition)
"""The faults that a gRPC link cannot carry."""
WHY_NOT_ON_GRPC = "gRPC carries whole telegrams, and has no SCP with frames below them"

_ONLY_WHOLE_PARTITION = (
    "On gRPC a partition cuts the whole stream, since there are no frames to lose. "
    "Leave it out, or use the fault withhold."
)


def refuse_if_not_carried(entry: YamlNode, specs: Collection[ElementSpec]) -> bool:
    """Report the `kind` of a fault that none of these links can carry. Return whether it is one."""
    kind = str(entry.data).casefold()
    is_refused = kind in NOT_ON_GRPC and all(spec.link.is_grpc for spec in specs)
    if is_refused:
        hint = "Use partition, or a fault of telegrams such as withhold or late. Or use protocol: rasta."
        entry.error(f'the fault "{kind}" acts on frames, but {WHY_NOT_ON_GRPC}', hint)
    return is_refused


def fault_kinds(spec: ElementSpec, name: str | None = None) -> dict[str, FaultKind]:
    """Return the faults of an element or a part, by name. The link's faults belong to the element."""
    name = name or spec.id
    kinds = list(_stream_faults(spec)) if name == spec.id else []
    kinds += _node_faults(spec, name)
    return {kind.name: kind for kind in kinds}


def _node_faults(spec: ElementSpec, name: str) -> Iterator[FaultKind]:
    """Yield them with a trigger. A fault's own parameter wins, such as an obstruction's `direction`."""
    trigger = _trigger(tuple(spec.codec.layouts))
    for kind in node_faults(spec, name):
        own = [parameter.name for parameter in kind.signature.parameters]
        yield replace(kind, trigger=tuple(parameter for parameter in trigger if parameter.name not in own))


@cache
def _trigger(telegrams: tuple[str, ...]) -> tuple[Parameter, ...]:
    """Return the trigger's parameters with fixed choices, as the fault's subject knows no telegrams."""
    among = Annotated[str | None, ChoicesFrom(lambda _: telegrams)]
    return tuple(
        replace(parameter, annotation=among) if parameter.name == "telegram" else parameter
        for parameter in _parameters(FaultTrigger)
    )


def _stream_faults(spec: ElementSpec) -> Iterator[FaultKind]:
    for fault, (signature, never_drawn) in _signatures().items():
        kind = FaultKind(signature, fault.layer, fault.start, subject=spec, never_drawn=never_drawn)
        if not (spec.link.is_grpc and fault.layer == "link"):
            yield kind
        elif fault is Partition:
            yield replace(
                kind,
                signature=replace(signature, parameters=()),
                never_drawn=signature.parameters,
                why_only_defaults=_ONLY_WHOLE_PARTITION,
            )


@cache
def _signatures() -> dict[type[StreamFault], tuple[Action, tuple[Parameter, ...]]]:
    faults: tuple[type[StreamFault], ...] = (*LINK_FAULTS, *TELEGRAM_FAULTS, *ERROR_FAULTS)
    return {fault: _signature(fault) for fault in faults}


def _signature(fault: type[StreamFault]) -> tuple[Action, tuple[Parameter, ...]]:
    """Return its signature, and the parameters that are kept out of that."""
    parameters = _parameters(fault)
    drawn = tuple(each for each in parameters if each.name not in fault.never_drawn)
    never_drawn = tuple(each for each in parameters if each.name in fault.never_drawn)
    return Action(fault.kind, " ".join((fault.__doc__ or "").split()), drawn, undo=None), never_drawn


def _parameters(fault: type[FaultTrigger]) -> tuple[Parameter, ...]:
    hints = get_type_hints(fault, include_extras=True)
    return tuple(
        Parameter(field.name, hints[field.name], field.default) for field in fields(fault) if field.init
    )
