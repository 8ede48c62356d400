"""Importing PlanPro."""

import pytest

from efes_protocol.units import SECOND
from tests.railway.importers.planpro_station import (
    ALL,
    ROUTES,
    SIGNALS,
    TRACK,
    light,
    point,
    protection,
    route,
)
from tests.railway.importers.plans import do_import, edge, planpro, record, refusal, spot, tag
from tests.railway_helpers import act, dispatch, expect, run


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return do_import(planpro(ALL), tmp_path_factory.mktemp("planpro"))


def test_points_have_the_legs_of_their_ports(result):
    assert result.legs("W1") == ["End1-W1", "W2-W1", "W1-W2"]
    assert result.legs("W2") == ["W2-H1", "W1-W2", "W2-W1"]
    hand_worked = result.layout.settings.points["H1"]
    assert (hand_worked.worked, hand_worked.position) == ("by_hand", "left")
    assert result.layout.settings.derailers["D1"].at == 50_000


def test_signals_by_their_kind(result):
    settings = result.layout.settings
    assert {name: each.function for name, each in settings.signals.items()} == {
        "Va": "distant",
        "A": "main",
        "N1": "main",
        "N2": "main",
        "P2": "shunt",
    }
    assert list(settings.markers) == ["Line"]
    assert (settings.signals["A"].track, settings.signals["A"].at) == ("End1-W1", 400_000)
    assert "a board: Ra12" in result.summary
    assert "trains do not obey: Zs3" in result.summary


def test_sections_are_as_declared(result):
    assert result.section_lengths == {
        "TA": 400,
        "W1_T": 265,
        "T1": 339.992,
        "T2": 340,
        "W2_T": 265.008,
        "TE": 1004,
    }
    assert list(result.station.elements["TDS1"].settings.track_circuits) == ["TA"]
    assert "reaches 60m beyond its track" in result.comments_before("TE")
    assert "# was W1;" in result.text


def test_only_a_crossing_with_an_interface_is_an_element(result):
    assert {
        name: [each.at for each in places] for name, places in result.layout.settings.level_crossings.items()
    } == {"Bü 1,2": [200_000]}
    assert "(no BUE_Schnittstelle): Bü 2" in result.summary


def test_routes_follow_their_areas(result):
    assert {
        name: (each.path.length // 1000, dict(each.points), each.sections, each.is_shunt)
        for name, each in result.routes.items()
    } == {
        "A.N1": (520, {"W1": "right"}, ["W1_T", "T1"], False),
        "A.N2": (525, {"W1": "left"}, ["W1_T", "T2"], False),
        "N1.Line": (680, {"W2": "left"}, ["W2_T", "TE"], False),
        "N1-Line": (680, {"W2": "left"}, ["W2_T", "TE"], True),
    }
    assert result.station.commands["set_route"] == "set {route}"
    assert result.station.warnings == ()


def test_overlap_and_flank_protection(result):
    entering, leaving = result.routes["A.N1"], result.routes["N1.Line"]
    overlap = entering.overlap
    assert (overlap.sections, overlap.points, overlap.release_time) == (
        ["W2_T", "TE"],
        {"W2": "left"},
        32 * SECOND,
    )
    assert entering.non_replacing == ("W1_T",)
    assert (entering.flank.signals, entering.flank.sections) == (("P2",), ["T2"])
    assert leaving.flank.points == {"D1": "right"}
    assert not result.routes["N1-Line"].flank.points


def test_a_train_runs_through_at_once(result):
    steps = [dispatch("IC1", "End1"), *(act("set_route", route=name) for name in ("A.N1", "N1.Line"))]
    played = run(
        [*steps, expect(train="IC1", state="waiting", before="Line", within="5min")], result.station.to_data()
    )
    assert played.outcome.failure is None


def test_a_point_in_the_overlap_may_stay_free(tmp_path):
    free = ALL.replace("<Wert>true</Wert>", "<Wert>false</Wert>")
    assert do_import(planpro(free), tmp_path).routes["A.N1"].overlap.points == {}


def test_a_flank_point_that_the_route_needs_itself_has_a_substitute(tmp_path):
    more = protection("own", "W1", "links", ID_Fla_W_Gsp_Element="W1", Fla_W_Lage="rechts")
    more += protection("far", "none", "Spitze", ID_Fla_Signal="N1")
    more += record("Fla_Zwieschutz", "both", ID_W_Element="W1", ID_Fla_Schutz_R="far")
    result = do_import(planpro(ALL + more), tmp_path)
    assert result.routes["A.N2"].flank.signals == ("N1",)
    assert "W1 cannot protect its flank" in result.comments_before("A.N2")


def test_start_and_end_settle_a_route_whose_area_is_wrong(tmp_path):
    routes = route("odd", "A", "N2", "west 400 500, loop 0 85") + route(
        "lost", "A", "N2", "west 400 500, main 0 80"
    )
    result = do_import(
        planpro(TRACK + SIGNALS + routes + route("rear", "A", "P2", "west 400 500, loop 425 510")), tmp_path
    )
    assert result.ways == {"A N2": (525, {"W1": "left"}), "A P2_rear": (185, {"W1": "left"})}
    assert "its area does not fit" in result.comments_before("odd")
    assert "does not lead from its start to its end: lost" in result.summary


def test_containers_are_merged_and_the_state_before_the_works_is_not_read(tmp_path):
    old = light("Old", "Hauptsignal", spot("west", 300, "in"))
    result = do_import(planpro(SIGNALS, TRACK, SIGNALS, before=old, version="1.10.0.1"), tmp_path)
    assert list(result.layout.settings.signals) == ["Va", "A", "N1", "N2", "P2"]
    assert "which is PlanPro 1.10.0.1" in result.text


def test_a_single_state_with_the_kinds_of_route_of_1_10(tmp_path):
    content = ALL.replace("<Fstr_Art><Wert>RR", "<Fstr_Rangier_Art><Wert>RR").replace(
        "RR</Wert>\n</Fstr_Art>", "RR</Wert></Fstr_Rangier_Art>"
    )
    plan = tag(
        "PlanPro_Schnittstelle",
        tag("LST_Zustand", tag("Container", content.replace("Fstr_Art", "Fstr_Zug_Art"))),
    )
    assert [each.is_shunt for each in do_import(plan, tmp_path).routes.values()] == [
        False,
        False,
        False,
        True,
    ]


def test_one_element_drives_both_ends_of_a_crossover(tmp_path):
    edges = [
        edge("up1", 100, "a Ende", "p Spitze"),
        edge("up2", 100, "p Links", "b Ende"),
        edge("across", 50, "p Rechts", "q Rechts"),
        edge("down1", 150, "c Ende", "q Links"),
        edge("down2", 100, "q Spitze", "d Ende"),
    ]
    coupled = point(
        "W1",
        spot("up2", 0) + spot("across", 0),
        spot("across", 50) + spot("down1", 150),
        part="Besonderes_Fahrwegelement",
    )
    result = do_import(planpro("".join(edges) + coupled), tmp_path)
    assert {name: each.element for name, each in result.layout.blades.items()} == {"W1.1": "W1", "W1.2": "W1"}


def test_a_crossing_is_no_node(tmp_path):
    both = spot("one", 40) + spot("two", 60)
    detectors = "".join(
        record("FMA_Komponente", f"{key}{at}", spot(key, at)) for key in ("one", "two") for at in (20, 80)
    )
    content = edge("one", 100, "a Ende", "b Ende") + edge("two", 100, "c Ende", "d Ende") + detectors
    result = do_import(planpro(content + point("K1", both, both, part="Kreuzung")), tmp_path)
    assert [[each.at for each in places] for places in result.layout.settings.diamonds.values()] == [
        [40_000, 60_000]
    ]
    assert sorted(result.section_lengths.values()) == [20, 20, 20, 20, 120]


def test_coordinates_follow_the_pieces_of_an_edge(tmp_path):
    places = {"ga": (5000, 7000), "bend": (5100, 7000), "gb": (5100, 7050)}
    content = [
        edge("one", 150, "a Ende", "b Ende"),
        *(record("TOP_Knoten", node, ID_GEO_Knoten=f"g{node}") for node in "ab"),
        *(
            record("GEO_Punkt", f"at {key}", ID_GEO_Knoten=key, GK_X=x, GK_Y=y)
            for key, (x, y) in places.items()
        ),
        *(
            record("GEO_Kante", end, ID_GEO_Art="one", ID_GEO_Knoten_A="bend", ID_GEO_Knoten_B=end)
            for end in ("gb", "ga")
        ),
    ]
    (track,) = do_import(planpro("".join(content)), tmp_path).layout.tracks.values()
    assert track.coordinates == ((0, 0), (100, 0), (100, 50))


@pytest.mark.parametrize(
    ("content", "subject", "problem"),
    [
        (
            TRACK + light("A", "Hauptsignal", spot("wets", 1, "in")),
            'Signal "A"',
            'names the TOP_Kante "wets"',
        ),
        (TRACK + light("A", "Hauptsignal", spot("west", "1,5", "in")), 'Signal "A"', '"1,5" as its Abstand'),
        (TRACK + light("A", "Hauptsignal"), 'Signal "A"', "has no place on a track"),
        (TRACK.replace("Rechts", "Links", 1), 'TOP_Knoten "n1"', "joins 3 edges, but not as one Spitze"),
        (TRACK + ROUTES, 'Fstr_Fahrweg "way A.N1"', 'names the Signal "A", but the file has none'),
        (TRACK + edge("west", 5, "n0 Ende", "n1 Spitze"), 'TOP_Kante "west"', "twice, and the two differ"),
        (SIGNALS, "this PlanPro file", "has no tracks"),
    ],
    ids=["edge", "number", "place", "ports", "signal", "twice", "no tracks"],
)
def test_a_broken_object_is_named(tmp_path, content, subject, problem):
    message = refusal(planpro(content), tmp_path)
    assert message.startswith(subject)
    assert problem in message
