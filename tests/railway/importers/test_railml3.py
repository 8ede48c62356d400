"""Importing railML 3."""

import pytest

from efes_protocol.units import SECOND
from tests.railway.importers.plans import do_import, refusal, tag


def ref(name, target):
    return tag(name, ref=target)


def element(name, length=None, *marks):
    return tag("netElement", tag("associatedPositioningSystem", *marks), id=name, length=length)


def relation(text, navigability="Both"):
    """Such as `west 1 main 0`. Its id is `west-main`."""
    a, on_a, b, on_b = text.split()
    ends = ref("elementA", a), ref("elementB", b)
    return tag(
        "netRelation", *ends, id=f"{a}-{b}", positionOnA=on_a, positionOnB=on_b, navigability=navigability
    )


def at(track, position=None, direction="both", *content, **more):
    return tag(
        "spotLocation", *content, netElementRef=track, pos=position, applicationDirection=direction, **more
    )


def signal(name, *place):
    return tag("signalIS", tag("name", name=name.upper()), at(*place), tag("isTrainMovementSignal"), id=name)


def railml3(elements, relations=(), *, interlocking=(), version="3.1", **objects):
    topology = tag("topology", tag("netElements", *elements), tag("netRelations", *relations))
    functional = tag("functionalInfrastructure", *(tag(key, *each) for key, each in objects.items()))
    assets = tag("assetsForIL", *interlocking)
    if version != "3.1":
        assets = tag("assetsForInterlockings", tag("assetsForInterlocking", *interlocking))
    types = tag(
        "specificIMs",
        tag(
            "specificIM",
            tag(
                "usesTypes",
                tag("hasRouteType", id="slow", genericRouteType="shunting"),
                tag("hasAspect", id="red", genericAspect="closed"),
            ),
        ),
    )
    parts = tag("infrastructure", topology, functional), tag("interlocking", assets, types)
    return tag("railML", *parts, version=version, xmlns=f"https://www.railml.org/schemas/{version}")


def section(name, *borders):
    named = (
        ref("hasDemarcatingBufferstop" if each == "stop" else "hasDemarcatingTraindetector", each)
        for each in borders
    )
    return tag("tvdSection", *named, id=name)


def position(name, switch, side):
    return tag(name, ref("refersToSwitch", switch), inPosition=side)


def route(name, entry, exit, *content, at_exit=""):
    return tag(
        "route",
        tag("routeEntry", ref("refersTo", entry)),
        tag("routeExit", ref("refersTo", exit), at_exit),
        *content,
        id=name,
    )


SECTIONS = [
    section("TA", "d1"),
    section("TW", "d1", "d2", "d3"),
    section("T1", "d2", "d4"),
    section("TE", "d4"),
    section("T2", "d3", "stop"),
]


def junction(*routes, sections=SECTIONS, more=(), version="3.1"):
    """West leads to the point W1, whose right leg is the main line, and whose left leg is a spur."""
    branches = tag("leftBranch", netRelationRef="west-spur"), tag("rightBranch", netRelationRef="west-main")
    detectors = {"d1": ("west", 400), "d2": ("main", 80), "d3": ("spur", 80), "d4": ("main", 500)}
    logic = (tag("signalIL", ref("refersTo", name), id=f"il_{name}", function="entry") for name in "abn")
    return railml3(
        [
            element("west", 500),
            element("main", 700),
            element("spur", 200),
            tag("netElement", tag("elementCollectionUnordered"), id="macro"),
        ],
        [relation("west 1 main 0"), relation("west 1 spur 0"), relation("main 0 spur 0", "None")],
        switchesIS=[tag("switchIS", at("west", 500), *branches, id="W1")],
        bufferStops=[tag("bufferStop", at("spur", 200, "normal"), id="stop")],
        signalsIS=[
            signal("a", "west", 400, "normal"),
            signal("n", "main", 500, "normal"),
            signal("b", "spur", 80, "reverse"),
        ],
        trainDetectionElements=[
            tag("trainDetectionElement", at(*place), id=name) for name, place in detectors.items()
        ],
        interlocking=[
            tag("tvdSections", *sections),
            tag("signalsIL", *logic),
            tag("switchesIL", tag("switchIL", ref("refersTo", "W1"), id="il_W1", preferredPosition="left")),
            tag("routes", *routes),
            *more,
        ],
        version=version,
    )


@pytest.mark.parametrize("version", ["3.1", "3.2"])
def test_the_track_and_its_declared_sections(tmp_path, version):
    result = do_import(junction(version=version), tmp_path)
    assert result.legs("W1") == ["west", "spur", "main"]
    assert result.station.elements["W1"].settings.position == "left"
    assert result.section_lengths == {"TA": 400, "TW": 260, "T1": 420, "TE": 200, "T2": 120}
    assert result.ways["A N"] == (600, {"W1": "right"})
    assert result.ways["A stop"] == (300, {"W1": "left"})


def test_a_section_may_lack_a_border_or_have_a_detector_inside(tmp_path):
    result = do_import(
        junction(sections=[section("TW", "d1", "d2"), section("TX", "d2", "stop", "d4")]), tmp_path
    )
    assert result.section_lengths == {"TW": 260}
    assert "it ends at d3" in result.comments_before("TW")
    assert "do not enclose a piece of track: TX" in result.summary
    assert do_import(junction(sections=[section("TL", "d1", "d3", "d4")]), tmp_path).section_lengths == {
        "TL": 680
    }


def test_a_route_with_its_overlap_and_flank_protection(tmp_path):
    timer = tag("overlapRelease", tag("overlapReleaseTimer", timerValue="PT45S"))
    needs = (
        tag(
            "requiredSignalAspect",
            tag("relatedSignalAndAspect", ref("refersToSignal", "il_b"), ref("showsAspect", "red")),
        ),
        tag(
            "requiredSectionState",
            tag("relatedSectionAndVacancy", ref("refersToSection", "T2"), inState="vacant"),
        ),
    )
    more = [
        tag("overlaps", tag("overlap", ref("hasTvdSection", "TE"), timer, id="ov")),
        tag("routeRelations", tag("routeRelation", *needs, id="flank")),
    ]
    own = position("facingSwitchInPosition", "il_W1", "right"), ref("additionalRelation", "flank")
    routes = (
        route("in", "il_a", "il_n", *own, at_exit=ref("hasOverlap", "ov")),
        route("park", "il_a", "stop", ref("handlesRouteType", "slow")),
    )
    result = do_import(junction(*routes, more=more), tmp_path)
    entering = result.routes["in"]
    assert (entering.sections, entering.overlap.sections, entering.overlap.release_time) == (
        ["TW", "T1"],
        ["TE"],
        45 * SECOND,
    )
    assert (entering.flank.signals, entering.flank.sections) == (("B",), ["T2"])
    assert [each.is_shunt for each in result.routes.values()] == [False, True]
    assert "shunt" in result.station.elements["A"].settings.aspects
    assert result.station.warnings == ()


def test_check_shows_a_section_that_the_file_has_forgotten(tmp_path):
    result = do_import(junction(route("in", "il_a", "il_n", ref("hasTvdSection", "TW"))), tmp_path)
    assert [each.message for each in result.station.warnings] == [
        "route in does not list section T1, which is on its path"
    ]


def test_a_wrong_position_is_mended_and_said(tmp_path):
    result = do_import(
        junction(route("in", "il_a", "il_n", position("facingSwitchInPosition", "il_W1", "left"))), tmp_path
    )
    assert result.routes["in"].points == {"W1": "right"}
    assert "only way to its exit. The file has W1 left, which is wrong" in result.comments_before("in")


def test_a_route_with_no_way_is_left_out_and_one_from_a_buffer_stop_gets_a_marker(tmp_path):
    result = do_import(junction(route("back", "il_n", "il_a"), route("out", "stop", "il_b")), tmp_path)
    assert result.ways == {"stop_start B": (120, {})}
    assert "does not fit the track: back (this route cannot be walked" in result.summary


def mark(share, **attributes):
    kind = "linearCoordinate" if "measure" in attributes else "geometricCoordinate"
    return tag(
        "intrinsicCoordinate", tag(kind, positioningSystemRef="system", **attributes), intrinsicCoord=share
    )


@pytest.mark.parametrize(
    ("own", "length", "words"),
    [
        ([mark(0, measure=5400), mark(1, measure=5000)], 400, "from its mileage"),
        ([mark(0, x=1000, y=0), mark(1, x=1300, y=400)], 500, "from its coordinates"),
        ([], 100, "it is 100m"),
    ],
)
def test_a_missing_length(tmp_path, own, length, words):
    result = do_import(railml3([element("line", None, *own)]), tmp_path)
    assert result.layout.tracks["line"].length == length * 1000
    assert words in result.comments_before("line")


def test_the_three_ways_to_give_a_place(tmp_path):
    places = {
        "a": at("line", 100, "normal"),
        "b": at("line", None, "normal", intrinsicCoord=0.5),
        "c": at(
            "line", None, "reverse", tag("linearCoordinate", positioningSystemRef="system", measure=5100)
        ),
    }
    signals = [
        tag("signalIS", at("macro"), place, tag("isTrainMovementSignal"), id=name)
        for name, place in places.items()
    ]
    elements = [
        element("line", 400, mark(0, measure=5400), mark(1, measure=5000)),
        tag("netElement", tag("elementCollectionOrdered"), id="macro"),
    ]
    settings = do_import(railml3(elements, signalsIS=signals), tmp_path).layout.settings
    assert [(each.at, each.facing) for each in settings.signals.values()] == [
        (100_000, "forward"),
        (200_000, "forward"),
        (300_000, "backward"),
    ]


def star(*relations, **objects):
    """Four tracks meet at the origin. They are named after where they come from or go to."""
    far = {"nw": (-100, 10), "sw": (-100, -10), "ne": (100, 10), "se": (100, -10)}
    elements = [
        element(name, 100, mark(0, x=x + 500, y=y + 500), mark(1, x=500, y=500))
        for name, (x, y) in far.items()
    ]
    ends = [tag("border", at(name, 0), id=name.upper(), isOpenEnd="true") for name in far]
    signals = [signal("a", "nw", 50, "normal"), signal("b", "sw", 50, "normal")]
    return railml3(
        elements,
        [relation(f"{a} 1 {b} 1") for a, b in map(str.split, relations)],
        borders=ends,
        signalsIS=signals,
        **objects,
    )


def test_a_double_slip_takes_its_sides_from_the_coordinates(tmp_path):
    slip = tag("switchIS", at("nw", 100), id="W5", type="doubleSwitchCrossing")
    result = do_import(star("nw ne", "sw se", "nw se", "sw ne", switchesIS=[slip]), tmp_path)
    assert {name: list(points.values()) for name, (_, points) in result.ways.items()} == {
        "A NE": ["left", "right"],
        "A SE": ["right", "right"],
        "B NE": ["left", "left"],
        "B SE": ["right", "left"],
    }
    assert [bool(each.path.diamonds) for each in result.routes.values()] == [False, True, True, False]


def test_a_crossing_names_its_two_relations(tmp_path):
    crossing = tag("crossing", at("nw", 100), ref("external", "nw-se"), ref("external", "sw-ne"), id="X1")
    one, other = do_import(star("nw se", "sw ne", crossings=[crossing]), tmp_path).routes.values()
    assert one.path.shared_with(other.path) == "diamond X1"


def test_derailers_and_a_road_over_two_tracks(tmp_path):
    roads = [
        tag("levelCrossingIS", id="LC"),
        *(
            tag("levelCrossingIS", at(each, 70), id=f"LC_{each}", belongsToParent="LC")
            for each in ("nw", "sw")
        ),
    ]
    result = do_import(
        star(
            "nw se", "sw ne", levelCrossingsIS=roads, derailersIS=[tag("derailerIS", at("sw", 60), id="D1")]
        ),
        tmp_path,
    )
    assert [(dict(each.points), list(each.path.level_crossings)) for each in result.routes.values()] == [
        ({}, ["LC"]),
        ({"D1": "left"}, ["LC"]),
    ]


@pytest.mark.parametrize(
    ("old", "new", "subject", "problem"),
    [
        (
            '<elementB ref="main"',
            '<elementB ref="mian"',
            'netRelation "west-main"',
            'names the netElement "mian"',
        ),
        ('<signalIS id="n"', '<signalIS id="a"', 'signalIS "a"', "is in the file twice"),
        ('<refersTo ref="n"', '<refersTo ref="m"', 'signalIL "il_n"', 'names the signalIS "m"'),
        ('stop ref="stop"', 'stop ref="top"', 'tvdSection "T2"', '"top", but the file has none'),
        ('length="700"', 'length="-7"', 'netElement "main"', "has a negative length: -7m"),
        ('<netElement id="spur"', '<netElement id="main"', 'netElement "main"', "is in the file twice"),
        (
            '<refersTo ref="il_n"',
            '<refersTo ref="il_x"',
            'route "in"',
            '"il_x", but the file has none with that id',
        ),
        ('netElementRef="west" pos="400"', 'netElementRef="west"', 'signalIS "a"', "has no pos"),
    ],
)
def test_a_broken_object_is_named(tmp_path, old, new, subject, problem):
    message = refusal(junction(route("in", "il_a", "il_n")).replace(old, new), tmp_path)
    assert message.startswith(f"{subject} in line ")
    assert problem in message


@pytest.mark.parametrize(("limit", "sections"), [("d2", ["TW"]), ("d4", ["TW", "T1"]), ("stop", [])])
def test_an_overlap_may_end_at_an_object(tmp_path, limit, sections):
    right = tag("requiresSwitchInPosition", position("relatedSwitchAndPosition", "il_W1", "right"))
    overlap = tag("overlap", ref("activeForApproachRoute", "in"), right, ref("isLimitedBy", limit), id="ov")
    start = tag("borders", tag("border", at("west", 0), id="West", isOpenEnd="true"))
    plan = junction(route("in", "West", "il_a"), more=[tag("overlaps", overlap)])
    result = do_import(plan.replace("<switchesIS>", f"{start}<switchesIS>"), tmp_path)
    assert result.routes["in"].overlap.sections == sections
    assert ("does not show where its overlap ov ends" in result.comments_before("in")) == (not sections)


def test_two_sections_on_the_same_track_are_named(tmp_path):
    result = do_import(junction(sections=[section("T1", "d2", "d4"), section("T9", "d4", "d2")]), tmp_path)
    assert "it covers the same track as T1" in result.comments_before("T9")


@pytest.mark.parametrize(
    ("protection", "is_element"),
    [
        ({"barriers": "none", "lights": "none"}, False),
        ({"lights": "none", "acoustic": "bell"}, True),
        ({"hasActiveProtection": "true"}, True),
    ],
)
def test_a_level_crossing_needs_some_protection(tmp_path, protection, is_element):
    road = tag("levelCrossingIS", at("line", 50), tag("protection", **protection), id="LC")
    result = do_import(railml3([element("line", 100)], levelCrossingsIS=[road]), tmp_path)
    assert ("LC" in result.station.elements) == is_element
