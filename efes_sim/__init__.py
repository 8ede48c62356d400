"""A simulator of EULYNX field elements. docs/python.md describes the names that are offered here."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from efes_sim.api.live import LiveStation, open_live_station
    from efes_sim.api.station import ExpectationError
    from efes_sim.api.virtual import VirtualStation, open_station, run_scenario
    from efes_sim.files import InputError

__all__ = [
    "ExpectationError",
    "InputError",
    "LiveStation",
    "VirtualStation",
    "open_live_station",
    "open_station",
    "run_scenario",
]

_HOMES = {
    "ExpectationError": "api.station",
    "InputError": "files",
    "LiveStation": "api.live",
    "VirtualStation": "api.virtual",
    "open_live_station": "api.live",
    "open_station": "api.virtual",
    "run_scenario": "api.virtual",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        # Every command, and every pytest run with our plugin, imports this package.
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})
