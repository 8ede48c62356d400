"""The standard's machines, wired into the two ends of a connection."""

from efes_sim.nodes import baseline3, baseline4
from efes_sim.nodes.field_element import FieldElement
from efes_sim.nodes.pdi_end import PdiEnd
from efes_sim.nodes.primary import Primary
from efes_sim.sides import Side
from efes_sim.station import ElementSpec

__all__ = ["FieldElement", "PdiEnd", "Primary", "node_class"]

_CLASSES: dict[tuple[int, Side], type[PdiEnd]] = {
    (3, Side.ELEMENT): baseline3.FieldElement3,
    (3, Side.INTERLOCKING): baseline3.Primary3,
    (4, Side.ELEMENT): baseline4.FieldElement4,
    (4, Side.INTERLOCKING): baseline4.Primary4,
}


def node_class(spec: ElementSpec, side: Side) -> type[PdiEnd]:
    return _CLASSES[spec.baseline, side]
