"""The standard's machines, wired into the two ends of a connection."""

from typing import TYPE_CHECKING, Any, NamedTuple

from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends.adjacent import (
    AdjacentPrimary3,
    AdjacentPrimary4,
    AdjacentSecondary3,
    AdjacentSecondary4,
)
from efes_sim.station.ends.baseline3 import FieldElement3, Primary3
from efes_sim.station.ends.baseline4 import FieldElement4, Primary4
from efes_sim.station.ends.field_element import FieldElement as FieldElement
from efes_sim.station.ends.interlocking import Primary as Primary
from efes_sim.station.ends.pdi_end import PdiEnd as PdiEnd

if TYPE_CHECKING:
    from efes_sim.station.maintenance.mdm import Mdm


class _EndClasses(NamedTuple):
    primary: type[PdiEnd]
    secondary: type[PdiEnd]


# By baseline.
_FIELD_ELEMENT = {
    3: _EndClasses(Primary3, FieldElement3),
    4: _EndClasses(Primary4, FieldElement4),
}
_ADJACENT = {
    3: _EndClasses(AdjacentPrimary3, AdjacentSecondary3),
    4: _EndClasses(AdjacentPrimary4, AdjacentSecondary4),
}


def node_class(spec: ElementSpec, side: Side) -> type[PdiEnd]:
    """Return the class that simulates this side of the element's connection."""
    by_baseline = _FIELD_ELEMENT if spec.is_field_element else _ADJACENT
    classes = by_baseline[spec.baseline]
    return classes.primary if side is spec.primary_side else classes.secondary


def mdm_class(spec: ElementSpec) -> "type[Mdm[Any]]":
    """Return the built-in MDM of the element's baseline. It is imported late, as few stations use it."""
    from efes_sim.station.maintenance.mdm import Mdm3, Mdm4

    return Mdm3 if spec.baseline == 3 else Mdm4
