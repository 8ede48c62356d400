"""The bundled passing loop as data, and the steps that tests of the railway share."""

from copy import deepcopy

from efes_sim.base import bundled
from efes_sim.base.files import read
from tests.helpers import play_scenario, scenario_of

LOOP = read(bundled.locate("bundled:railway/station.yaml")).data
# Release 4 draws its pause before a new attempt, and the tests count on exact times.
LOOP["link"]["retry_pause"] = "1s"
# Everything is connected after 1.1 s, and the level crossing has opened 4 s later.
READY = {"wait": "6s"}
_CODES = {"stop": 1, "proceed": 4, "caution": 7}


def loop(*, interlocking=None, elements=None, **layout):
    """The passing loop, with these keys of its layout replaced."""
    station = deepcopy(LOOP)
    station["interlocking"] |= interlocking or {}
    station["elements"] |= elements or {}
    station["layout"] |= layout
    return station


def wait(duration):
    return {"wait": duration}


def do(element, action, **arguments):
    return {"do": {"element": element, "action": action, **arguments}}


def act(action, **arguments):
    return {"do": {"action": action, **arguments}}


def set_route(entry, exit):
    return act("set_route", entry=entry, exit=exit)


def cancel(entry):
    return act("cancel_route", entry=entry)


def dispatch(train, at, **settings):
    return act("dispatch", train=train, at=at, **settings)


def expect(within="2min", **pattern):
    return {"expect": {**pattern, "within": within}}


def show(signal, aspect):
    """A command past the route logic, as a faulty interlocking would send it."""
    code = _CODES.get(aspect, aspect)
    return {"send": {"to": signal, "telegram": "Cd_Indicate_Signal_Aspect", "basic_aspect": code}}


def throw(point, target):
    return {"send": {"to": point, "telegram": "Cd_Move_Point", "target": target}}


def command(element, telegram):
    return {"send": {"to": element, "telegram": telegram}}


def run(steps, station=LOOP):
    return play_scenario(scenario_of(station, [READY, *steps]))


def findings(played, *severities):
    """The codes of the railway rules that were broken, in their order."""
    records = played.of_kind("violation")
    return [each.data["code"] for each in records if each.data["severity"] in (severities or ("error",))]


def log_of(played):
    return [record.data["text"] for record in played.of_kind("output")]
