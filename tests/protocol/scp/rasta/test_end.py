from random import Random

import pytest
from hypothesis import given, strategies as st

from efes_protocol.scp import Discarded, Established, Failed, Terminated
from efes_protocol.scp.rasta import CheckCode, PduType, Rasta, SafetyCode, Settings, State, decode, pdu
from efes_protocol.scp.rasta.states import CONNECTED
from efes_protocol.units import MILLISECOND as MS, SECOND

seeds = st.integers(0, 2**32)
words = st.integers(0, 2**32 - 1)


def exchange(net, rounds, burst=1, pause=20 * MS):
    """Both sides send numbered telegrams for as long as they are connected."""
    sent = [], []
    for _ in range(rounds):
        for side in (0, 1):
            for _ in range(burst if net.ends[side].state in CONNECTED else 0):
                sent[side].append(b"%d:%d" % (side, len(sent[side])))
                net.call(side, "send", sent[side][-1])
        net.run(pause)
    return sent


def assert_all_arrived(net, sent):
    assert net.received == sent[::-1]
    for events in net.events:
        assert [event for event in events if not isinstance(event, Discarded)] == [Established()]


@pytest.mark.parametrize("check_code", list(CheckCode))
@pytest.mark.parametrize("safety_code", list(SafetyCode))
def test_a_sound_network_carries_everything_and_drops_nothing(network, check_code, safety_code):
    net = network(Settings(check_code=check_code, safety_code=safety_code)).connect()
    sent = exchange(net, 5)
    net.run(3 * SECOND)
    net.call(0, "close")
    net.run(SECOND)
    assert net.received == sent[::-1]
    assert net.events == tuple([Established(), Terminated("user request", by)] for by in (False, True))
    assert [channel.missed for end in net.ends for channel in end.channels(net.now)] == [0] * 4


@pytest.mark.parametrize("dead", [0, 1])
def test_losing_one_whole_channel_loses_nothing(network, dead):
    """Eu.Gen.3903"""
    net = network().connect()
    lost = [0, 0]

    def carry(side, transmit):
        lost[side] += transmit.route == dead
        return [] if transmit.route == dead else [(50 * MS, transmit.frame)]

    net.carry = carry
    sent = exchange(net, 30, burst=3, pause=100 * MS)
    net.run(SECOND)
    assert_all_arrived(net, sent)
    for side, end in enumerate(net.ends):
        channels = end.channels(net.now)
        assert [channel.up for channel in channels] == [dead != 0, dead != 1]
        assert lost[1 - side] - channels[dead].missed in (0, 1)  # one may still be on its way
        assert channels[1 - dead].missed == 0


@given(st.integers(2, 20), st.integers(2, 20), st.data())
def test_bursts_in_both_directions_never_deadlock(network, client_window, server_window, data):
    mwa = [data.draw(st.integers(1, window - 1)) for window in (client_window, server_window)]
    net = network(
        Settings(n_sendmax=client_window, mwa=mwa[0]), Settings(n_sendmax=server_window, mwa=mwa[1])
    )
    sent = exchange(net.connect(), 1, burst=45)
    net.run(5 * SECOND)
    assert_all_arrived(net, sent)


@pytest.mark.parametrize("losers", [{0}, {1}, {0, 1}])
@pytest.mark.parametrize("number", range(2, 14))
@pytest.mark.parametrize("burst", [1, 4])
def test_a_pdu_lost_on_both_channels_is_recovered(network, losers, number, burst):
    net = network()
    net.carry = lambda side, t: [] if side in losers and t.frame[4] == number else [(50 * MS, t.frame)]
    sent = exchange(net.connect(), 10, burst)
    net.run(4 * SECOND)
    assert_all_arrived(net, sent)


@given(
    seeds, st.sampled_from([0.01, 0.1, 0.3]), st.sampled_from(CheckCode), st.integers(1, 2), st.integers(1, 8)
)
def test_each_telegram_arrives_once_and_in_order_or_the_connection_ends(
    network, seed, rate, check_code, channels, burst
):
    random = Random(seed)

    def carry(side, transmit):
        frame = bytearray(transmit.frame)
        if random.random() < rate / 4:
            frame[random.randrange(len(frame))] ^= 1 << random.randrange(8)
        copies = 0 if random.random() < rate else 1 + (random.random() < rate)
        return [
            (random.randrange((200 if random.random() < rate else 5) * MS), bytes(frame))
            for _ in range(copies)
        ]

    net = network(Settings(check_code=check_code, channels=channels), seed=seed).connect()
    sound, net.carry = net.carry, carry
    sent = exchange(net, 12, burst, pause=60 * MS)
    net.carry = sound
    net.run(5 * SECOND)
    endings = [sum(isinstance(event, Terminated) for event in events) for events in net.events]
    assert endings in ([0, 0], [1, 1])
    for received, expected in zip(net.received, sent[::-1], strict=True):
        assert received == (expected[: len(received)] if any(endings) else expected)


@given(st.integers(1, 25), st.integers(1, 25), st.integers(0, 1500 * MS), st.integers(0, 1500 * MS))
def test_sequence_numbers_and_clocks_pass_2_to_the_32(
    network, client_sn, server_sn, client_time, server_time
):
    net = network(
        *(
            Settings(first_sequence_number=2**32 - sn, clock_offset=2**32 * MS - time)
            for sn, time in [(client_sn, client_time), (server_sn, server_time)]
        )
    )
    net.carry = lambda side, t: [] if side == 0 and t.frame[4] == 9 else [(5 * MS, t.frame)]
    sent = exchange(net.connect(), 25, pause=70 * MS)
    net.run(3 * SECOND)
    assert_all_arrived(net, sent)


@given(st.lists(st.tuples(st.binary(max_size=70), st.integers(0, 1)), max_size=8))
def test_any_bytes_are_dropped_in_any_state(network, junk):
    net = network()
    for step in (
        lambda: None,
        lambda: net.call(1, "open"),
        lambda: net.call(0, "open"),
        lambda: net.run(SECOND),
    ):
        step()
        for frame, route in junk:
            for end in net.ends:
                assert [type(output) for output in end.receive(frame, route, net.now)] == [Discarded]
    sent = exchange(net, 2)
    assert_all_arrived(net, sent)


def near(value):
    return st.integers(-2, 2).map(lambda by: (value + by) % 2**32) | words


@given(st.booleans(), st.data())
def test_any_well_formed_pdus_are_survived(script, client, data):
    s = script(client=client).connect()
    endings = 0
    for kind in data.draw(st.lists(st.sampled_from(PduType), max_size=8)):
        s.feed(kind, sn=data.draw(near(s.sn)), cs=data.draw(near(s.cs)), cts=data.draw(near(s.cts)))
        endings += sum(isinstance(event, Terminated) for event in s.events)
    while s.end.deadline is not None:
        s.wake_when_due()
        endings += sum(isinstance(event, Terminated) for event in s.events)
    assert endings == 1


@given(st.lists(st.sampled_from(["client closes", "server closes", "cut"]), max_size=8), seeds)
def test_a_client_can_reconnect_any_number_of_times(network, endings, seed):
    net = network(seed=seed)
    sound = net.carry
    for n, ending in enumerate(endings):
        net.connect().call(0, "send", b"%d" % n)
        net.run(100 * MS)
        if ending == "cut":
            net.carry = lambda side, transmit: []
        else:
            net.call(ending == "server closes", "close")
        net.run(2 * SECOND)
        net.carry = sound
    assert net.received[1] == [b"%d" % n for n in range(len(endings))]
    for events in net.events:
        assert [type(event) for event in events] == [Established, Terminated] * len(endings)


def test_a_restarted_client_gets_in_after_the_old_connection_has_timed_out(network):
    net = network().connect()
    net.ends = Rasta(1, 2), net.ends[1]
    net.call(0, "open")
    net.run(3 * SECOND)
    assert net.events[1][1].cause == "already connected"
    assert Failed("timeout") in net.events[0]
    assert [end.state for end in net.connect().ends] == [State.UP] * 2


def test_a_bad_conn_req_does_not_block_a_waiting_server(network):
    net = network()
    net.call(1, "open")
    net.call(1, "receive", Rasta(1, 2, Settings(safety_code="full")).open(0)[0].frame, 0)
    net.call(0, "open")
    net.run(SECOND)
    assert [end.state for end in net.ends] == [State.UP] * 2


def test_the_second_channels_copy_is_not_hashed(script, monkeypatch):
    s = script().connect()
    frame = s.frame(PduType.DATA)
    assert s.end.receive(frame, 0, s.now)
    monkeypatch.delattr(pdu, "md4")
    assert not s.end.receive(frame, 1, s.now)


def test_the_first_sequence_number_follows_the_seed_and_is_new_for_each_connection():
    def first_numbers(seed):
        end = Rasta(1, 2, random=Random(seed))
        for _ in range(3):
            yield decode(end.open(0)[0].frame, end.settings.codes).pdu.sn
            end.close(0)

    assert list(first_numbers(1)) == list(first_numbers(1))
    assert len({*first_numbers(1), *first_numbers(2)}) == 6


def test_an_attempt_that_comes_too_early_is_explained_and_so_is_its_end():
    client, server = Rasta(1, 2), Rasta(2, 1)
    (early,) = server.receive(client.open(0)[0].frame, 0, 0)
    server.open(SECOND)
    (late,) = server.receive(client.wake(2 * SECOND)[0].frame, 0, 2 * SECOND)
    assert (early.cause, late.cause) == ("no connection", "no connection")
    assert "this end is not ready" in early.hint
    assert "the partner ends an attempt" in late.hint


def test_the_lower_id_connects():
    assert Rasta(1, 2).initiator
    assert not Rasta(2, 1).initiator


@pytest.mark.parametrize(
    ("ids", "message"), [((5, 5), "both ends have RaSTA id 5"), ((1, 2**32), "a RaSTA id")]
)
def test_bad_ids_are_refused(ids, message):
    with pytest.raises(ValueError, match=message):
        Rasta(*ids)


@pytest.mark.parametrize("size", [0, 1056])
def test_a_telegram_that_rasta_cannot_carry_is_refused(script, size):
    with pytest.raises(ValueError, match=f"1 to 1055 bytes, not {size}"):
        script().connect().call("send", bytes(size))
