"""What a fault needs to know about an SCP's frames."""

from random import Random
from typing import Protocol

from efes_protocol.scp import rasta, stub_frames
from efes_protocol.scp.rasta.pdu import WORD, with_length
from efes_sim.station.config import ElementSpec


class Framing(Protocol):
    def telegrams_in(self, frame: bytes) -> list[bytes]: ...

    def forge(self, frame: bytes, telegram: bytes, random: Random) -> bytes | None:
        """A stranger's well-formed imitation of this frame, carrying the telegram."""


class _StubFraming:
    def telegrams_in(self, frame: bytes) -> list[bytes]:
        parsed = self._parse(frame)
        return [parsed.payload] if parsed and parsed.kind is stub_frames.Kind.DATA else []

    def forge(self, frame: bytes, telegram: bytes, random: Random) -> bytes | None:
        if (parsed := self._parse(frame)) is None:
            return None
        guessed = parsed.connection ^ random.randrange(1, 2**32)
        return stub_frames.build_frame(
            *parsed._replace(kind=stub_frames.Kind.DATA, connection=guessed, payload=telegram)
        )

    def _parse(self, frame: bytes) -> stub_frames.Frame | None:
        try:
            return stub_frames.parse_frame(frame)
        except stub_frames.FrameError:
            return None


class _RastaFraming:
    def __init__(self, codes: rasta.Codes) -> None:
        self._codes = codes

    def telegrams_in(self, frame: bytes) -> list[bytes]:
        return rasta.telegrams_in(frame, self._codes)

    def forge(self, frame: bytes, telegram: bytes, random: Random) -> bytes | None:
        """The stranger knows neither the MD4 initial values nor the sequence number."""
        try:
            number, pdu = rasta.decode(frame, self._codes)
        except rasta.FrameError:
            return None
        body = with_length(telegram)
        guessed = (pdu.sn + random.randrange(2**30, 2**31)) & WORD
        a, b, c, d = (random.getrandbits(32) for _ in range(4))
        forged = rasta.Frame(number, pdu._replace(type=rasta.PduType.DATA, sn=guessed, body=body))
        return rasta.encode(forged, self._codes._replace(md4_initial=(a, b, c, d)))


def framing_of(spec: ElementSpec) -> Framing:
    return _RastaFraming(spec.link.rasta_settings().codes) if spec.link.is_rasta else _StubFraming()
