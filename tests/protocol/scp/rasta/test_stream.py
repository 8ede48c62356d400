from itertools import pairwise

from hypothesis import given, strategies as st

from efes_protocol.scp.rasta import StreamSplitter


def frame_of(size):
    return size.to_bytes(2, "little") + bytes(n % 256 for n in range(size - 2))


@given(st.lists(st.integers(36, 1200), max_size=5), st.lists(st.integers(0, 3000)))
def test_a_stream_may_be_cut_anywhere(sizes, cuts):
    frames = [frame_of(size) for size in sizes]
    stream, splitter = b"".join(frames), StreamSplitter()
    pieces = [stream[start:stop] for start, stop in pairwise([0, *sorted(cuts), None])]
    assert [frame for piece in pieces for frame in splitter.feed(piece)] == frames
    assert splitter.pending == 0


def test_a_frame_comes_with_its_last_byte():
    splitter, frame = StreamSplitter(), frame_of(300)
    assert [splitter.feed(bytes([byte])) for byte in frame] == [[]] * 299 + [[frame]]


def test_an_impossible_length_breaks_the_stream_but_keeps_what_came_before():
    splitter = StreamSplitter()
    assert splitter.feed(frame_of(44) + b"\x00\x00" + frame_of(44)) == [frame_of(44)]
    assert splitter.broken
    assert splitter.feed(frame_of(44)) == []
    assert splitter.pending == 0
