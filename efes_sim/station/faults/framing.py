"""What the faults of the link know about the frames of each SCP: how to look inside one, and to forge one."""

from collections.abc import Sequence
from random import Random
from typing import Protocol
from zlib import crc32

from efes_protocol.scp import rasta, stub_frames
from efes_protocol.scp.rasta.codes import CHECK_CODE_SIZE, SAFETY_CODE_SIZE
from efes_protocol.scp.rasta.pdu import WORD, pack_frame, pack_pdu, with_length
from efes_protocol.units import MILLISECOND
from efes_sim.station.config import ElementSpec

EARLIER_CONNECTION = "earlier_connection"
EARLIER_ACCEPT = "earlier_accept"

# More frames than any window holds.
_NEVER_SENT = 100_000


class Framing(Protocol):
    @property
    def flaws(self) -> Sequence[str]:
        """What can be wrong with a forgery, so that the receiver must refuse it."""

    def telegrams_in(self, frame: bytes) -> list[bytes]: ...

    def forge(self, frame: bytes, telegram: bytes, random: Random) -> bytes | None:
        """Return a stranger's well-formed imitation of this frame, carrying the telegram."""

    def forge_with_flaw(
        self, frame: bytes, telegram: bytes, flaw: str, byte: int, earlier: bytes
    ) -> bytes | None:
        """Return an imitation that only the check for this flaw can tell from a true frame.

        If the flaw is a wrong code or id, `byte` says where it differs. `earlier` is an older frame.
        """


class _StubFraming:
    flaws = (
        "check_code",
        "version",
        "kind",
        "damaged_disconnect",
        "element",
        "connection",
        EARLIER_CONNECTION,
        EARLIER_ACCEPT,
        "old_sequence",
        "confirmation",
    )

    def telegrams_in(self, frame: bytes) -> list[bytes]:
        parsed = self._parse(frame)
        return [parsed.payload] if parsed and parsed.kind is stub_frames.Kind.DATA else []

    def forge(self, frame: bytes, telegram: bytes, random: Random) -> bytes | None:
        if (parsed := self._parse(frame)) is None:
            return None
        wrong_number = parsed.connection ^ random.randrange(1, 2**32)
        return stub_frames.build_frame(
            *parsed._replace(kind=stub_frames.Kind.DATA, connection=wrong_number, payload=telegram)
        )

    def forge_with_flaw(
        self, frame: bytes, telegram: bytes, flaw: str, byte: int, earlier: bytes
    ) -> bytes | None:
        true, older = self._parse(frame), self._parse(earlier)
        if true is None or older is None:
            return None
        if flaw == EARLIER_ACCEPT:
            stale = stub_frames.build_frame(*true._replace(connection=older.connection))
            return stale if true.kind is stub_frames.Kind.ACCEPT else None
        wrong = {
            "element": true._replace(addressee=_flipped(true.addressee, byte)),
            "connection": true._replace(connection=_flipped_word(true.connection, byte)),
            EARLIER_CONNECTION: true._replace(connection=older.connection),
            "old_sequence": true._replace(sequence=(true.sequence - 1) & WORD),
            "confirmation": true._replace(confirmed=(true.confirmed + _NEVER_SENT) & WORD),
        }.get(flaw, true)
        forged = stub_frames.build_frame(*wrong._replace(kind=stub_frames.Kind.DATA, payload=telegram))
        if flaw in ("version", "kind"):
            body = _flipped(forged[: -stub_frames.CRC.size], 0 if flaw == "version" else 1)
            return body + stub_frames.CRC.pack(crc32(body))
        if flaw == "damaged_disconnect":
            goodbye = true._replace(
                kind=stub_frames.Kind.DISCONNECT, payload=stub_frames.reason_byte("normal")
            )
            return _with_wrong_code(stub_frames.build_frame(*goodbye), stub_frames.CRC.size, byte)
        if flaw == "check_code":
            return _with_wrong_code(forged, stub_frames.CRC.size, byte)
        return forged

    def _parse(self, frame: bytes) -> stub_frames.Frame | None:
        try:
            return stub_frames.parse_frame(frame)
        except stub_frames.FrameError:
            return None


class _RastaFraming:
    def __init__(self, settings: rasta.Settings) -> None:
        self._codes = settings.codes
        self._t_max = settings.t_max // MILLISECOND
        self._code_sizes = {
            "check_code": CHECK_CODE_SIZE[self._codes.check_code],
            "safety_code": SAFETY_CODE_SIZE[self._codes.safety_code],
        }

    @property
    def flaws(self) -> Sequence[str]:
        codes = [name for name, size in self._code_sizes.items() if size]
        return (*codes, "sender", "receiver", "old_sequence", "confirmation", "time_stamp")

    def telegrams_in(self, frame: bytes) -> list[bytes]:
        return rasta.telegrams_in(frame, self._codes)

    def forge(self, frame: bytes, telegram: bytes, random: Random) -> bytes | None:
        """Forge as a stranger who knows neither the MD4 initial values nor the sequence number."""
        try:
            number, pdu = rasta.decode(frame, self._codes)
        except rasta.FrameError:
            return None
        body = with_length(telegram)
        wrong_number = (pdu.sn + random.randrange(2**30, 2**31)) & WORD
        a, b, c, d = (random.getrandbits(32) for _ in range(4))
        forged = rasta.Frame(number, pdu._replace(type=rasta.PduType.DATA, sn=wrong_number, body=body))
        return rasta.encode(forged, self._codes._replace(md4_initial=(a, b, c, d)))

    def forge_with_flaw(
        self, frame: bytes, telegram: bytes, flaw: str, byte: int, earlier: bytes
    ) -> bytes | None:
        try:
            number, true = rasta.decode(frame, self._codes)
        except rasta.FrameError:
            return None
        wrong = {
            "sender": true._replace(sender=_flipped_word(true.sender, byte)),
            "receiver": true._replace(receiver=_flipped_word(true.receiver, byte)),
            "old_sequence": true._replace(sn=(true.sn - 1) & WORD),
            "confirmation": true._replace(cs=(true.cs + _NEVER_SENT) & WORD),
            "time_stamp": true._replace(ts=(true.ts - 2 * self._t_max) & WORD),
        }.get(flaw, true)
        pdu = pack_pdu(wrong._replace(type=rasta.PduType.DATA, body=with_length(telegram)), self._codes)
        if flaw == "safety_code":
            pdu = _with_wrong_code(pdu, self._code_sizes[flaw], byte)
        forged = pack_frame(number, pdu, self._codes.check_code)
        if flaw == "check_code":
            return _with_wrong_code(forged, self._code_sizes[flaw], byte)
        return forged


def framing_of(spec: ElementSpec) -> Framing:
    return _RastaFraming(spec.link.rasta_settings()) if spec.link.is_rasta else _StubFraming()


def _flipped(data: bytes, byte: int) -> bytes:
    changed = bytearray(data)
    changed[byte % len(data)] ^= 0x80
    return bytes(changed)


def _flipped_word(word: int, byte: int) -> int:
    return int.from_bytes(_flipped(word.to_bytes(4, "little"), byte), "little")


def _with_wrong_code(data: bytes, code_size: int, byte: int) -> bytes:
    return data[:-code_size] + _flipped(data[-code_size:], byte)
