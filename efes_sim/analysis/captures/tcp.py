"""RaSTA frames out of one direction of a TCP connection, as a bystander sees it.

Unlike a receiver, a bystander can start in mid-stream or miss a segment, and must find the next frame.
"""

import re
from struct import Struct

from efes_protocol.scp.rasta.codes import CHECK_CODE_SIZE
from efes_protocol.scp.rasta.pdu import FRAME_HEADER, MIN_FRAME_SIZE, PDU_TYPES

_OUTLINE = Struct("<H6xHH")  # the frame's length, the PDU's length, its type
_TYPE_OFFSET = 10
_ANY_TYPE = re.compile(b"|".join(re.escape(number.to_bytes(2, "little")) for number in PDU_TYPES))
_MOST_WAITING_SEGMENTS = 64
# Further off than any window that RaSTA could fill: the ports serve a new connection.
_FARTHEST = 2**24


def announced_length(data: bytes | bytearray) -> int:
    """The length of the frame that starts here, or 0 if this does not look like one."""
    if len(data) < _OUTLINE.size:
        return 0
    outer, inner, kind = _OUTLINE.unpack_from(data)
    fits = outer >= MIN_FRAME_SIZE and outer - FRAME_HEADER.size - inner in CHECK_CODE_SIZE.values()
    return outer if fits and kind in PDU_TYPES else 0


def distance(number: int, origin: int) -> int:
    """How far a 32-bit sequence number is ahead; negative if it is behind."""
    return (number - origin + 2**31) % 2**32 - 2**31


class TcpStream:
    def __init__(self) -> None:
        self._next: int | None = None
        self._buffer = bytearray()
        self._waiting: dict[int, bytes] = {}

    @property
    def ends_within_a_frame(self) -> bool:
        return announced_length(self._buffer) > 0

    def feed(self, sequence: int, data: bytes, *, opens: bool = False) -> list[bytes]:
        frames = []
        sequence += opens
        if self._next is None or opens or abs(distance(sequence, self._next)) > _FARTHEST:
            frames = self.give_up_waiting()
            self._next = sequence
            self._buffer.clear()
        if len(data) > len(self._waiting.get(sequence, b"")):
            self._waiting[sequence] = data
        frames += self._advance()
        return frames + self._skip_gap() if len(self._waiting) > _MOST_WAITING_SEGMENTS else frames

    def acknowledged(self, sequence: int) -> list[bytes]:
        """What the receiver has will not be sent again, so there is no use in waiting for it."""
        frames = []
        while self._waiting and distance(sequence, self._earliest()) >= 0:
            frames += self._skip_gap()
        return frames

    def give_up_waiting(self) -> list[bytes]:
        frames = []
        while self._waiting:
            frames += self._skip_gap()
        return frames

    def _earliest(self) -> int:
        return min(self._waiting, key=lambda sequence: distance(sequence, self._next or 0))

    def _skip_gap(self) -> list[bytes]:
        self._next = self._earliest()
        self._buffer.clear()
        return self._advance()

    def _advance(self) -> list[bytes]:
        assert self._next is not None
        while self._waiting and (known := distance(self._next, first := self._earliest())) >= 0:
            news = self._waiting.pop(first)[known:]
            self._buffer += news
            self._next += len(news)
        return self._split()

    def _split(self) -> list[bytes]:
        frames, buffer = [], self._buffer
        while len(buffer) >= _OUTLINE.size and (length := announced_length(buffer)) <= len(buffer):
            if length:
                frames.append(bytes(buffer[:length]))
                del buffer[:length]
            else:
                match = _ANY_TYPE.search(buffer, _TYPE_OFFSET + 1)
                del buffer[: (match.start() if match else len(buffer) - 1) - _TYPE_OFFSET]
        return frames
