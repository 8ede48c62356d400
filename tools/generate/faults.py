"""The page of the faults."""

from collections.abc import Iterator
from dataclasses import fields
from functools import partial

from efes_sim.base.files import format_duration
from efes_sim.station.faults import FaultKind, fault_kinds
from efes_sim.station.faults.kind import FaultTrigger
from efes_sim.station.faults.link import LinkFault
from tools.generate.markdown import code, page, table
from tools.generate.samples import element, every_sample
from tools.generate.signatures import parameters_cell, table_of_both

_HEADS = ("Fault", "Effect", "Parameters")
_SHARED = [field.name for field in fields(LinkFault) if field.init]
_OF_EVERY_FAULT = [field.name for field in fields(FaultTrigger)]


def faults_page() -> str:
    places = dict.fromkeys((sample.spec.id, sample.name) for sample in every_sample())
    own = {
        kind if name == kind else f"{kind}: {name}": table_of_both(_HEADS, partial(_of_kind, kind, name))
        for kind, name in places
    }
    return page(
        "Faults",
        "A [`fault`](steps.md#fault) starts one; [Faults](../faults.md) explains them. Their names are ours.",
        "## Shared parameters",
        "With no `count`, a fault goes on until it is lifted.",
        table(("Parameter", "For faults of"), _shared()),
        "## The link, below the SCP",
        table_of_both(_HEADS, partial(_of_layer, "link")),
        "## Telegrams, above the SCP",
        table_of_both(_HEADS, partial(_of_layer, "telegram")),
        "## The interlocking",
        table_of_both(_HEADS, partial(_of_layer, "interlocking")),
        "## The MDM",
        table_of_both(_HEADS, partial(_of_layer, "mdm")),
        "## Every field element",
        table_of_both(_HEADS, lambda baseline: map(_row, _common(baseline).values())),
        *(f"## {title}\n\n{rows}" for title, rows in own.items() if rows),
    )


def _shared() -> Iterator[tuple[str, str]]:
    fault = fault_kinds(element("point", 4))["drop"]
    for parameter in fault.signature.parameters:
        # The telegrams to choose from are the element's, not only this point's.
        text = "`telegram`: the name of the only telegram to strike, or to wait for"
        cell = text if parameter.name == "telegram" else parameters_cell([parameter], fault.subject)
        yield cell, "every kind" if parameter.name in _OF_EVERY_FAULT else "the link, on RaSTA"


def _of_layer(layer: str, baseline: int) -> Iterator[tuple[str, ...]]:
    faults = fault_kinds(element("point", baseline, mdm_used=True)).values()
    return (_row(fault) for fault in faults if fault.layer == layer)


def _common(baseline: int) -> dict[str, FaultKind]:
    specs = [spec for spec, _ in every_sample() if spec.baseline == baseline and spec.is_field_element]
    first, *others = map(fault_kinds, specs)
    return {
        name: fault
        for name, fault in first.items()
        if fault.layer == "element" and all(name in other for other in others)
    }


def _of_kind(kind: str, name: str, baseline: int) -> Iterator[tuple[str, ...]]:
    faults, common = fault_kinds(element(kind, baseline), name).values(), _common(baseline)
    return (_row(fault) for fault in faults if fault.layer == "element" and fault.name not in common)


def _row(fault: FaultKind) -> tuple[str, ...]:
    shared = _SHARED if fault.layer in ("link", "telegram") else ()
    own = (*fault.signature.parameters, *fault.never_drawn)
    parameters = [parameter for parameter in own if parameter.name not in shared]
    lasts = "" if fault.duration is None else f" It lasts {format_duration(fault.duration)} by default."
    return code(fault.name), fault.signature.summary + lasts, parameters_cell(parameters, fault.subject)
