"""What a scenario can expect beyond the variables themselves: the SDI and the maintainer's display."""

from typing import Any

from efes_sim.base.files import Hex
from efes_sim.station.config import ElementSpec
from efes_sim.station.diagnostics import DISPLAY, Enumeration, sdi_points
from efes_sim.testbench.scenario.patterns import Derived

_TYPES: dict[str, Any] = {
    "Boolean": bool,
    "Double": float,
    "String": str,
    "Byte[]": Hex,
    "UInt16[]": list[int],
}
_BOUNDS: dict[object, range] = {
    "Int32": range(2**31),  # Only counters have this type.
    "Int64": range(-(2**63), 2**63),
    "UInt16": range(2**16),
    "UInt16[]": range(2**16),
    "UInt64": range(2**64),
}


def derived_group(group: str, spec: ElementSpec, name: str) -> dict[str, Derived]:
    """Return the values of the group "display" or "sdi", by the name that a step gives them."""
    if group == "display":
        return {label: Derived(*indicator) for label, indicator in DISPLAY.items()}
    return {
        point.name: Derived(
            point.type.names if isinstance(point.type, Enumeration) else _TYPES.get(point.type, int),
            point.read,
            _BOUNDS.get(point.type),
        )
        for point in sdi_points(spec, name)
    }
