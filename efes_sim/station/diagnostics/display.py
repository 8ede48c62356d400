"""The maintainer's local display (Eu.Gen.3616, 3617, 3619). Its values are project-defined."""

from collections.abc import Mapping
from typing import NamedTuple

from efes_sim.elements.sdi import CUT_CABLES, DIAGNOSIS_PREFIX, Reader, Values

# A variable that only the replay of an older trace sets.
PORTS_SHOW_CHANNELS = DIAGNOSIS_PREFIX + "ports_show_channels"

_STATES = {
    "NO_OPERATING_VOLTAGE": "off",
    "BOOTING": "booting",
    "INITIALISING": "initialising",
    "OPERATIONAL": "operational",
    "FALLBACK_MODE": "fallback_mode",
}


class Indicator(NamedTuple):
    names: tuple[str, ...]
    read: Reader


def _operation_state(values: Values) -> str:
    return _STATES.get(values.get("est", ""), "off")


def is_port_down(values: Values, number: int) -> bool:
    """Return whether the port's cable is unplugged or cut. Whether a partner sends plays no part."""
    port = f"eth{number}"
    if values.get(PORTS_SHOW_CHANNELS):
        return "down" in (values.get(port), values.get(f"channel{number}"))
    return values.get(port) == "down" or port in values.get(CUT_CABLES, ())


def _ethernet(number: int) -> Indicator:
    def read(values: Values) -> str:
        if _operation_state(values) == "off":
            return "off"
        return "down" if is_port_down(values, number) else "up"

    return Indicator(("off", "up", "down"), read)


DISPLAY: Mapping[str, Indicator] = {
    "operation_state": Indicator(tuple(_STATES.values()), _operation_state),
    "eth1": _ethernet(1),
    "eth2": _ethernet(2),
}
