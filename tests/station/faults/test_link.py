"""Expected reactions are the stub's rules in docs/stub.md."""

import pytest

from efes_protocol.units import MILLISECOND
from tests.helpers import play

POINT = {"elements": {"W1": {"type": "point"}}}
CONNECTED = {"expect": {"element": "W1", "primary": "ESTABLISHED"}}
MOVE = {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}}


def under(*steps, seed=0, **fault):
    return play(POINT, [CONNECTED, {"fault": {"link": "W1", **fault}}, *steps], seed=seed)


def endings(played):
    return [each.data["reason"] for each in played.of_kind("scp") if each.data["event"] == "terminated"]


def strikes(played):
    return [each for each in played.of_kind("fault") if each.data["event"] == "strikes"]


def commands(played):
    return [each for each in played.of_kind("telegram") if each.data["name"] == "Cd_Move_Point"]


@pytest.mark.parametrize("kind", ["drop", "reorder", "corrupt"])
def test_a_gap_ends_the_connection_and_the_telegram_is_never_delivered(kind):
    played = under(MOVE, {"wait": "1s"}, kind=kind, telegram="Cd_Move_Point", count=1)
    assert endings(played) == ["sequence_error"] * 2
    assert commands(played) == []
    assert [each.data["event"] for each in played.of_kind("fault")] == ["starts", "strikes", "ends"]


@pytest.mark.parametrize(
    ("kind", "cause"), [("duplicate", "repeated"), ("insert", "bad_crc"), ("masquerade", "other_connection")]
)
def test_an_extra_frame_is_dropped_and_the_connection_holds(kind, cause):
    played = under(MOVE, {"wait": "5s"}, kind=kind)
    assert endings(played) == []
    assert len(commands(played)) == 1
    assert {each.data["cause"] for each in played.of_kind("discard")} == {cause}


@pytest.mark.parametrize(("end", "earliest", "latest"), [({"wait": "2ms"}, 45, 105), ({"lift": "all"}, 5, 5)])
def test_delay_with_jitter_keeps_the_order_even_as_it_ends(end, earliest, latest):
    burst, keys = [MOVE] * 20, {"delay": "40ms", "jitter": "60ms", "for": "1ms"}
    played = under(*burst, end, *burst, {"wait": "3s"}, kind="delay", **keys)
    start = played.of_kind("fault")[0].time
    assert endings(played) == []
    assert len(commands(played)) == 40
    assert all(earliest <= (each.time - start) / MILLISECOND <= latest for each in commands(played))


def test_a_delay_beyond_the_timeout_ends_the_connection():
    assert endings(under({"wait": "2.5s"}, kind="delay", delay="2s")) == ["timeout"] * 2


def test_a_capped_link_spaces_frames_by_their_length():
    first, second = commands(under(MOVE, MOVE, {"wait": "1s"}, kind="bandwidth", kbps=8))
    assert second.time - first.time == (38 + 44) * MILLISECOND  # 8 kbit/s is one byte a millisecond.


def test_probability_is_seeded():
    def times(seed):
        return [
            each.time
            for each in strikes(under({"wait": "5min"}, kind="duplicate", probability="25%", seed=seed))
        ]

    assert times(1) == times(1) != times(2)
    assert 400 < len(times(1)) < 600  # A quarter of 2,000 heartbeats.


def test_direction_and_duration():
    played = under({"wait": "10s"}, kind="duplicate", direction="from_element", **{"for": "3s"})
    assert {each.data["direction"] for each in strikes(played)} == {"from_element"}
    assert len(strikes(played)) == 10


def test_traffic_is_reported_against_the_profile():
    played = under(*[MOVE] * 50, {"wait": "1s"}, kind="profile", loss=0)
    to_element = next(
        each.data for each in played.of_kind("traffic") if each.data["direction"] == "to_element"
    )
    assert to_element["highest_rate"] >= 50 * 82 * 8 / 1000
    assert (to_element["committed_rate"], to_element["peak_rate"], to_element["within"]) == (15, 30, False)


def test_an_idle_link_carries_only_heartbeats():
    for record in under({"wait": "10min"}, kind="profile", loss=0).of_kind("traffic"):
        assert record.data["mean_rate"] == pytest.approx(38 * 8 / 300, rel=0.01)
        assert record.data["within"]


MOVE_LEFT = "400100" + b"EIL01".ljust(20, b"_").hex() + b"W1".ljust(20, b"_").hex() + "02"
FORGERY = {"link": "W1", "kind": "masquerade", "direction": "to_element", "payload": MOVE_LEFT}


def refusals(played):
    return {each.data["cause"] for each in played.of_kind("discard") if each.data["what"] == "frame"}


@pytest.mark.parametrize(
    ("link", "flaw", "cause"),
    [
        *(
            ({}, flaw, cause)
            for flaw, cause in {
                "check_code": "bad_crc",
                "damaged_disconnect": "bad_crc",
                "version": "bad_version",
                "kind": "bad_kind",
                "element": "other_element",
                "connection": "other_connection",
                "old_sequence": "repeated",
            }.items()
        ),
        *(
            ({"protocol": "rasta", "check_code": "c"}, flaw, cause)
            for flaw, cause in {
                "check_code": "check code",
                "safety_code": "safety code",
                "sender": "address",
                "receiver": "address",
                "old_sequence": "sequence number",
                "confirmation": "confirmed sequence number",
                "time_stamp": "time stamp",
            }.items()
        ),
    ],
)
@pytest.mark.parametrize("byte", [0, -1])
def test_a_forgery_with_a_flaw_is_refused_for_that_flaw(link, flaw, cause, byte):
    forgery = {"fault": FORGERY | {"flaw": flaw, "byte": byte, "count": 1}}
    played = play(POINT | {"link": link}, [CONNECTED, forgery, {"wait": "2s"}])
    assert cause in refusals(played)
    assert (commands(played), endings(played)) == ([], [])


def test_a_forgery_that_confirms_too_much_ends_a_connection_of_the_stub():
    played = under({"wait": "1s"}, **FORGERY, flaw="confirmation", count=1)
    assert (endings(played)[0], commands(played)) == ("sequence_error", [])


def test_a_forgery_of_an_earlier_connection_waits_for_the_next_one():
    restart = [{"wait": "1s"}, {"do": {"element": "W1", "action": "reset"}}, {"wait": "9s"}]
    played = under(*restart, **FORGERY, flaw="earlier_connection", count=1)
    (strike,) = strikes(played)
    assert (
        strike.time > [each.time for each in played.of_kind("scp") if each.data["event"] == "terminated"][-1]
    )
    assert ("other_connection" in refusals(played), commands(played)) == (True, [])
