"""Bad telegrams get their class (Eu.Gen.3728, Eu.Gen.3729) and the rows' reaction, in every state."""

import pytest
from hypothesis import given, strategies as st

from efes_protocol.telegrams import TelegramError
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.runtime.attachment import join_in_memory
from efes_sim.station.config import load_station
from efes_sim.station.ends.telegram_check import read_telegram
from efes_sim.station.simulation import Simulation
from tests.helpers import play, run_to


def telegram(start, sender, receiver, payload=""):
    return start + (sender.ljust(20, "_") + receiver.ljust(20, "_")).encode().hex() + payload


def reaction(baseline, way, raw):
    station = {"baseline": baseline, "elements": {"W1": {"type": "point"}, "W2": {"type": "point"}}}
    steps = [{"wait": "2s"}, {"send": {way: "W1", "raw": raw}}, {"wait": "5s"}]
    played = play(station, steps)
    return [each["error"] for each in played.telegrams() if "error" in each], played.simulation.values("W1")


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize(
    ("way", "raw", "error"),
    [
        pytest.param("to", "", "formal", id="empty"),
        pytest.param("to", telegram("400100", "EIL01", "W1")[:-2], "formal", id="short header"),
        pytest.param("to", telegram("400100", "EIL01", "W1"), "formal", id="no payload"),
        pytest.param("to", telegram("400100", "EIL01", "W1", "0200"), "formal", id="too long"),
        pytest.param("to", telegram("300100", "EIL01", "W1", "02"), "formal", id="other protocol"),
        pytest.param("to", telegram("407777", "EIL01", "W1", "02"), "formal", id="unknown type"),
        pytest.param("to", telegram("400c00", "EIL01", "W1"), "formal", id="message to the element"),
        pytest.param("to", telegram("400100", "EIL02", "W1", "02"), "formal", id="unknown sender"),
        pytest.param("to", telegram("400100", "EIL01", "W2", "02"), "formal", id="the neighbour's"),
        pytest.param("to", telegram("400100", "EIL02", "W1", "07"), "formal", id="form before content"),
        pytest.param("to", telegram("400100", "EIL01", "W1", "00"), "content", id="value 00"),
        pytest.param(
            "from", telegram("400100", "W1", "EIL01", "02"), "formal", id="command from the element"
        ),
        pytest.param("from", telegram("400c00", "W2", "EIL01"), "formal", id="from the neighbour"),
        pytest.param("from", telegram("400c00", "W1", "EIL02"), "formal", id="unknown receiver"),
        pytest.param("from", telegram("402500", "W1", "EIL01", "020110"), "formal", id="checksum missing"),
        pytest.param("from", telegram("402500", "W1", "EIL01", "030100"), "content", id="unknown result"),
    ],
)
def test_class_and_reaction(baseline, way, raw, error):
    errors, values = reaction(baseline, way, raw)
    assert errors == [error]
    assert values["pdi" if (baseline, way) == (3, "to") else "primary"] == "IMPERMISSIBLE"
    assert (values["position"], values["picture.position"]) == ("right", "unknown")


def test_an_end_position_cannot_be_degraded():
    errors, _ = reaction(4, "from", telegram("400b00", "W1", "EIL01", "0101"))
    assert errors == ["content"]


@pytest.mark.parametrize(("baseline", "errors"), [(3, []), (4, ["content"])])
def test_e12_only_baseline_3_accepts_a_checksum_with_a_mismatch(baseline, errors):
    assert reaction(baseline, "from", telegram("402500", "W1", "EIL01", "010101aa"))[0] == errors


def plausible(ends, message_type, payload):
    return bytes.fromhex(telegram(f"40{message_type:02x}00", *ends, bytes(payload).hex()))


TELEGRAMS = st.binary(max_size=140) | st.builds(
    plausible,
    st.permutations(["EIL01", "W1"]),
    st.sampled_from([0x01, 0x0B, 0x0C, 0x0D, *range(0x21, 0x2C)]),
    st.lists(st.integers(0, 7), max_size=3),
)
# The handshake takes from 1.01 s to 1.04 s, and each telegram 5 ms.
HANDSHAKE = range(1_013_000, 1_050_000, 5_000)


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize(
    "settings", [{}, {"expects": {"pdi_version": 2}}, {"boot_time": "5s", "literal": ["E20"]}], ids=str
)
@given(
    time=st.sampled_from([*HANDSHAKE, 2_000_000]),
    junk=st.lists(st.tuples(st.sampled_from(BOTH_SIDES), TELEGRAMS), min_size=1, max_size=6),
)
def test_any_bytes_at_any_moment_are_traced_and_never_raise(baseline, settings, time, junk):
    station = load_station({"baseline": baseline, "elements": {"W1": {"type": "point", **settings}}})
    simulation, records = Simulation(station), []
    simulation.trace.listen(records.append)
    join_in_memory(simulation)
    simulation.start()
    for side, data in junk:
        run_to(simulation.agenda, time := time + 2_000)
        simulation.connections["W1"].ends[side].scp_received(data)
    run_to(simulation.agenda, time + 5_000_000)
    traced = {record.data["hex"] for record in records if record.kind == "telegram"}
    assert traced >= {data.hex() for _, data in junk}


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize(
    "send",
    [
        {"to": "D1", "telegram": "Cd_Initialisation_Request", "receiver": "T1"},
        {"from": "D1", "telegram": "Msg_Start_Initialisation", "sender": "T1"},
    ],
)
def test_a_generic_telegram_cannot_carry_the_id_of_a_part(baseline, send):
    """TDS.51."""
    station = {"baseline": baseline, "elements": {"D1": {"type": "train_detection", "sections": ["T1"]}}}
    played = play(station, [{"wait": "2s"}, {"send": send}, {"wait": "1s"}])
    errors = [(each["error"], each["cause"]) for each in played.telegrams() if "error" in each]
    assert errors == [("formal", "identifier")]


@pytest.mark.parametrize(
    ("raw", "why"),
    [
        (telegram("400100", "EIL02", "W1", "02"), 'the sender "EIL02" is unknown; expected "EIL01"'),
        (telegram("400100", "EIL01", "W2", "02"), 'the receiver "W2" is unknown; expected "W1"'),
        (telegram("400001", "EIL01", "W1", "02"), "so link.big_endian_types: true would fit"),
    ],
)
def test_the_trace_says_what_would_have_been_right(raw, why):
    played = play(
        "elements: {W1: {type: point}}", [{"wait": 2}, {"send": {"to": "W1", "raw": raw}}, {"wait": 1}]
    )
    assert [each["why"].endswith(why) for each in played.telegrams() if "why" in each] == [True]


@pytest.mark.parametrize(
    ("way", "code", "is_valid"),
    [
        ("from", "ff", True),
        ("from", "77", False),
        ("to", "ff", False),
        ("to", "77", False),
        ("to", "04", True),
    ],
)
def test_only_a_message_may_have_no_aspect_and_no_telegram_an_unknown_one(way, code, is_valid):
    spec = load_station({"elements": {"S1": {"type": "light_signal"}}}).elements["S1"]
    name, ends, side = ("Cd_Indicate_Signal_Aspect", ("EIL01", "S1"), Side.INTERLOCKING)
    if way == "from":
        name, ends, side = "Msg_Indicated_Signal_Aspect", ends[::-1], Side.ELEMENT
    reading = read_telegram(spec, side, spec.codec.encode(name, *ends, {"basic_aspect": int(code, 16)}))
    assert isinstance(reading, TelegramError) != is_valid


def test_a_wrong_length_is_named_before_a_wrong_address():
    spec = load_station({"elements": {"W1": {"type": "point"}}}).elements["W1"]
    assert (
        read_telegram(spec, Side.INTERLOCKING, bytes.fromhex(telegram("400100", "X", "W1"))).cause == "length"
    )


def test_a_telegram_that_is_too_long_for_the_scp_is_discarded_with_a_word():
    played = play("elements: {W1: {type: point}}", "[wait: 2s]")
    records = []
    end = played.simulation.connections["W1"].ends[Side.ELEMENT]
    end.record = lambda kind, data: records.append((kind, data["cause"]))
    end.telegrams_out.carry(bytes(1025), 0)
    assert records == [("discard", "the SCP cannot carry 1025 bytes")]
