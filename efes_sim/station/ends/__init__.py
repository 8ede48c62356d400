"""The standard's machines, wired into the two ends of a connection."""

from typing import TYPE_CHECKING, Any

from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends import adjacent, baseline3, baseline4
from efes_sim.station.ends.field_element import FieldElement as FieldElement
from efes_sim.station.ends.interlocking import Primary as Primary
from efes_sim.station.ends.pdi_end import PdiEnd as PdiEnd

if TYPE_CHECKING:
    from efes_sim.station.maintenance.mdm import Mdm


# By baseline: the primary, then the secondary.
_FIELD_ELEMENT: dict[int, tuple[type[PdiEnd], type[PdiEnd]]] = {
    3: (baseline3.Primary3, baseline3.FieldElement3),
    4: (baseline4.Primary4, baseline4.FieldElement4),
}
_ADJACENT: dict[int, tuple[type[PdiEnd], type[PdiEnd]]] = {
    3: (adjacent.AdjacentPrimary3, adjacent.AdjacentSecondary3),
    4: (adjacent.AdjacentPrimary4, adjacent.AdjacentSecondary4),
}


def node_class(spec: ElementSpec, side: Side) -> type[PdiEnd]:
    primary, secondary = (_FIELD_ELEMENT if spec.is_field_element else _ADJACENT)[spec.baseline]
    return primary if side is spec.primary_side else secondary


def mdm_class(spec: ElementSpec) -> "type[Mdm[Any]]":
    """Imported late, since most stations use no MDM."""
    from efes_sim.station.maintenance.mdm import Mdm3, Mdm4

    return Mdm3 if spec.baseline == 3 else Mdm4
