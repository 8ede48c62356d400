"""Reads one sender's frames, and works out its check code and safety code on the way."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from efes_protocol.scp.rasta import CheckCode, Codes, Frame, FrameError, SafetyCode, decode, guess_codes
from efes_protocol.scp.rasta.md4 import Words


@dataclass(frozen=True)
class GivenCodes:
    """What the user has fixed. The rest is worked out."""

    check_code: CheckCode | None = None
    safety_code: SafetyCode | None = None
    md4_initial: Words | None = None
    md4_candidates: tuple[Words, ...] = ()

    def guess(self, frame: bytes) -> Codes | None:
        return guess_codes(frame, [self.md4_initial] if self.md4_initial else self.md4_candidates)

    def imposed_on(self, codes: Codes) -> Codes:
        return Codes(
            self.check_code or codes.check_code,
            self.safety_code or codes.safety_code,
            self.md4_initial or codes.md4_initial,
        )


class BadFrameError(Exception):
    pass


def read_frame(data: bytes, known: Codes | None, given: GivenCodes) -> tuple[Frame, Codes]:
    """`known` is what the sender has used so far. Raises BadFrameError with the reason."""
    if known and known.md4_initial:
        with suppress(FrameError):
            return decode(data, known), known
    if len(data) < (length := int.from_bytes(data[:2], "little")):
        raise BadFrameError(f"only {len(data)} of its {length} bytes are in the packet")
    guess = given.guess(data)
    # A safety code that fits no words is damage, if this sender's codes have been right before.
    is_doubtful = guess and not guess.md4_initial and known and known.md4_initial and guess[:2] == known[:2]
    codes = known if guess is None or is_doubtful else guess
    if codes is None:
        raise BadFrameError("no check code and safety code fit it")
    codes = given.imposed_on(codes)
    try:
        return decode(data, codes), codes
    except FrameError as error:
        hint = f"; {in_words(describe(guess))} would fit" if guess and guess.md4_initial else ""
        raise BadFrameError(f"wrong {error.cause}{hint}") from None


def is_proven(data: bytes, codes: Codes | None) -> bool:
    """Whether the frame has a safety code, and that is right."""
    if codes and codes.md4_initial and codes.safety_code is not SafetyCode.NONE:
        with suppress(FrameError):
            decode(data, codes)
            return True
    return False


def describe(codes: Codes) -> dict[str, Any]:
    """With the keys of a station's `link`. Words that are unknown, or not in use, are None."""
    words = None if codes.safety_code is SafetyCode.NONE else codes.md4_initial
    return {
        "check_code": codes.check_code.value,
        "safety_code": codes.safety_code.value,
        "md4_initial": [f"{word:08x}" for word in words] if words else None,
    }


def in_words(codes: dict[str, Any]) -> str:
    text = f"check code {codes['check_code']}, safety code {codes['safety_code']}"
    if codes["md4_initial"]:
        return f"{text}, MD4 words {' '.join(codes['md4_initial'])}"
    return (
        text if codes["safety_code"] == "none" else f"{text}, NOT CHECKED: give its words with --md4-initial"
    )
