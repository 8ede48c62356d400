"""What a fault needs to know about an SCP's frames."""

from random import Random
from typing import Protocol

from efes_protocol.scp import stub
from efes_sim.station import ElementSpec


class Framing(Protocol):
    def telegrams_in(self, frame: bytes) -> list[bytes]: ...

    def forge(self, frame: bytes, telegram: bytes, random: Random) -> bytes | None:
        """A stranger's well-formed imitation of this frame, carrying the telegram."""


class _StubFraming:
    def telegrams_in(self, frame: bytes) -> list[bytes]:
        parsed = self._parse(frame)
        return [parsed.payload] if parsed and parsed.kind is stub.Kind.DATA else []

    def forge(self, frame: bytes, telegram: bytes, random: Random) -> bytes | None:
        if (parsed := self._parse(frame)) is None:
            return None
        guessed = parsed.connection ^ random.randrange(1, 2**32)
        return stub.build_frame(*parsed._replace(kind=stub.Kind.DATA, connection=guessed, payload=telegram))

    def _parse(self, frame: bytes) -> stub.Frame | None:
        try:
            return stub.parse_frame(frame)
        except stub.FrameError:
            return None


def framing_of(spec: ElementSpec) -> Framing:
    return _StubFraming()
