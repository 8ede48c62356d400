"""Faults of an element and its partners. Most are actions that a fault step times and undoes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from efes_protocol.units import SECOND
from efes_sim.base.actions import Action, actions_of
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends import mdm_class, node_class
from efes_sim.station.faults.kind import FaultKind, Lift, Site

# Faults that nothing undoes: the element recovers by itself, or by its operator's reset.
_MOMENTARY = ("reset", "sil_failure")


def node_faults(spec: ElementSpec, name: str) -> Iterator[FaultKind]:
    """Yield the faults of an element or a part, of its interlocking and of its MDM."""
    actions = node_class(spec, Side.ELEMENT).actions(spec, name)
    for action in actions.values():
        if action.undo or (name == spec.id and action.name in _MOMENTARY):
            start = partial(_act, action, actions[action.undo] if action.undo else None)
            kind = FaultKind(action, "element", start, spec.settings, needs=Side.ELEMENT, remedy=action.undo)
            yield replace(kind, is_physical=action.name in actions_of(spec.type_of(name)))
    if name == spec.id:
        yield INTERLOCKING_RESTART
    if name == spec.id and spec.maintenance:
        for action in actions_of(mdm_class(spec)).values():
            if action.undo:
                signature = replace(action, name=f"mdm_{action.name}")
                start = partial(_tell_mdm, action)
                yield FaultKind(
                    signature, "mdm", start, spec.settings, needs=Side.ELEMENT, remedy=action.undo
                )


def _act(action: Action, undo: Action | None, site: Site, /, **arguments: Any) -> Lift | None:
    element = site.connection.ends[Side.ELEMENT]
    element.act(site.name, action.name, arguments)
    if undo is None:
        return None
    names = [parameter.name for parameter in undo.parameters]
    shared = {name: arguments[name] for name in names if name in arguments}
    return partial(element.act, site.name, undo.name, shared)


def _tell_mdm(action: Action, site: Site, /, **arguments: Any) -> Lift | None:
    """Start a fault of the built-in MDM. With an outside MDM, nothing happens."""
    if (mdm := site.connection.mdm) is None or action.undo is None:
        return None
    mdm.act(action.name, arguments)
    return partial(mdm.act, action.undo, {})


def _restart_interlocking(site: Site) -> Lift:
    end = site.connection.ends[Side.INTERLOCKING]
    end.post(end.go_down)
    return partial(end.post, end.come_up)


INTERLOCKING_RESTART = FaultKind(
    Action("interlocking_restart", "The interlocking dies without a word, and starts afresh.", (), undo=None),
    "interlocking",
    _restart_interlocking,
    subject=None,
    needs=Side.INTERLOCKING,
    duration=SECOND,
    remedy="come_up",
)
