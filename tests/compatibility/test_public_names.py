"""Released names stay, with their parameters. Add to these lists, but take nothing away."""

import inspect
from importlib import import_module
from pathlib import Path

import pytest

import efes_protocol
import efes_sim

RELEASED = {
    "efes_sim": "ExpectationError InputError LiveStation VirtualStation open_live_station open_station"
    " run_scenario LockstepStation open_lockstep_station",
    "efes_sim.checks": "Invariant",
    "efes_sim.elements": "Behaviour ElementSettings Host TimerRule action SignalAspect",
    "efes_protocol.telegrams": "INTERFACES Bcd Choice ChoiceList Codec CountedBytes FixedBytes Integer"
    " Integer16 Interface Layout Nibbles Telegram TelegramError codec decode",
}
STATION = "expect never send do fault lift recover wait variables trace now"


@pytest.mark.parametrize(("module", "names"), RELEASED.items())
def test_the_released_names_are_offered(module, names):
    offered = import_module(module)
    assert sorted(offered.__all__) == sorted(names.split())
    assert [name for name in offered.__all__ if not hasattr(offered, name)] == []


def test_no_other_module_offers_names():
    offering = set()
    for package in (efes_sim, efes_protocol):
        root = Path(package.__file__).parent
        for path in root.rglob("*.py"):
            if "\n__all__" in path.read_text("utf-8"):
                name = ".".join(path.relative_to(root.parent).with_suffix("").parts)
                offering.add(name.removesuffix(".__init__"))
    assert offering == set(RELEASED)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("open_station", {"source": "s.yaml", "seed": 1}),
        ("open_live_station", {"source": "s.yaml", "with_interlocking": True, "seed": 1}),
        ("run_scenario", {"path": "s.yaml", "seed": 1}),
    ],
)
def test_the_functions_take_the_released_arguments(name, arguments):
    assert inspect.signature(getattr(efes_sim, name)).bind(**arguments).arguments == arguments


def test_the_stations_have_the_released_members():
    station = efes_sim.open_station({"elements": {"W1": {"type": "point"}}})
    assert [name for name in STATION.split() if not hasattr(station, name)] == []
