"""Trains, routes and violations in the control API, and the track diagram of the panel in a real browser."""

import re
from contextlib import contextmanager

import pytest
from jsonschema import validate

from efes_sim.control.web.openapi import description
from tests import partner_c
from tests.control.web.test_panel import ODD_ID, press, visiting
from tests.helpers import quick_station, write_yaml
from tests.railway.diagram.networks import track
from tests.railway_helpers import dispatch, expect as expect_step, set_route, show
from tests.served import play, served_with_http

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is missing").expect

CONNECTED = [expect_step(element="all", pdi="ESTABLISHED"), {"wait": "300ms"}]
EAST = "<i>East"


def small_station(signal="A"):
    """A junction that a train passes within a few seconds."""
    quick = {"boot_time": "20ms"}
    return {
        "release": 4,
        "link": {"endpoint": "tcp://127.0.0.1:0", "retry_pause": "100ms"},
        "interlocking": {"commands": {"set_route": "set {entry} {exit}", "cancel_route": "cancel {entry}"}},
        "elements": {
            "W1": {"type": "point", "travel_time": "200ms", **quick},
            signal: {"type": "light_signal", **quick},
            "F": {"type": "light_signal", **quick},
            "TDS": {
                "type": "train_detection",
                "start_vacant": True,
                "sections": ["TA", "TW", "TF", "TS"],
                **quick,
            },
        },
        "layout": {
            "tracks": {
                "west": track("West", "W1.toe", 8),
                "main": track("W1.right", {"open": EAST}, 8),
                "spur": track("W1.left", {"buffer": "B1"}, 8),
            },
            "signals": {
                signal: {"track": "west", "at": 6, "facing": "forward"},
                "F": {"track": "main", "at": 3, "facing": "backward"},
            },
            "sections": {
                "TA": {"track": "west", "to": 6},
                "TW": [{"track": "west", "from": 6}, {"track": "main", "to": 3}, {"track": "spur", "to": 3}],
                "TF": {"track": "main", "from": 3},
                "TS": {"track": "spur", "from": 3},
            },
        },
    }


@contextmanager
def served(folder, station, *options):
    with served_with_http(write_yaml(folder / "station.yaml", station), "-q", *options) as server:
        play(server, *CONNECTED)
        yield server


def get(server, route):
    """Return an answer, once it is known to be as the description says."""
    answer, described = server.client.get(route).raise_for_status().json(), description()
    content = described["paths"][f"/api/v1/{route}"]["get"]["responses"]["200"]["content"]
    validate(answer, described | content["application/json"]["schema"])
    return answer


def thing(page, kind, name):
    return page.get_by_role("button", name=re.compile(f"^{kind} {re.escape(name)}(,|$)"))


def click(page, kind, name):
    thing(page, kind, name).locator("text").click()


def test_the_api_lists_trains_routes_and_violations(tmp_path):
    with served(tmp_path, small_station(), "--with-interlocking") as server:
        play(server, dispatch("IC", "West", length=2, braking=10), expect_step(train="IC", before="A"))
        head = {"track": "west", "at": 3, "facing": "forward"}
        still = {"state": "waiting", "before": "A", "passed": "none", "speed": 0, "sections": ["TA"]}
        assert get(server, "trains") == [{"name": "IC", "length": 2, "head": head, **still}]
        play(
            server,
            {"do": {"action": "hold", "train": "IC"}},
            set_route("A", EAST),
            expect_step(element="A", aspect="proceed"),
        )
        play(server, show("F", "proceed"), expect_step(element="F", aspect="proceed"), {"wait": "50ms"})
        states = {route["name"]: route["state"] for route in get(server, "routes")}
        assert states == {f"A-{EAST}": "cleared", "A-B1": "idle", "F-West": "cleared"}
        (conflict,) = (each for each in get(server, "violations") if each["code"] == "conflicting_signals")
        assert (conflict["element"], conflict["severity"]) == ("F", "error")
        assert any("train IC stops before A" in line for line in conflict["story"])
        assert get(server, "diagram")["obstacles"]["set_route"] is None
        assert get(server, "scene")["states"]["TA"] == "occupied"


def test_a_station_without_a_layout_has_empty_lists_and_no_diagram(tmp_path):
    with served(tmp_path, quick_station(), "--with-interlocking") as server:
        assert [get(server, route) for route in ("trains", "routes", "violations")] == [[], [], []]
        assert not get(server, "station")["diagram"]
        answer = server.client.get("diagram")
        assert (answer.status_code, "no layout" in answer.json()["error"]) == (404, True)


def test_set_a_route_and_run_a_train(page, tmp_path):
    with served(tmp_path, small_station(ODD_ID), "--with-interlocking") as server, visiting(page, server.url):
        expect(thing(page, "point", "W1")).to_have_attribute("data-state", "right")
        click(page, "signal", ODD_ID)
        expect(page.locator("#prompt")).to_contain_text(f"Route from {ODD_ID}: now click ")
        click(page, "buffer", "B1")
        expect(thing(page, "signal", ODD_ID)).to_have_attribute("data-state", "proceed")
        expect(thing(page, "point", "W1")).to_have_attribute("data-state", "left")
        expect(page.locator("#diagram .route")).to_have_count(1)
        expect(page.locator("#answer")).to_contain_text("cleared")
        expect(page.locator("#rows")).to_contain_text(f"{ODD_ID} proceed")

        thing(page, "open", "West").locator("text").click(modifiers=["Shift"])
        expect(page.locator("#inspector")).to_contain_text("Send a special train")
        assert get(server, "trains") == []
        click(page, "open", "West")
        train = thing(page, "train", "101")
        expect(train).to_have_attribute("data-state", "waiting")
        expect(thing(page, "section", "TS")).to_have_attribute("data-state", "occupied")
        expect(thing(page, "signal", ODD_ID)).to_have_attribute("data-state", "stop")
        expect(page.locator("#diagram .route")).to_have_count(0)
        plate, buffer = (each.locator("text").bounding_box() for each in (train, thing(page, "buffer", "B1")))
        assert (plate["x"] < buffer["x"], plate["y"] < thing(page, "open", "West").bounding_box()["y"]) == (
            True,
            True,
        )
        click(page, "train", "101")
        expect(page.locator("#inspector")).to_contain_text("Waiting before B1")
        press(page, "Remove")
        expect(train).to_have_count(0)
        assert page.locator("#diagram").locator("b, i").count() == 0
        expect(page.locator("#count")).to_contain_text("0 in trouble")


def test_a_train_moves_between_two_answers_of_the_server(page, tmp_path):
    station = small_station()
    station["layout"]["tracks"]["main"]["length"] = "100km"
    with served(tmp_path, station, "--with-interlocking") as server, visiting(page, server.url):
        play(server, dispatch("IC", EAST, length=2))
        plate = thing(page, "train", "IC").locator("g")
        expect(plate).to_be_visible()
        page.route("**/scene", lambda route: None)
        expect(plate).not_to_have_attribute("transform", plate.get_attribute("transform"))
        expect(plate).not_to_have_attribute("transform", plate.get_attribute("transform"))


def test_a_violation_stands_at_its_place_with_its_story(page, tmp_path):
    with served(tmp_path, small_station(), "--with-interlocking") as server, visiting(page, server.url):
        play(server, set_route("A", EAST), expect_step(element="A", aspect="proceed"), show("F", "proceed"))
        mark = thing(page, "alarm", "conflicting signals: F")
        expect(mark).to_be_visible()
        expect(page.locator("#count")).to_contain_text("1 in trouble")
        ring, head = (
            mark.locator("circle").bounding_box(),
            thing(page, "signal", "F").locator(".head").bounding_box(),
        )
        assert all(ring[axis] < head[axis] < ring[axis] + ring["width"] for axis in "xy")
        expect(page.locator("#alarms button")).to_have_attribute("data-severity", "error")
        page.locator("#alarms").get_by_role("button", name="conflicting signals: F and 1 more").click()
        expect(page.locator("#inspector .violation")).to_contain_text("cleared without request: F")
        expect(page.locator("#inspector")).to_contain_text(
            "two signals never to show proceed over the same track"
        )
        expect(page.locator("#inspector pre")).to_contain_text("A is commanded: proceed")
        press(page, "Acknowledge")
        expect(mark).to_have_count(0)


def test_the_usual_actions_come_first_and_a_lost_link_shows(page, tmp_path):
    with served(tmp_path, small_station(), "--with-interlocking") as server, visiting(page, server.url):
        click(page, "point", "W1")
        press(page, "Move left")
        expect(thing(page, "point", "W1")).to_have_attribute("aria-label", "point W1, left")
        expect(page.get_by_role("group", name="Cd_Move_Point")).to_be_hidden()
        page.get_by_text("Telegrams and other actions").click()
        expect(page.get_by_role("group", name="Cd_Move_Point")).to_be_visible()
        click(page, "section", "TA")
        press(page, "Cut the link")
        expect(thing(page, "section", "TF")).to_have_attribute(
            "aria-label", "section TF, vacant, no connection"
        )
        expect(thing(page, "section", "TF").locator("text")).to_have_css(
            "text-decoration-line", "line-through"
        )
        press(page, "Lift partition")
        expect(page.locator("#diagram [data-lost]")).to_have_count(0)


def test_the_keyboard_sets_a_route_and_moves_the_view(page, tmp_path):
    with served(tmp_path, small_station(), "--with-interlocking") as server, visiting(page, server.url):
        svg = page.locator("#diagram svg")
        expect(thing(page, "signal", "F")).to_be_visible()
        page.keyboard.press("/")
        page.keyboard.type("f")
        page.keyboard.press("Enter")
        expect(thing(page, "signal", "F")).to_be_focused()
        for key in ("Enter", "ArrowLeft", "Enter"):
            page.keyboard.press(key)
        expect(thing(page, "signal", "F")).to_have_attribute("data-state", "proceed")
        assert get(server, "trains") == []
        page.keyboard.press("ArrowRight")
        expect(thing(page, "section", "TA")).to_be_focused()

        def view():
            return [float(each) for each in svg.get_attribute("viewBox").split()]

        whole = view()
        for _ in range(6):
            page.keyboard.press("+")
        assert (zoomed := view())[2] < whole[2] / 2
        page.keyboard.press("Shift+ArrowDown")
        assert view()[1] > zoomed[1]
        page.keyboard.press("0")
        assert view() == whole


def test_a_drag_pans_and_clicks_nothing(page, tmp_path):
    station = small_station()
    station["layout"]["markers"] = {
        f"M{n}": {"track": "main", "at": 7, "facing": "forward"} for n in range(30)
    }
    with served(tmp_path, station, "--with-interlocking") as server, visiting(page, server.url):
        end = thing(page, "open", "West").locator("text")
        end.hover()
        small = end.bounding_box()
        page.mouse.wheel(0, -400)
        page.wait_for_function(
            "(width) => document.querySelector('[data-id=West] text').getBoundingClientRect().width > width",
            arg=1.5 * small["width"],
        )
        box = end.bounding_box()
        end.hover()
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] / 2 - 10, box["y"] + box["height"] / 2)
        page.mouse.up()
        assert end.bounding_box()["x"] == pytest.approx(box["x"] - 10, abs=1.5)
        expect(page.locator("#inspector")).to_contain_text("Select an element")
        light = page.locator("#diagram .ground").evaluate("(node) => getComputedStyle(node).fill")
        page.get_by_role("button", name="Dark").click()
        expect(page.locator("#diagram .ground")).not_to_have_css("fill", light)


@pytest.mark.skipif(partner_c.COMPILER is None, reason="needs a C compiler and a POSIX shell")
def test_a_route_is_set_in_the_users_interlocking(page, tmp_path):
    options = "--start", partner_c.command(level="real-time")
    with served(tmp_path, small_station(), *options) as server, visiting(page, server.url):
        click(page, "signal", "A")
        click(page, "buffer", "B1")
        expect(thing(page, "signal", "A")).to_have_attribute("data-state", "proceed")
        expect(page.locator("#diagram .route")).to_have_count(1)
        press(page, "Cancel route")
        expect(page.locator("#diagram .route")).to_have_count(0)
        click(page, "point", "W1")
        expect(page.get_by_role("button", name="Move left")).to_have_attribute(
            "title", re.compile("Add move_point")
        )
