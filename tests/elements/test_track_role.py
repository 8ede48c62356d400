"""By declaring a `track_role`, an own kind takes a place in a layout."""

from dataclasses import replace
from inspect import getattr_static
from types import SimpleNamespace

import pytest

from efes_protocol.telegrams import INTERFACES
from efes_sim.elements import Behaviour, SignalAspect, registry
from efes_sim.station.config import load_station
from efes_sim.station.config.route_data import aspect_for
from tests.railway.tracks import refusal, station


class Semaphore(Behaviour):
    kind = "semaphore"
    interface = INTERFACES["ls"]
    track_role = "signal"

    @classmethod
    def signal_aspects(cls, settings):
        return {
            "danger": SignalAspect("stop", {"basic_aspect": 1}),
            "clear": SignalAspect("proceed", {"basic_aspect": 4}),
        }

    def true_state(self):
        return "stop"

    def est_changed(self): ...

    def report_status(self): ...

    def command(self, telegram): ...


def station_with(monkeypatch, **members):
    kind = type("Own", (Semaphore,), members)
    monkeypatch.setattr(
        registry, "_offered", lambda: {"semaphore": SimpleNamespace(load=lambda: kind, value="Own")}
    )
    data = station({"t": "West 500 East"}, {"A": "t 100 >"})
    data["elements"]["A"] = {"type": "semaphore"}
    return data


def test_an_own_signal_starts_a_route(monkeypatch):
    read = load_station(station_with(monkeypatch))
    assert [(route.name, aspect_for(read, route)) for route in read.railway.routes] == [("A-East", "clear")]


def test_its_interface_may_serve_only_one_baseline(monkeypatch):
    interface = replace(INTERFACES["ls"], layouts={4: INTERFACES["ls"].layouts[4]})
    assert load_station(station_with(monkeypatch, interface=interface)).railway


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"track_role": "semaphore"}, "track_role must be None or one of: point, signal, level_crossing"),
        ({"track_role": ["signal"]}, "track_role must be None or one of"),
        ({"track_role": "point"}, 'track_role "point" needs the telegram Cd_Move_Point'),
        ({"true_state": Behaviour.true_state}, 'track_role "signal" needs the method true_state()'),
        (
            {"signal_aspects": getattr_static(Behaviour, "signal_aspects")},
            "needs the method signal_aspects()",
        ),
        ({"track_role": None}, 'the station has no signal "A"'),
    ],
)
def test_a_mistake_is_named_when_the_station_is_read(monkeypatch, members, words):
    assert words in refusal(station_with(monkeypatch, **members)).message
