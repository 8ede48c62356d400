from contextlib import suppress

import pytest

from efes_protocol.scp.rasta import ChannelStatus, CheckCode, FrameError, Settings
from efes_protocol.scp.rasta.pdu import pack_frame
from efes_protocol.scp.rasta.redundancy import RedundancyLayer
from efes_protocol.units import MILLISECOND as MS


def frame(number, check_code=CheckCode.A, filler=b"\0"):
    return pack_frame(number % 2**32, filler * 28, check_code)


def frames(*numbers):
    return [frame(number) for number in numbers]


@pytest.fixture
def layer():
    layer = RedundancyLayer(Settings())
    assert layer.receive(frame(0), 0, 0) == frames(0)
    assert not layer.receive(frame(0), 1, 0)
    return layer


@pytest.mark.parametrize("channels", [1, 2])
def test_the_same_bytes_go_on_every_channel(channels):
    layer = RedundancyLayer(Settings(channels=channels))
    for number in range(3):
        assert layer.send(bytes(28), True) == [(frame(number), route, True) for route in range(channels)]


def test_the_first_frame_must_be_number_0():
    with pytest.raises(FrameError, match="no connection"):
        RedundancyLayer(Settings()).receive(frame(1), 0, 0)


def test_early_frames_wait_for_the_gap_to_fill(layer):
    for number, route in [(3, 0), (2, 0), (2, 1)]:
        assert not layer.receive(frame(number), route, 0)
    assert layer.receive(frame(1), 1, 50 * MS) == frames(1, 2, 3)
    assert layer.deadline is None


def test_each_gap_is_given_up_after_t_seq(layer):
    for number, now in [(4, 0), (2, 10 * MS), (7, 30 * MS)]:
        layer.receive(frame(number), 0, now)
    assert layer.deadline == 100 * MS
    assert layer.wake(100 * MS - 1) == []
    assert layer.wake(100 * MS) == frames(2, 4)
    assert layer.wake(130 * MS) == frames(7)
    assert not layer.receive(frame(1), 1, 140 * MS)


def test_the_defer_queue_is_bounded_in_size_and_reach(layer):
    with pytest.raises(FrameError, match="redundancy sequence number"):
        layer.receive(frame(42), 0, 0)
    for number in (2, 3, 4, 41):
        layer.receive(frame(number), 0, 0)
    with pytest.raises(FrameError, match="defer queue full"):
        layer.receive(frame(5), 0, 0)
    assert layer.receive(frame(1), 1, 0) == frames(1, 2, 3, 4)


def test_frames_turned_away_are_given_up_with_the_gap_before_them(layer):
    for number in range(2, 10):
        with suppress(FrameError):
            layer.receive(frame(number), 0, 0)
    assert layer.wake(100 * MS) == frames(2, 3, 4, 5)
    assert layer.receive(frame(10), 0, 100 * MS) == frames(10)


def test_frames_turned_away_may_still_come_by_the_slower_channel(layer):
    for number in range(2, 10):
        with suppress(FrameError):
            layer.receive(frame(number), 0, 0)
    delivered = [due for number in range(1, 10) for due in layer.receive(frame(number), 1, 50 * MS)]
    assert delivered == frames(*range(1, 10))


def test_numbers_pass_2_to_the_32(layer):
    layer.seq_tx = layer.seq_rx = 2**32 - 2
    assert [layer.send(bytes(28), False)[0].frame for _ in range(2)] == frames(-2, -1)
    for number in (1, -1):
        assert not layer.receive(frame(number), 0, 0)
    assert layer.wake(100 * MS) == frames(-1, 1)
    assert not layer.receive(frame(-1), 1, 100 * MS)


def test_a_restarted_partner_is_told_from_a_late_copy(layer):
    layer.receive(frame(1), 0, 0)
    assert not layer.receive(frame(0), 1, 0)
    with pytest.raises(FrameError, match="already connected"):
        layer.receive(frame(0, filler=b"\1"), 0, 0)


def test_a_damaged_copy_does_not_hide_the_sound_one():
    layer, sound = RedundancyLayer(Settings(check_code="c")), frame(0, CheckCode.C)
    with pytest.raises(FrameError, match="check code"):
        layer.receive(sound[:20] + b"\1" + sound[21:], 0, 0)
    assert layer.receive(sound, 1, 0) == [sound]
    assert layer.status(101 * MS) == (ChannelStatus(False, 0, 1, 1), ChannelStatus(True, 1, 0, 0))


def test_a_copy_is_missed_if_it_is_later_than_t_seq(layer):
    for number, route, now in [
        (1, 0, 0),
        (1, 0, 0),
        (2, 0, 0),
        (3, 0, 0),
        (2, 1, 100 * MS),
        (3, 1, 101 * MS),
    ]:
        layer.receive(frame(number), route, now)
    assert [channel.missed for channel in layer.status(200 * MS)] == [0, 2]


def test_a_channel_is_down_after_t_max_of_silence(layer):
    layer.receive(frame(1), 1, 500 * MS)
    assert [channel.up for channel in layer.status(1800 * MS)] == [True, True]
    assert [channel.up for channel in layer.status(1801 * MS)] == [False, True]


def test_an_unknown_route_is_the_callers_mistake(layer):
    with pytest.raises(ValueError, match=r"channel number in \[0, 1\], not 2"):
        layer.receive(frame(1), 2, 0)


def test_the_last_frame_of_one_connection_may_be_the_first_of_the_next(layer):
    layer.reset()
    assert layer.receive(frame(0), 0, 0) == frames(0)


def test_the_copy_of_a_frame_that_had_to_wait_is_not_missed(layer):
    for number, route in [(2, 0), (1, 0), (2, 1), (1, 1)]:
        layer.receive(frame(number), route, 0)
    assert layer.status(200 * MS) == (ChannelStatus(True, 3, 0, 0), ChannelStatus(True, 3, 0, 0))
