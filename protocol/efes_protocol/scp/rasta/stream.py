"""Frames in a TCP stream: they follow each other with nothing between, each led by its length."""

from efes_protocol.scp.rasta.pdu import MIN_FRAME_SIZE


class StreamSplitter:
    """Reassembles one direction of one TCP connection. It holds less than one frame between calls.

    A length too small for a frame sets `broken`. A stream has no mark to find the next frame by,
    so nothing more comes out, and the owner should close the connection.
    """

    def __init__(self) -> None:
        self.broken = False
        self._buffer = bytearray()

    @property
    def pending(self) -> int:
        """How many bytes of an unfinished frame are held."""
        return len(self._buffer)

    def feed(self, data: bytes) -> list[bytes]:
        """The frames that these bytes complete."""
        if self.broken:
            return []
        frames, buffer = [], self._buffer
        buffer += data
        while len(buffer) >= 2:
            length = int.from_bytes(buffer[:2], "little")
            if length < MIN_FRAME_SIZE:
                self.broken = True
                buffer.clear()
            elif length > len(buffer):
                break
            else:
                frames.append(bytes(buffer[:length]))
                del buffer[:length]
        return frames
