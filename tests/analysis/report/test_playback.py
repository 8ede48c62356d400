"""The track diagram in reports: at the moment of a failure, played back in a browser, and bounded in size."""

import json
import re
import sys
from pathlib import Path

import pytest

from efes_sim.analysis.report import playback
from efes_sim.base.shell import quoted
from tests.analysis.report.traces import HOSTILE, Page, failed, line, opening, passed, report
from tests.browser import browser, page  # noqa: F401
from tests.helpers import efes_sim, write_yaml
from tests.lockstep_programs import needs_posix
from tests.railway_helpers import LOOP, READY, dispatch, expect as expect_step, set_route, show, wait

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is missing").expect

TRAIN = "</script><b>&"
EXAMPLE = Path(__file__).parents[3] / "scenarios" / "railway" / "interlocking.py"
FAULTY = "--lockstep", "--start", " ".join(quoted(sys.executable, EXAMPLE, "--defect"))


@pytest.fixture(scope="module")
def failure(tmp_path_factory):
    """The folder of a run in which F is cleared against a train that has passed A."""
    folder = tmp_path_factory.mktemp("failure")
    there = [dispatch(TRAIN, "West"), set_route("A", "N1"), expect_step(train=TRAIN, passed="A"), wait("5s")]
    scenario = write_yaml(
        folder / "s.yaml", {"station": LOOP, "steps": [READY, *there, show("F", "proceed"), wait("1s")]}
    )
    assert (
        efes_sim("run", scenario, "--trace", folder / "t.jsonl", "--report", folder / "r.html").returncode
        == 1
    )
    return folder


def lines_of(folder):
    return [json.loads(each) for each in (folder / "t.jsonl").read_text().splitlines()]


def clips_in(html):
    return [json.loads(each) for each in re.findall(r'<script type="application/json">(.*?)</script>', html)]


def part(figure, name):
    return figure.locator(f'.thing[data-id="{name}"]')


def test_a_finding_plays_back(page, failure):  # noqa: F811
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto((failure / "r.html").as_uri())
    figure = page.locator(".card.failure > h3 + .playback")
    slider, train = figure.get_by_role("slider"), figure.locator(".train text")
    expect(slider).to_be_visible()
    expect(part(figure, "F")).to_have_attribute("data-state", "proceed")
    expect(figure.locator(".alarm[data-state=error]").first).to_be_visible()
    expect(train).to_have_text(TRAIN)
    at_the_end = train.bounding_box()["x"]

    log = figure.get_by_role("list", name="The interlocking's log")
    log.get_by_text("route A N1: cleared").click()
    expect(log.locator("[aria-current]")).to_contain_text("cleared")
    expect(figure.locator(".alarm")).to_have_count(0)
    expect(part(figure, "F")).to_have_attribute("data-state", "stop")
    expect(part(figure, "A")).to_have_attribute("data-state", "stop")
    figure.get_by_role("button", name="Next event").click()
    expect(part(figure, "A")).to_have_attribute("data-state", "proceed")
    expect(figure.get_by_role("list", name="Telegrams").locator("[aria-current]")).to_contain_text(
        "A proceed"
    )
    assert train.bounding_box()["x"] < at_the_end

    slider.press("Home")
    expect(figure.locator(".train, .route")).to_have_count(0)
    figure.get_by_label("Speed").select_option("100")
    figure.get_by_role("button", name="Play").click()
    expect(figure.locator(".alarm[data-state=error]").first).to_be_visible()
    assert train.bounding_box()["x"] == at_the_end
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert requests == [(failure / "r.html").as_uri()]


def test_the_moment_is_the_same_with_and_without_a_script(browser, failure):  # noqa: F811
    def shown(has_script):
        with browser.new_context(java_script_enabled=has_script) as context:
            opened = context.new_page()
            opened.goto((failure / "r.html").as_uri())
            figure = opened.locator(".card.failure .playback")
            expect(figure.get_by_role("slider")).to_have_count(int(has_script))
            states = [
                (each.get_attribute("data-id"), each.get_attribute("data-state"))
                for each in figure.locator(".thing").all()
            ]
            shapes = (".route path", "d"), (".train .nose", "d"), (".train text", "x")
            drawn = [
                each.get_attribute(name) for where, name in shapes for each in figure.locator(where).all()
            ]
            plate = figure.locator(".train > g").get_attribute("transform")
            return (
                states,
                drawn,
                [float(each) for each in re.findall(r"[\d.]+", plate)[:2]],
                figure.locator(".alarm").count(),
            )

    assert shown(False) == shown(True)


def test_a_trace_with_trains_replays_with_and_without_its_positions(failure, tmp_path):
    header, *records = lines_of(failure)
    assert header.pop("positions")
    older = [header, *(each for each in records if each["kind"] != "position")]
    assert len(older) <= len(records)
    (tmp_path / "older.jsonl").write_text("".join(json.dumps(each) + "\n" for each in older))
    for path in (failure / "t.jsonl", tmp_path / "older.jsonl"):
        assert efes_sim("replay", path).stdout.startswith("SAME")


def test_the_element_of_a_failed_step_is_marked(failure, tmp_path):
    header, *_ = lines_of(failure)
    (clip,) = clips_in(report(tmp_path, [header, failed() | {"code": "no_match", "about": "N2"}]))
    ((_, group, title, alarm),) = clip["changes"]
    assert (group, title, alarm["place"]) == ("alarms", "failed: N2", clip["focus"])


def test_a_page_without_a_layout_has_no_script(tmp_path):
    assert "script" not in Page(report(tmp_path, [opening(), failed()])).tags


def test_a_station_that_cannot_be_read_has_no_diagram(failure, tmp_path):
    header, *records = lines_of(failure)
    header["station"]["elements"]["A"]["type"] = "not_installed"
    shown = Page(report(tmp_path, [header, *records]))
    assert (shown.verdict, "script" in shown.tags) == ("Failed", False)


def test_the_programs_log_stays_text(page, failure, tmp_path):  # noqa: F811
    header, *_ = lines_of(failure)
    (tmp_path / "r.html").write_text(
        report(tmp_path, [header, line(1, None, "output", text=HOSTILE), failed(2)]), "utf-8"
    )
    page.goto((tmp_path / "r.html").as_uri())
    expect(page.get_by_role("list", name="The interlocking's log")).to_contain_text(
        "<script>alert(1)</script>"
    )


def flicker(count):
    return [
        line(index / 10, "TDS1", "state", part="T1", values={"occupancy": ("vacant", "occupied")[index % 2]})
        for index in range(count)
    ]


def test_a_long_run_keeps_its_end(failure, tmp_path):
    header, *_ = lines_of(failure)
    early = line(0, "W1", "state", values={"position": "left"})
    html = report(tmp_path, [header, early, *flicker(20_000), failed(2000)])
    (clip,) = clips_in(html)
    assert 1000 < clip["start"] < clip["changes"][-1][0] == 1999.9
    assert clip["first"]["states"] == {"W1": "left", "T1": "occupied"}
    assert "The start of the run is left out" in Page(html).text


def test_many_failures_share_the_room(failure, tmp_path, monkeypatch):
    monkeypatch.setitem(playback._ROOM, "failure", 100_000)
    header, *_ = lines_of(failure)
    html = report(tmp_path, [header, *flicker(2000), failed(200)] * 40)
    clips = clips_in(html)
    assert 3 < len(clips) < 40
    assert sum(len(json.dumps(clip, separators=(",", ":"))) for clip in clips) <= 100_000
    assert f"no room for their track diagram: {40 - len(clips)}." in Page(html).text
    assert html.count("<template") == 1


def test_the_matrix_links_to_each_case(page, tmp_path):  # noqa: F811
    def case(name, route, result):
        return [opening(name=name) | {"route_test": {"route": route, "condition": "sets"}}, result]

    lines = [
        *case("first", "A-N1", passed()),
        *case("other", "A-N2", passed()),
        *case("second", "A-N1", failed()),
    ]
    (tmp_path / "r.html").write_text(report(tmp_path, lines), "utf-8")
    page.goto((tmp_path / "r.html").as_uri())
    page.get_by_role("link", name="FAIL 1/2").click()
    expect(page.locator(".cases:visible li")).to_have_text(["passed Run 1: first", "failed Run 3: second"])
    page.get_by_role("link", name="Run 3: second").click()
    expect(page.locator(":target h3")).to_have_text("failure second")
    page.get_by_role("link", name="FAIL 1/2").click()
    page.get_by_role("link", name="Run 1: first").click()
    expect(page.locator(".run:has(:target) .name")).to_have_text("first")


@pytest.mark.parametrize("suffix", [".html", ".md"])
def test_a_run_of_a_campaign_keeps_its_number(suffix, tmp_path):
    lines = [
        opening(name="c, run 0") | {"campaign_run": 0},
        passed(),
        opening(name="c, run 1") | {"campaign_run": 1},
        failed(),
    ]
    text = report(tmp_path, lines, suffix)
    wanted = (
        r"\b(\d) (?:passed|failed) c, run (\d)" if suffix == ".html" else r"## Run (\d), \w+: c, run (\d)"
    )
    assert sorted(re.findall(wanted, Page(text).text if suffix == ".html" else text)) == [
        ("0", "0"),
        ("1", "1"),
    ]


@needs_posix
def test_a_campaigns_page_plays_its_finding_back(page, tmp_path):  # noqa: F811
    campaign = write_yaml(tmp_path / "c.yaml", {"station": LOOP, "runs": 14, "faults": "all"})
    options = "--dut", "interlocking", *FAULTY, "--out", tmp_path / "out", "--jobs", "1"
    result = efes_sim("campaign", campaign, *options)
    (number,) = re.findall(r"found in run (\d+): conflicting_signals", result.stderr)
    assert efes_sim("report", tmp_path / "out", "-o", tmp_path / "r.html").returncode == 0
    page.goto((tmp_path / "r.html").as_uri())
    card = page.locator(".card").filter(has_text="conflicting_signals")
    expect(card).to_contain_text(f"first in run {number}")
    expect(card).to_contain_text(f"# Run {number} of")
    expect(card.get_by_role("list", name="The interlocking's log")).to_contain_text("cleared")
    expect(card.locator(".signal[data-state=proceed]")).to_have_count(2)
    assert efes_sim("replay", tmp_path / "out" / "findings.jsonl").stdout.startswith("SAME")
