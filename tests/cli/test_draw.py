from xml.etree import ElementTree

import pytest

from tests.browser import browser, page  # noqa: F401
from tests.conftest import REFERENCE
from tests.helpers import efes_sim, quick_station, write_yaml
from tests.railway.diagram.networks import track
from tests.railway_helpers import LOOP

SVG = "{http://www.w3.org/2000/svg}"
ODD = ["<script>alert(1)</script>", 'a & "b"', "東京の西", "\ufffe{{7*7}}"]
# The names that touch each other, or that are not within the picture, as the browser sets them.
CLASHES = """() => {
  const frame = document.documentElement.getBoundingClientRect();
  const texts = [...document.querySelectorAll("text")]
    .map((node) => [node.textContent, node.getBoundingClientRect()]);
  const touch = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  return texts.filter(([, box], at) => box.left < frame.left || box.right > frame.right ||
    texts.slice(at + 1).some(([, other]) => touch(box, other))).map(([name]) => name);
}"""


def odd_station():
    tracks = {
        ODD[0]: track({"open": ODD[0]}, "W1.toe"),
        "main": track("W1.right", {"open": ODD[1]}),
        "spur": track("W1.left", {"buffer": ODD[3]}),
    }
    markers = {
        ODD[2]: {"track": "main", "at": 10, "facing": "forward"},
        "M": {"track": "main", "at": 11, "facing": "forward"},
    }
    return {"elements": {"W1": {"type": "point"}}, "layout": {"tracks": tracks, "markers": markers}}


def drawn(folder, station):
    source = write_yaml(folder / "station.yaml", station) if isinstance(station, dict) else station
    result = efes_sim("draw", source, "-o", folder / "plan.svg")
    assert result.returncode == 0, result.stderr
    return folder / "plan.svg", result


def texts_in(path):
    return [each.text for each in ElementTree.parse(path).iter(f"{SVG}text")]


def test_the_plan_names_all_that_is_on_the_track(tmp_path):
    path, result = drawn(tmp_path, "bundled:railway/scenario.yaml")
    layout = LOOP["layout"]
    assert sorted(texts_in(path)) == sorted(
        [*layout["signals"], *layout["sections"], "W1", "W2", "LC1", "West", "East"]
    )
    assert (result.stdout, result.stderr) == (f"Wrote {path}.\n", "")


def test_names_stay_text(page, tmp_path):  # noqa: F811
    path, _ = drawn(tmp_path, odd_station())
    assert set(ODD[:3]) <= set(texts_in(path))
    assert not any("script" in each.tag for each in ElementTree.parse(path).iter())
    page.goto(path.as_uri())
    assert page.evaluate(CLASHES) == []


@pytest.mark.reference
@pytest.mark.parametrize(
    "name", ["railml/eidsvoll.railml", "railjson/small_infra.json", "planpro/p-hausen-1.9.0.2.ppxml"]
)
def test_no_names_touch_in_a_browser(page, name, tmp_path):  # noqa: F811
    if not (source := REFERENCE / "stations" / name).is_file():
        pytest.skip(f"{name} is not in the reference folder")
    assert efes_sim("import", source, "-o", tmp_path / "imported.yaml").returncode == 0
    path, result = drawn(tmp_path, tmp_path / "imported.yaml")
    page.goto(path.as_uri())
    assert page.evaluate(CLASHES) == []
    assert "left leg" not in result.stderr


def test_a_mirrored_point_gets_a_warning(tmp_path):
    tracks = {
        "west": track("West", "W1.toe"),
        "main": track("W1.right", "W2.right"),
        "loop": track("W1.left", "W2.left"),
        "east": track("W2.toe", "East"),
    }
    points = {name: {"type": "point"} for name in ("W1", "W2")}
    path, result = drawn(tmp_path, {"elements": points, "layout": {"tracks": tracks}})
    assert "with their left leg on the right, and marked *: W" in result.stderr
    assert "*" in texts_in(path)


@pytest.mark.parametrize(
    ("station", "output", "message"),
    [
        (quick_station(), "plan.svg", "has no layout"),
        (LOOP, "station.yaml", "in .svg"),
        (LOOP, "folder.svg", "folder.svg"),
    ],
)
def test_a_refusal_says_why_and_keeps_the_files(station, output, message, tmp_path):
    source = write_yaml(tmp_path / "station.yaml", station)
    (tmp_path / "folder.svg").mkdir()
    before = source.read_bytes()
    result = efes_sim("draw", source, "-o", tmp_path / output)
    assert (result.returncode, source.read_bytes()) == (2, before)
    assert message in result.stderr
    assert not (tmp_path / "plan.svg").exists()
