"""Working out a sender's settings from its frames, to say why they are dropped here."""

from collections.abc import Iterable
from typing import Final

from efes_protocol.scp.rasta.codes import CHECK_CODE_SIZE, CheckCode, Codes, SafetyCode
from efes_protocol.scp.rasta.frames import Ids, ids_of
from efes_protocol.scp.rasta.md4 import RFC_1320_WORDS, Words
from efes_protocol.scp.rasta.pdu import (
    FRAME_HEADER,
    MIN_FRAME_SIZE,
    PDU_TYPES,
    FrameError,
    check_frame,
    safety_pdu_in,
    unpack_pdu,
)
from efes_protocol.units import MILLISECOND

# Initial words cannot be recovered from a digest, only tried. The second set is the one of the
# example PDUs published with the Railway-CCS dissector, and so the likeliest to be copied.
_WELL_KNOWN_WORDS: Final = (RFC_1320_WORDS, (0xAFB16782, 0x304C59DE, 0x98BADCFE, 0x10325476))

_PAUSE_BETWEEN_GUESSES: Final = 100 * MILLISECOND


def guess_codes(frame: bytes, md4_candidates: Iterable[Words] = ()) -> Codes | None:
    """The codes under which a frame is valid, or None if there are none.

    `md4_initial` is None if there is a safety code that neither the candidates nor the well-known
    words produce: the sender has words of its own, or the frame is damaged.
    """
    check_code = _guess_check_code(frame)
    if check_code is None:
        return None
    data = safety_pdu_in(frame, check_code)
    shapes = [shape for size in SafetyCode if _fits(data, shape := Codes(check_code, size, None))]
    # Telegrams can look like a safety code and the reverse, so a digest that matches counts most.
    for words in dict.fromkeys([*md4_candidates, *_WELL_KNOWN_WORDS]):
        for shape in shapes:
            codes = shape._replace(md4_initial=words)
            if shape.safety_code is not SafetyCode.NONE and _fits(data, codes):
                return codes
    if shapes and shapes[0].safety_code is SafetyCode.NONE:
        return Codes(check_code, SafetyCode.NONE)
    return shapes[0] if shapes else None


def what_would_fit(frame: bytes, codes: Codes, expected: Ids) -> str:
    """How the frame's sender is set up differently from its receiver; empty if in no way we can see."""
    ids = ids_of(frame)
    if ids is None or _check_code_size(frame) is None:
        return "this is not a RaSTA frame"
    theirs = guess_codes(frame, [codes.md4_initial] if codes.md4_initial else [])
    hints = _code_hints(theirs, codes) if theirs else ["no check code and safety code fit the frame"]
    return "; ".join(hints + _id_hints(ids, expected))


class Adviser:
    """`what_would_fit` for one end, rationed so that a flood of bad frames costs little."""

    def __init__(self, codes: Codes, expected: Ids) -> None:
        self._codes = codes
        self._expected = expected
        self._frame: bytes | None = None
        self._hint = ""
        self._resting_until = 0

    def hint(self, frame: bytes, now: int) -> str:
        if frame == self._frame:
            return self._hint
        if now < self._resting_until:
            return ""
        self._frame, self._hint = frame, what_would_fit(frame, self._codes, self._expected)
        self._resting_until = now + _PAUSE_BETWEEN_GUESSES
        return self._hint


def _check_code_size(frame: bytes) -> int | None:
    """What the two length fields leave for a check code, if the frame has the outline of RaSTA."""
    outer, inner, kind = (int.from_bytes(frame[at : at + 2], "little") for at in (0, 8, 10))
    size = outer - FRAME_HEADER.size - inner
    has_outline = MIN_FRAME_SIZE <= outer == len(frame) and kind in PDU_TYPES
    return size if has_outline and size in CHECK_CODE_SIZE.values() else None


def _guess_check_code(frame: bytes) -> CheckCode | None:
    size = _check_code_size(frame)
    for option in CheckCode:
        if CHECK_CODE_SIZE[option] == size:
            try:
                check_frame(frame, option)
            except FrameError:
                continue
            return option
    return None


def _fits(data: bytes, codes: Codes) -> bool:
    try:
        unpack_pdu(data, codes)
    except FrameError:
        return False
    return True


def _code_hints(theirs: Codes, ours: Codes) -> list[str]:
    hints = []
    if theirs.check_code is not ours.check_code:
        hints.append(f"check_code {theirs.check_code} would fit, not {ours.check_code}")
    if theirs.safety_code is not ours.safety_code:
        hints.append(f"safety_code {theirs.safety_code} would fit, not {ours.safety_code}")
    if theirs.md4_initial is None:
        hints.append("the sender has other MD4 initial values (md4_initial), or the frame is damaged")
    elif theirs.md4_initial != ours.md4_initial and theirs.safety_code is not SafetyCode.NONE:
        hints.append(f"md4_initial {' '.join(f'{word:08x}' for word in theirs.md4_initial)} would fit")
    return hints


def _id_hints(seen: Ids, expected: Ids) -> list[str]:
    if seen == Ids(expected.sender, expected.receiver):
        return [f"the RaSTA ids are swapped: the sender also calls itself {_id(seen.sender)}"]
    hints = []
    if seen.receiver != expected.receiver:
        hints.append(f"the frame is for RaSTA id {_id(seen.receiver)}, not {_id(expected.receiver)}")
    if seen.sender != expected.sender:
        hints.append(f"the frame is from RaSTA id {_id(seen.sender)}, not {_id(expected.sender)}")
    return hints


def _id(rasta_id: int) -> str:
    # Configurations give ids in either base, and mixing them up is a usual mistake.
    return f"{rasta_id} ({rasta_id:#x})"
