"""The public files of the reference folder, against the values that a separate reader has found in them."""

import json
import re
from collections import Counter
from functools import cache

import pytest

from efes_sim.cli.import_ import imported
from efes_sim.railway.importers.plan import (
    Blades,
    DeclaredRoute,
    Detector,
    Diamond,
    Point,
    Section,
    Signal,
    Terminal,
)
from efes_sim.railway.importers.zones import cut_into_zones
from efes_sim.railway.layout import Layout
from efes_sim.railway.paths import signal_paths
from efes_sim.railway.units import METRE
from tests.conftest import REFERENCE
from tests.railway.importers.plans import import_file
from tests.railway_helpers import act, dispatch, expect, run

pytestmark = pytest.mark.reference

_SUFFIXES = (".ppxml", ".planpro", ".railml", ".xml", ".json")
FILES = sorted(
    path
    for path in (REFERENCE / "stations").glob("*/*")
    if path.suffix in _SUFFIXES and not path.name.endswith(".expected.json")
)


@pytest.fixture(scope="module", params=FILES, ids=lambda path: path.stem)
def source(request):
    return request.param


@pytest.fixture(scope="module")
def result(source, tmp_path_factory):
    return import_file(source, tmp_path_factory.mktemp("public"))


@pytest.fixture(scope="module")
def plan(source):
    return imported(source)[0].plan


@pytest.fixture(scope="module")
def expected(source):
    path = source.with_suffix(".expected.json")
    if not path.exists():
        pytest.skip(f"no {path.name}")
    return json.loads(path.read_text("utf-8"))


def metres(value):
    return pytest.approx(value * METRE, abs=2)


def by_source_id(plan, kind):
    """The items of a kind, by each of the ways in which the expected values may name them."""
    found = {}
    for item in plan.all(kind):
        for key in {item.label, item.origin.id}:
            found.setdefault(key, []).append(item)
    return found


def is_edge(track, name):
    return name in (track.label, track.origin.id, track.label + "/0")


def test_the_same_bytes_again_and_a_train_arrives(source, result):
    assert imported(source)[1] == result.text
    route = min(
        (each for each in result.routes.values() if is_for_a_train(each)),
        key=lambda each: each.path.length,
        default=None,
    )
    if route:
        steps = [act("set_route", route=route.name), expect(element=route.entry, aspect={"not": "stop"})]
        steps += [dispatch("T", route.entry, length="5m"), expect(train="T", passed=route.entry)]
        end = (
            {"state": "left"}
            if result.layout.is_open_end(route.exit)
            else {"state": "waiting", "before": route.exit}
        )
        played = run([*steps, expect(train="T", within="30min", **end)], result.station.to_data())
        assert played.outcome.failure is None


def is_for_a_train(route):
    return not route.obstacle and bool(route.path.approach_sections)


def test_the_counts(expected, plan, result):
    summary, layout = expected["summary"], result.layout
    slips = 4 * summary.get("switch_types", {}).get("double_slip_switch", 0)
    assert len(layout.tracks) - slips == summary["edges"]
    assert sum(each.length for each in layout.tracks.values()) == metres(summary["length_m"])
    assert len(layout.blades) - slips == summary["points"]
    assert len(layout.ends) == summary["track_ends"]
    assert sum(not layout.is_open_end(name) for name in layout.ends) == summary["buffer_stops"]
    functions = Counter(each.function for each in layout.settings.signals.values())
    assert functions == Counter({key: summary["signals"].get(key, 0) for key in ("main", "distant", "shunt")})
    assert len(plan.all(Detector)) == summary["detectors"]
    assert len(layout.settings.sections) == (summary.get("sections_declared") or summary["zones_nonzero"])
    roads = [name for reason, names in plan.left_out.items() if "level crossing" in reason for name in names]
    assert len(layout.settings.level_crossings) + len(roads) == summary.get(
        "level_crossings", summary.get("levelCrossingIS", 0)
    )


def test_the_legs_of_each_point(expected, plan):
    """Without coordinates, the other reader takes an incoming point from its toe, and we by the standard."""
    points = by_source_id(plan, Point)
    b1_sides = Counter()
    for name, legs in expected["point_legs"].items():
        (point,) = points[name.partition("#")[0]]
        pairs = [each.legs for each in plan.all(Blades) if each.point is point]
        (own,) = (each for each in pairs if is_edge(each["toe"].track, legs["toe"][0]))
        side = next(
            side
            for side in ("left", "right")
            if is_edge(own[side].track, legs.get("left", legs.get("B1"))[0])
            and own[side].is_last == legs.get("left", legs.get("B1"))[1]
        )
        other, (track, is_last) = (
            own["right" if side == "left" else "left"],
            legs.get("right", legs.get("B2")),
        )
        assert (is_edge(other.track, track), other.is_last, own["toe"].is_last) == (
            True,
            is_last,
            legs["toe"][1],
        )
        if "B1" in legs:
            b1_sides[f"B1 {side}" if own[side].track.shape else "no geometry"] += 1
        else:
            assert side == (
                "right" if "follow the railML standard" in " ".join(point.assumptions) else "left"
            )
    assert b1_sides == expected["summary"].get("b1_side", {})


def test_the_places_of_the_signals(expected, plan):
    signals = by_source_id(plan, Signal)
    for name, track, at, forward, kind in expected["signals"]:
        if kind not in ("board", "other_active"):
            assert any(
                is_edge(each.place.track, track)
                and each.place.at == metres(min(at, each.place.track.length / METRE))
                and (each.forward, each.function) == (forward, kind.replace("fictitious", "marker"))
                for each in signals[name]
            ), name


def has_objects_beyond_tracks(plan):
    """We move such an object back onto its track, and the other reader does not."""
    return any("beyond its track" in text for each in plan.all(Signal) for text in each.assumptions)


def test_the_zones(expected, plan):
    zones, wanted = cut_into_zones(plan), [each for each in expected["zones"] if each["length"]]
    if plan.format.startswith("PlanPro") and plan.all(Diamond):  # The other reader does not join zones there.
        assert len(zones) == len(wanted) - len(plan.all(Diamond))
    elif has_objects_beyond_tracks(plan):
        assert len(zones) == len(wanted)
    else:
        lengths = sorted(sum(high - low for _, low, high in zone.intervals) for zone in zones)
        assert lengths == [metres(length) for length in sorted(each["length"] for each in wanted)]


def test_the_declared_sections(expected, plan):
    lengths = [(each.label, sum(high - low for _, low, high in each.intervals)) for each in plan.all(Section)]
    moved = {each.label for each in plan.all(Section) if any("beyond" in text for text in each.assumptions)}
    for name, length in expected.get("sections", {}).items():
        assert name in moved or (name.partition("#")[0], metres(length)) in lengths


def test_the_paths_from_each_main_signal(expected, plan, result):
    layout, signals = result.layout, by_source_id(plan, Signal)
    found = sorted(
        (
            name,
            path.exit if path.exit in layout.settings.signals else "END",
            path.length - moved(path.exit, plan),
        )
        for name, each in layout.settings.signals.items()
        if each.function == "main"
        for path in signal_paths(all_movable(layout), name)
    )
    wanted = sorted(
        (signals[entry][0].name, signals[exit][0].name if exit in signals else "END", round(length * METRE))
        for entry, exit, length, _ in expected["paths"]
    )
    assert len(found) == len(wanted)
    assert found == wanted or has_objects_beyond_tracks(plan)


def moved(end, plan):
    """How far a buffer stop was moved, to the end of its track."""
    texts = (text for each in plan.all(Terminal) if each.name == end for text in each.assumptions)
    return sum(
        round(float(metres) * METRE) for text in texts for metres in re.findall(r"moved by (.+)m,", text)
    )


@cache
def all_movable(layout):
    """The other reader walks each pair of blades by itself, and knows no fixed points and no derailers."""
    return Layout(layout.settings.model_copy(update={"points": {}, "derailers": {}}))


def test_the_declared_routes(expected, plan, result):
    declared = plan.all(DeclaredRoute)
    assert [reason for reason in plan.left_out if reason.startswith("a route")] == []
    if plan.format.startswith("railML"):
        assert len(declared) == expected["summary"].get("route", 0)
    for own in expected.get("routes", ()):
        (check_cut_route if "id" in own else check_planpro_route)(own, plan, result)


def check_cut_route(own, plan, result):
    """Its pieces run from signal to signal, and each signal stands a little before its detector."""
    pieces = [each for each in plan.all(DeclaredRoute) if own["id"] in (each.label, *each.part_of)]
    entries, exits = {each.entry for each in pieces}, {each.exit for each in pieces}
    ((first,), (last,)) = entries - exits, exits - entries
    length = sum(result.routes[each.name].path.length for each in pieces)
    assert length - distance_to_detector(first, plan) + distance_to_detector(last, plan) == metres(
        own["length"]
    )
    points = {point.origin.id for each in pieces for point in each.points}
    assert points == {name for name, group in own["switches"].items() if group != "STATIC"}


def distance_to_detector(signal, plan):
    if not isinstance(signal, Signal) or signal.function == "marker":
        return 0
    sign = 1 if signal.forward else -1
    beside = (each.place for each in plan.all(Detector) if each.place.track is signal.place.track)
    return min(ahead for place in beside if (ahead := (place.at - signal.place.at) * sign) >= 0)


def check_planpro_route(own, plan, result):
    route = result.routes[own["name"] or f"{own['start']}-{own['end']}"]
    assert (route.entry, route.exit.removesuffix("_rear")) == (own["start"], own["end"])
    assert route.is_shunt == (own["art"] or "Z").startswith("R")
    positions = {
        each.element or each.name: each.position
        for each in route.path.points
        if each.name in result.layout.blades
    }
    assert positions == {name.partition("#")[0]: side for name, side in own["points"].items()}
    assert (route.overlap is not None) == bool(own["overlap"])
    # The expected length and sections are those of the area, which some routes have drawn wrongly.
    if "its area does not fit" not in result.comments_before(
        json.dumps(route.name) if " " in route.name else route.name
    ):
        # The other reader subtracts a part of an area whose Begrenzung_A is above its Begrenzung_B.
        lengths = [route.path.length - 2 * part for part in (0, route.path.stretches[0].length)]
        assert pytest.approx(own["length"] * METRE, abs=METRE / 10) in lengths
        assert {name.removesuffix("_T") for name in route.sections} <= set(own["sections"])
        assert set(own["sections"]) <= sections_touching(route)


def sections_touching(route):
    """An area may reach a few centimetres beyond its signals."""
    layout = route.path.layout
    return {
        name.removesuffix("_T")
        for each in route.path.stretches
        for name, low, high in layout.sections[each.track]
        if low <= max(each.start, each.end) + 100 and high >= min(each.start, each.end) - 100
    }
