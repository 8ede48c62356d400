"""The parameters of a RaSTA connection."""

from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import Final, TypeVar

from efes_protocol.scp.rasta.codes import CheckCode, Codes, SafetyCode
from efes_protocol.scp.rasta.md4 import RFC_1320_WORDS, Words
from efes_protocol.scp.rasta.pdu import MAX_TELEGRAM_SIZE, VERSION, WORD
from efes_protocol.units import HOUR, MILLISECOND

# A frame's length field has 16 bits; this many of the longest telegrams still fit it.
_MOST_TELEGRAMS_IN_A_PDU: Final = 65_000 // (MAX_TELEGRAM_SIZE + 2)

_Option = TypeVar("_Option", bound=StrEnum)


class SettingError(ValueError):
    """A value is not allowed. `name` says which, so that a reader of files can point at it."""

    def __init__(self, name: str, complaint: str) -> None:
        super().__init__(name, complaint)
        self.name = name
        self.complaint = complaint

    def __str__(self) -> str:
        return f"{self.name} {self.complaint}"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Times are microseconds. The defaults are EULYNX's for UDP (Eu.Doc.92, section 3.2.1)."""

    t_max: int = 1800 * MILLISECOND  # the greatest age of our last time stamp that the partner confirmed
    t_h: int = 300 * MILLISECOND  # silence after which a Heartbeat is sent
    n_sendmax: int = 20  # unconfirmed PDUs that the partner may send us
    mwa: int = 10  # received PDUs after which we confirm without waiting for t_h
    n_maxpacket: int = 1  # telegrams that we pack into a PDU when some had to wait; we accept any number
    t_seq: int = 100 * MILLISECOND  # how long a frame waits for an earlier one
    n_deferqueue: int = 4  # how many frames may wait so
    channels: int = 2
    check_code: CheckCode = CheckCode.A
    safety_code: SafetyCode = SafetyCode.HALF
    md4_initial: Words = RFC_1320_WORDS
    version: str = VERSION  # the one we announce
    first_sequence_number: int | None = None  # None draws one for each connection
    clock_offset: int = 0  # added to the time before it becomes a time stamp

    def __post_init__(self) -> None:
        # A file gives text and lists, where the layers need members and something hashable.
        object.__setattr__(self, "check_code", _option("check_code", self.check_code, CheckCode))
        object.__setattr__(self, "safety_code", _option("safety_code", self.safety_code, SafetyCode))
        object.__setattr__(self, "md4_initial", _words(self.md4_initial))
        self._check_times()
        self._check_numbers()
        if not (isinstance(self.version, str) and len(self.version) == 4 and self.version.encode().isdigit()):
            raise SettingError("version", f"must be four digits, such as {VERSION!r}, not {self.version!r}")

    @cached_property
    def codes(self) -> Codes:
        """The part that reading a frame needs."""
        return Codes(self.check_code, self.safety_code, self.md4_initial)

    def _check_times(self) -> None:
        for name in ("t_max", "t_h", "t_seq"):
            time = getattr(self, name)
            if not isinstance(time, int) or not MILLISECOND <= time <= 24 * HOUR:
                raise SettingError(name, f"must be from 1 ms to 24 h, not {time!r} microseconds")
        if self.t_h >= self.t_max:
            raise SettingError(
                "t_h",
                f"({self.t_h / MILLISECOND:g} ms) must be shorter than t_max "
                f"({self.t_max / MILLISECOND:g} ms), or an idle connection times out",
            )
        if not isinstance(self.clock_offset, int):
            raise SettingError("clock_offset", f"must be whole microseconds, not {self.clock_offset!r}")

    def _check_numbers(self) -> None:
        check_range("n_sendmax", self.n_sendmax, 2, 0xFFFF)
        check_range("mwa", self.mwa, 1, 0xFFFF)
        check_range("n_maxpacket", self.n_maxpacket, 1, _MOST_TELEGRAMS_IN_A_PDU)
        check_range("n_deferqueue", self.n_deferqueue, 1, 1000)
        check_range("channels", self.channels, 1, 2)
        if self.first_sequence_number is not None:
            check_range("first_sequence_number", self.first_sequence_number, 0, WORD)
        if self.mwa >= self.n_sendmax:
            raise SettingError(
                "mwa",
                f"({self.mwa}) must be less than n_sendmax ({self.n_sendmax}), or the partner stalls "
                f"before we confirm; try mwa {self.n_sendmax // 2}",
            )


def check_range(name: str, value: object, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, int) or not least <= value <= most:
        raise SettingError(name, f"must be a whole number from {least} to {most}, not {value!r}")


def _option(name: str, value: str, options: type[_Option]) -> _Option:
    try:
        return options(value)
    except ValueError:
        raise SettingError(name, f"must be one of {', '.join(options)}, not {value!r}") from None


def _words(words: object) -> tuple[int, ...]:
    if not isinstance(words, tuple | list) or len(words) != 4:
        raise SettingError("md4_initial", f"must be the four words A, B, C and D, not {words!r}")
    for word in words:
        check_range("each word of md4_initial", word, 0, WORD)
    return tuple(words)
