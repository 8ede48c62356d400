"""The maintainer's local display (Eu.Gen.3616, 3617, 3619). Its values are ours."""

from collections.abc import Mapping
from typing import NamedTuple

from efes_sim.diagnostics.point import Reader, Values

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


def _ethernet(port: str) -> Indicator:
    def read(values: Values) -> str:
        return "off" if _operation_state(values) == "off" else str(values.get(port, "up"))

    return Indicator(("off", "up", "down"), read)


DISPLAY: Mapping[str, Indicator] = {
    "operation_state": Indicator(tuple(_STATES.values()), _operation_state),
    "eth1": _ethernet("eth1"),
    "eth2": _ethernet("eth2"),
}
