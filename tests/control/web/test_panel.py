"""The panel in a real browser, against real servers."""

import re
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue
from threading import Thread

import httpx
import pytest
import trio

from efes_sim.base.sides import Side
from efes_sim.control.web.access import Access
from efes_sim.control.web.app import build_app
from efes_sim.control.web.server import serving as serving_app
from efes_sim.runtime.attachment import InMemory
from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario.action_steps import Send
from tests.control.test_trains import STEPS, quick_line
from tests.helpers import efes_sim, live_testbed, quick_station, running, serving, write_yaml

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is missing").expect

ODD_ID = '<b>&"x'


def url_in(line):
    return re.search(r"http://127\.0\.0\.1:\d+", line)[0]


@contextmanager
def served(folder, *options, port=0, **elements):
    station = quick_station()
    station["elements"] |= elements
    with serving(write_yaml(folder / "station.yaml", station), "-q", "--http", port, *options) as server:
        server.url = url_in(server.lines[0])
        yield server


@contextmanager
def visiting(page, url):
    """Leaves before the server does, whose going the console would report."""
    page.goto(url)
    yield
    page.goto("about:blank")


def tile(page, name):
    return page.locator(".tile").filter(has=page.get_by_text(name, exact=True))


def press(page, name):
    page.locator("#inspector").get_by_role("button", name=name, exact=True).click()


def select(page, name, tab="Control"):
    tile(page, name).locator(".face").click()
    page.get_by_role("tab", name=tab).click()


def open_form(page, title):
    page.locator("#inspector summary").get_by_text(title, exact=True).click()


def save_and_run(page, folder):
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as scenario").click()
    download.value.save_as(path := folder / "saved.yaml")
    result = efes_sim("run", path)
    assert result.returncode == 0, result.stdout + result.stderr
    return path.read_text("utf-8")


def test_throw_cut_recover_save_and_run(page, tmp_path):
    with served(tmp_path, "--with-interlocking") as server, visiting(page, server.url):
        point = tile(page, "W1")
        expect(point).to_contain_text("PDI established")
        select(page, "W1")
        press(page, "Left")
        expect(point.locator(".caption")).to_have_text("Left")
        page.get_by_role("tab", name="Faults").click()
        open_form(page, "Partition")
        press(page, "Start")
        expect(point).to_contain_text("partition, no connection")
        page.get_by_role("tab", name="Machines").click()
        expect(page.locator("[aria-current]").first).to_have_text("READY_FOR_PDI_NO_SCP")
        expect(page.locator("#rows")).to_contain_text("Eu.Gen.3325")
        press(page, "Lift partition")
        expect(page.locator("#count")).to_contain_text("0 in trouble")
        page.get_by_role("tab", name="Diagnostics").click()
        expect(page.get_by_role("row", name="OpStatus")).to_contain_text("Operational")
        saved = save_and_run(page, tmp_path)
    assert re.search(
        r"Msg_Point_Position, position: left.*partition.*lift.*est: OPERATIONAL", saved, re.DOTALL
    )


def test_trains_routes_and_broken_railway_rules_are_listed(page, tmp_path):
    station = write_yaml(tmp_path / "station.yaml", quick_line())
    unlawful = {"send": {"to": "A", "telegram": "Cd_Indicate_Signal_Aspect", "basic_aspect": 4}}
    steps = [*STEPS[:5], {"do": {"element": "T2", "action": "wheel_in"}}, {"wait": "1.5s"}, unlawful]
    with (
        serving(station, "-q", "--with-interlocking", "--http", 0) as server,
        visiting(page, url := url_in("".join(server.lines))),
    ):
        httpx.post(f"{url}/api/v1/steps", json=steps, timeout=60, trust_env=False).raise_for_status()
        for kind in ("train", "route", "violation"):
            expect(page.locator(f"#rows [data-kind={kind}]").first).to_be_attached()


def test_an_odd_name_the_mdm_and_disturbed_sections_are_shown(page, tmp_path):
    odd = {
        ODD_ID: {"type": "light_signal", "mdm_used": True},
        "TDS": {"type": "train_detection", "sections": ["T1", "T2"]},
    }
    with served(tmp_path, "--with-interlocking", **odd) as server, visiting(page, server.url):
        expect(tile(page, ODD_ID)).to_contain_text("PDI established")
        expect(page.locator("#rows")).to_contain_text("To the MDM: Start_SMI_Connection")
        expect(tile(page, "TDS").locator(".caption")).to_have_text("2 disturbed")
        select(page, ODD_ID)
        press(page, "Proceed")
        expect(page.locator("#inspector h2")).to_have_text(ODD_ID)
        expect(tile(page, ODD_ID).locator(".caption")).to_have_text("Proceed")
        expect(page.locator("#rows .who").last).to_have_text(ODD_ID)
        assert ODD_ID in save_and_run(page, tmp_path)


def test_it_says_when_the_server_is_gone_and_comes_back(page, tmp_path):
    with served(tmp_path) as first:
        page.goto(first.url)
        select(page, "W1")
        expect(page.locator("#inspector")).to_contain_text("Power off")
        expect(page.locator("#inspector")).not_to_contain_text("Cd_Move_Point")
    expect(page.get_by_role("alert")).to_contain_text("The server is gone")
    with served(tmp_path, port=first.url.rpartition(":")[2], W9={"type": "point"}):
        expect(tile(page, "W9")).to_be_visible()
        expect(page.get_by_role("alert")).to_be_hidden()
        expect(page.get_by_role("tab", name="Control")).to_be_focused()
        page.goto("about:blank")
    page.errors[:] = [error for error in page.errors if "net::ERR_" not in error]


def test_the_demo_by_keyboard(page):
    with running("demo", "--web") as demo:
        with visiting(page, url_in(demo.wait_for("http://"))):
            expect(page.locator("#diagram svg")).to_be_visible()
            page.get_by_role("button", name="Elements", exact=True).press("Enter")
            expect(page.locator("#count")).to_have_text("17 of 17 shown · 0 in trouble")
            page.keyboard.press("/")
            page.keyboard.type("point")
            expect(page.locator(".tile:visible")).to_have_count(2)
            for key in ("Enter", "ArrowRight", "Enter"):
                page.keyboard.press(key)
            expect(page.locator("#inspector")).to_contain_text("Cd_Move_Point")
            for key in ("Tab", "Tab", "Enter", "Escape"):
                page.keyboard.press(key)
            expect(tile(page, "W2").locator(".face")).to_be_focused()
            # W2 starts on the left, so no report of the start can satisfy this.
            expect(page.locator("#rows")).to_contain_text("W2 right Msg_Point_Position position=right")
            page.locator("#filter").fill("Cd_Move_Point")
            tile(page, "W2").locator(".face").focus()
            for key in ("s", "ArrowUp", "Enter"):
                page.keyboard.press(key)
            # SCI-P is protocol type 0x40, and Cd_Move_Point its message type 0x0001.
            expect(page.locator(".detail")).to_contain_text("40 01 00 45 49 4c 30 31")
            expect(page.locator("#pause")).to_contain_text("Resume")
        demo.process.terminate()
        assert demo.wait() == 0


def test_a_token_is_asked_for_and_refusals_are_explained(page, tmp_path):
    dead = {"IO": {"type": "io", "inputs": {"key": {}}}, "W2": {"type": "point", "powered": False}}
    options = ("--token", "secret", "--with-interlocking")
    with served(tmp_path, *options, **dead) as server, visiting(page, server.url):
        page.get_by_label("needs its token").fill("secret")
        page.keyboard.press("Enter")
        select(page, "W1", "Faults")
        open_form(page, "Drop")
        page.get_by_label("for", exact=True).fill("soon")
        press(page, "Start")
        expect(page.locator("#notice")).to_contain_text(re.compile("Not done.*soon"))
        select(page, "W2")
        press(page, "Left")
        expect(page.locator("#notice")).to_contain_text("there is no SCP connection")
        select(page, "IO")
        expect(page.locator("#inspector")).to_contain_text("Pulse input")
        expect(page.locator("#inspector")).not_to_contain_text("Set input line")
    page.errors[:] = [error for error in page.errors if not re.search("status of (401|409|422)", error)]


@contextmanager
def monitored(station, violations=()):
    """Gives the URL, and a function with which an outside interlocking sends bytes to W1."""
    outside = Simulation(load_station(station), sides=[Side.INTERLOCKING])
    elements = live_testbed(station, [Side.ELEMENT], InMemory(outside))
    started, access, stop = SimpleQueue(), Access.read("0"), trio.Event()

    async def serve():
        async with elements.live() as runtime, serving_app(build_app(runtime, access), access) as url:
            runtime.call(elements.start)
            runtime.call(outside.start)
            for violation in violations:
                elements.trace.record("W1", "violation", violation)
            started.put((url, partial(trio.lowlevel.current_trio_token().run_sync_soon, runtime.call)))
            await stop.wait()

    thread = Thread(target=trio.run, args=(serve,), daemon=True)
    thread.start()
    url, call = started.get(timeout=60)
    try:
        yield url, lambda data: call(Send("W1", Side.INTERLOCKING, data).perform, outside)
    finally:
        call(stop.set)
        thread.join(60)


def test_a_finding_stands_out_and_a_pause_holds_the_diagram(page):
    station = quick_station()
    station["elements"] |= {"EIL02": {"type": "adjacent"}}
    with monitored(station) as (url, send), visiting(page, url):
        expect(tile(page, "EIL02")).to_contain_text("Linked")
        expect(page.locator("#count")).to_contain_text("· 0 in trouble")
        page.get_by_role("button", name="Pause").click()
        send(bytes.fromhex("4001"))
        expect(page.locator("#findings")).to_be_visible()
        expect(page.locator("#pause")).to_contain_text("new")
        expect(page.locator("[data-kind=finding]")).to_have_count(0)
        page.locator("#findings").click()
        expect(page.locator("#rows .row")).to_have_text([re.compile("Finding.*Eu.Gen.3728")])
        page.get_by_label("Only those in trouble").check()
        expect(page.locator(".tile:visible")).to_have_text([re.compile("W1.*1 finding")])
        page.reload()
        expect(page.locator("#findings")).to_have_text("1 finding")
        expect(tile(page, "W1")).to_contain_text("1 finding")


def test_an_element_that_is_its_own_section_is_shown_and_commanded_as_one(page, tmp_path):
    with (
        served(tmp_path, "--with-interlocking", T1={"type": "train_detection"}) as server,
        visiting(page, server.url),
    ):
        expect(tile(page, "T1")).to_contain_text("PDI established")
        expect(tile(page, "T1").locator(".caption")).to_contain_text("Disturbed")
        select(page, "T1")
        page.get_by_role("group", name="Cd_FC", exact=True).get_by_role("button").first.click()
        expect(tile(page, "T1").locator(".caption")).to_contain_text("Vacant")


def test_a_violation_is_shown_like_a_finding(page):
    violation = {"code": "safe_state", "cause": None, "expected": "this", "instead": "that"}
    with monitored(quick_station(), [violation]) as (url, _), visiting(page, url):
        expect(tile(page, "W1")).to_contain_text("1 finding")
        page.locator("#findings").click()
        expect(page.locator("#rows .row")).to_have_text([re.compile("Violation: expected this, but that")])
        page.locator("#rows summary").click()
        expect(page.locator(".detail")).to_contain_text("safe_state")


def test_a_signal_of_release_4_and_the_systems_of_an_io_unit(page, tmp_path):
    aspects = {"stop": {"basic_aspect": 1}, "shunt": {"basic_aspect": 1, "national": "02"}}
    signal = {"type": "light_signal", "release": 4, "aspects": aspects}
    unit = {"type": "io", "adjacent_systems": {"GATE": {"inputs": {"closed": {"value": "on"}}}}}
    with served(tmp_path, "--with-interlocking", S1=signal, IO1=unit) as server, visiting(page, server.url):
        expect(tile(page, "IO1").locator(".caption")).to_have_text("1 adjacent system")
        expect(tile(page, "GATE").locator(".caption")).to_contain_text("In on")
        expect(tile(page, "S1")).to_contain_text("PDI established")
        select(page, "S1")
        press(page, "Shunt")
        expect(tile(page, "S1").locator(".caption")).to_have_text("Shunt")
