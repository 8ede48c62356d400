"""A simulator of EULYNX field elements. docs/python.md describes the names that are offered here."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from efes_sim.base.files import InputError
    from efes_sim.control.python.live import LiveStation, open_live_station
    from efes_sim.control.python.lockstep import LockstepStation, open_lockstep_station
    from efes_sim.control.python.scenarios import run_scenario
    from efes_sim.control.python.station import ExpectationError, VirtualStation, open_station

__all__ = [
    "ExpectationError",
    "InputError",
    "LiveStation",
    "LockstepStation",
    "VirtualStation",
    "open_live_station",
    "open_lockstep_station",
    "open_station",
    "run_scenario",
]

_HOMES = {
    "ExpectationError": "control.python.station",
    "InputError": "base.files",
    "LiveStation": "control.python.live",
    "LockstepStation": "control.python.lockstep",
    "VirtualStation": "control.python.station",
    "open_live_station": "control.python.live",
    "open_lockstep_station": "control.python.lockstep",
    "open_station": "control.python.station",
    "run_scenario": "control.python.scenarios",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        # Every command, and every pytest run with our plugin, imports this package.
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__():
        return sorted({*globals(), *__all__})
