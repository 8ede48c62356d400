import pytest

from efes_sim.analysis.replay.compare import Streams, is_same
from efes_sim.base.trace.file import Line
from efes_sim.base.trace.record import unchecked_record

HINT = ", so release: 4 would fit"


def verdicts(kind, recorded, replayed):
    """Whether the two count as the same: with times, and without."""
    old, new = (unchecked_record(0, "S1", kind, data) for data in (recorded, replayed))
    streams = Streams()
    streams.add(new)
    return {is_same(old, new), streams.match(Line(1, old)) is None}


@pytest.mark.parametrize("key", ["why", "text"])
@pytest.mark.parametrize(
    ("replayed", "same"),
    [
        (f"bad route{HINT} (formal)", True),
        (f"bad route (formal){HINT}", True),
        (f"bad speed{HINT} (formal)", False),
        ("bad route, so link.big_endian_types: true would fit (formal)", False),
    ],
)
def test_only_the_hint_at_another_release_is_no_difference(key, replayed, same):
    assert verdicts("telegram", {key: "bad route (formal)"}, {key: replayed}) == {same}


@pytest.mark.parametrize("beside", [{}, {"official_id": "Eu.Gen-SCI.567"}])
@pytest.mark.parametrize(("replayed", "same"), [("B4.Sec.04", True), ("B4.Sec.05", False)])
def test_a_row_is_compared_by_our_own_id(beside, replayed, same):
    assert verdicts("transition", {"requirement": "B4.Sec.04", **beside}, {"requirement": replayed}) == {same}


def test_another_time_is_a_difference():
    early, late = (unchecked_record(time, "S1", "note", {"text": "a"}) for time in (0, 1))
    assert not is_same(early, late)
