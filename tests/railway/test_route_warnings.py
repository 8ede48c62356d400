"""The warnings about a listed route that disagrees with the layout."""

import pytest

from efes_sim.station.config import load_station
from tests.railway.tracks import LOOP, station


def warnings(*routes):
    read = load_station(station(*LOOP, routes=list(routes)))
    again = load_station(read.to_data())
    assert [each.message for each in again.warnings] == [each.message for each in read.warnings]
    return [each.message for each in read.warnings]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"points": {"W1": "right"}},
        {"points": {"W1": "right"}, "sections": ["T1", "TW1"], "non_replacing": ["TW1"]},
        {"overlap": {"sections": ["TW2", "TE"], "points": {"W2": "left"}}},
        {"overlap": "100m", "flank": {"signals": ["P2"], "sections": ["T2"]}},
    ],
)
def test_a_route_that_agrees_gets_no_warning(keys):
    assert warnings({"entry": "A", "exit": "N1", **keys}) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"points": {"W1": "right"}, "sections": ["TW1"]}, "does not list section T1, which is on its path"),
        ({"sections": ["TW1", "T1"]}, "does not list point W1, which its path needs right"),
        ({"points": {}}, "does not list point W1, which its path needs right"),
        ({"points": {"W1": "right", "W2": "left"}}, "lists point W2, which is not on its path"),
        (
            {"points": {"W1": "right"}, "sections": ["TW1", "T1", "T2"]},
            "lists section T2, which is not on its path",
        ),
        ({"non_replacing": ["T2"]}, "has T2 as non-replacing, which is not on its path"),
        ({"overlap": ["TW2", "T2"]}, "has T2 in its overlap, which does not lie beyond N1"),
        ({"overlap": ["TE"]}, "does not list section TW2, which lies within its overlap"),
        (
            {"flank": {"signals": ["N1"]}},
            "has N1 as a flank signal, which stands on its path for its own direction",
        ),
    ],
)
def test_each_disagreement(keys, message):
    assert warnings({"entry": "A", "exit": "N1", **keys}) == [f"route A-N1 {message}"]


def test_only_the_first_fifty_are_shown():
    found = warnings(*({"entry": "A", "exit": "N1", "points": {}} for _ in range(53)))
    assert len(found) == 51
    assert "from here on, the routes disagree with the layout in 3 more places" in found
