import pytest

from efes_sim.base.files import InputError
from tests.analysis.captures.tools import (
    THROW,
    Decoded,
    capture_of,
    command,
    delivered,
    frame,
    position,
    record,
    run,
)

EVERY_KIND = {
    "W1": {"type": "point", "css": "0012" * 8, "pdi_version": 7},
    "NO": {"type": "light_signal"},
    "0012": {"type": "train_detection", "sections": ["T1", "T2"], "detection_points": ["D1"]},
    "IO": {"type": "io", "inputs": {"A": {}, "B": {}, "C": {}}, "outputs": {"X": {}}},
    "LC": {"type": "level_crossing"},
}
HANDSHAKE = ("PDI", "Initialisation")


def replay(folder, capture, *options):
    decoded = Decoded(capture, "--scenario", folder / "replay.yaml", *options)
    assert "warning" not in decoded.warnings
    assert command("check", folder / "replay.yaml").exit_code == 0
    return run(folder / "replay.yaml", folder / "replay.jsonl")


def reports(lines, element):
    own = [line for line in lines if line["kind"] == "telegram" and line["element"] == element]
    return delivered(
        [line for line in own if not any(word in line["name"] for word in HANDSHAKE)], "from_element"
    )


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("with_station", [False, True])
def test_every_kind_of_element_says_again_what_it_said(tmp_path, baseline, with_station):
    link = {"check_code": "c", "big_endian_types": True}
    capture, lines = record(tmp_path, link, THROW, EVERY_KIND, baseline=baseline)
    options = ("--station", tmp_path / "station.yaml") if with_station else ("--baseline", baseline)
    again = replay(tmp_path, capture, *options)
    for element in EVERY_KIND:
        said = reports(lines, element)
        assert said
        assert reports(again, element)[-len(said) :] == said
    assert [line for line in again if "error" in line] == []
    point = again[0]["station"]["elements"]["W1"]
    assert (point["css"], point["pdi_version"], point["link"]["check_code"]) == ("0012" * 8, 7, "c")


def test_a_bad_telegram_is_replayed_as_it_was(tmp_path):
    frames = frame(1, position(1)), frame(2, position(0xAA)), frame(3, position(2))
    again = replay(tmp_path, capture_of(tmp_path, *frames))
    assert [(line["hex"], line["error"]) for line in again if "error" in line] == [
        (position(0xAA).hex(), "content")
    ]


def test_nothing_is_overwritten_and_nothing_empty_is_written(tmp_path):
    capture, scenario = capture_of(tmp_path, frame(1)), tmp_path / "s.yaml"
    with pytest.raises(InputError, match="nothing to replay"):
        Decoded(capture, "--scenario", scenario)
    with pytest.raises(InputError, match="is kept"):
        Decoded(capture, "--scenario", capture)
    assert not scenario.exists()
