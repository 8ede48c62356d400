"""The kinds of field that a payload is made of.

Each kind names the construct that carries it, and turns what that construct yields (its raw form) into
the value that users see, and back. A bad raw form is the partner's mistake; a bad value is the caller's.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal, Self, TypeAlias

import construct

from efes_protocol.telegrams.errors import TelegramError

ValueCodes: TypeAlias = Mapping[str, Mapping[str, int]]
"""Wire codes by field name, then by value name."""


class Part(ABC):
    """A run of whole bytes in a payload. It holds one field, or two that share a byte."""

    name: str
    width: int = 1
    """Its length in bytes; if it is counted, the length of the count alone."""
    counted: ClassVar[bool] = False

    @property
    @abstractmethod
    def fields(self) -> tuple["Field", ...]: ...

    def wire(self, big_endian: bool) -> Any:
        """The construct of the raw form."""
        return construct.Prefixed(construct.Byte, construct.GreedyBytes) if self.counted else construct.Byte

    @abstractmethod
    def read(self, raw: Any) -> dict[str, Any]:
        """The values of its fields, by name. Raises `TelegramError`."""

    @abstractmethod
    def write(self, values: Mapping[str, Any]) -> int | bytes:
        """The raw form, from the values of all fields of the telegram. Raises `ValueError`."""

    def recoded(self, value_codes: ValueCodes) -> Self:
        """The same part with other codes for its listed values."""
        return self


class Field(Part):
    """One named value of a telegram."""

    kind: ClassVar[Literal["choice", "integer", "bytes", "list"]]
    values: tuple[str, ...] = ()
    """The names that a choice, or an item of a list, can take."""
    maximum: int = 0
    """The largest integer, or the most bytes or items."""
    size: int | None = None
    """The number of bytes, where it is fixed."""
    proper: "ProperCodes | None" = None
    """What each byte may hold, where the standard allows only some numbers."""

    def __init__(self, name: str, default: Any = None) -> None:
        self.name = name
        self.default = default
        """What is sent unless the sender gives a value; None if the sender must."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}>"

    @property
    def fields(self) -> tuple["Field", ...]:
        return (self,)

    def read(self, raw: Any) -> dict[str, Any]:
        return {self.name: self.to_value(raw)}

    def write(self, values: Mapping[str, Any]) -> int | bytes:
        return self.to_raw(values[self.name])

    def can_carry(self, value: Any) -> bool:
        try:
            self.to_raw(value)
        except ValueError:
            return False
        return True

    @abstractmethod
    def to_value(self, raw: Any) -> Any: ...

    @abstractmethod
    def to_raw(self, value: Any) -> int | bytes: ...


class Choice(Field):
    """A byte from a closed list of codes."""

    kind = "choice"

    def __init__(self, name: str, codes: Mapping[str, int], *, default: str | None = None) -> None:
        super().__init__(name, default)
        self.codes = dict(codes)
        self.values = tuple(codes)
        self._names = names_by_code(codes, 0xFF, f"code of {name}")

    def to_value(self, raw: int) -> str:
        if raw not in self._names:
            known = ", ".join(f"0x{code:02X} {value}" for code, value in self._names.items())
            raise TelegramError("value", f"{self.name} is 0x{raw:02X}, which is none of {known}")
        return self._names[raw]

    def to_raw(self, value: Any) -> int:
        if not isinstance(value, str) or value not in self.codes:
            raise ValueError(f"{self.name} cannot be {value!r}; use one of: {', '.join(self.values)}")
        return self.codes[value]

    def recoded(self, value_codes: ValueCodes) -> Self:
        changes = value_codes.get(self.name, {})
        codes = {value: changes.get(value, code) for value, code in self.codes.items()}
        return type(self)(self.name, codes, default=self.default)


class Nibbles(Part):
    """Two choices in one byte."""

    def __init__(self, high: Choice, low: Choice) -> None:
        for half in (high, low):
            names_by_code(half.codes, 0xF, f"code of {half.name}")
        self.name = f"{high.name}_and_{low.name}"
        self._high, self._low = high, low

    @property
    def fields(self) -> tuple[Field, ...]:
        return (self._high, self._low)

    def read(self, raw: int) -> dict[str, Any]:
        return self._high.read(raw >> 4) | self._low.read(raw & 0xF)

    def write(self, values: Mapping[str, Any]) -> int:
        return self._high.to_raw(values[self._high.name]) << 4 | self._low.to_raw(values[self._low.name])

    def recoded(self, value_codes: ValueCodes) -> Self:
        return type(self)(self._high.recoded(value_codes), self._low.recoded(value_codes))


class ChoiceList(Field):
    """A count, then as many bytes from a closed list of codes."""

    kind = "list"
    counted = True

    def __init__(self, name: str, codes: Mapping[str, int], *, maximum: int) -> None:
        super().__init__(name)
        self._item = Choice(name, codes)
        self.codes = self._item.codes
        self.values = self._item.values
        self.maximum = maximum

    def to_value(self, raw: bytes) -> list[str]:
        if len(raw) > self.maximum:
            raise TelegramError("value", f"{self.name} has {len(raw)} items; {self.maximum} is the most")
        return [self._item.to_value(code) for code in raw]

    def to_raw(self, value: Any) -> bytes:
        if not isinstance(value, list | tuple) or len(value) > self.maximum:
            raise ValueError(f"{self.name} must be a list of at most {self.maximum} items, not {value!r}")
        return bytes(map(self._item.to_raw, value))

    def recoded(self, value_codes: ValueCodes) -> Self:
        return type(self)(self.name, self._item.recoded(value_codes).codes, maximum=self.maximum)


class Integer(Field):
    """A byte that may hold any number."""

    kind = "integer"
    maximum = 0xFF

    def to_value(self, raw: int) -> int:
        return raw

    def to_raw(self, value: Any) -> int:
        if not _is_within(value, self.maximum):
            raise ValueError(f"{self.name} must be a whole number from 0 to {self.maximum}, not {value!r}")
        return int(value)


class Integer16(Integer):
    """Two bytes without a sign, in the order that the codec is set to."""

    width = 2
    maximum = 0xFFFF

    def wire(self, big_endian: bool) -> Any:
        return construct.Int16ub if big_endian else construct.Int16ul


class Bcd(Integer):
    """Four decimal digits in two bytes, the most significant first."""

    width = 2
    maximum = 9999

    def wire(self, big_endian: bool) -> Any:
        return construct.Int16ub

    def to_value(self, raw: int) -> int:
        digits = f"{raw:04X}"
        if not digits.isdecimal():
            raise TelegramError("value", f"{self.name} is 0x{digits}, which is not four decimal digits")
        return int(digits)

    def to_raw(self, value: Any) -> int:
        return int(str(super().to_raw(value)), 16)


class CountedBytes(Field):
    """A count, then as many opaque bytes. Users see them in hexadecimal."""

    kind = "bytes"
    counted = True

    def __init__(self, name: str, *, maximum: int, default: str | None = None) -> None:
        super().__init__(name, default)
        self.maximum = maximum

    def to_value(self, raw: bytes) -> str:
        if len(raw) > self.maximum:
            raise TelegramError("length", f"{self.name} has {len(raw)} bytes; {self.maximum} fit")
        return raw.hex()

    def to_raw(self, value: Any) -> bytes:
        raw = _from_hex(self.name, value)
        if len(raw) > self.maximum:
            raise ValueError(f"{self.name} has {len(raw)} bytes; {self.maximum} fit")
        return raw


class FixedBytes(Field):
    """A fixed number of opaque bytes. Users see them in hexadecimal."""

    kind = "bytes"

    def __init__(self, name: str, *, size: int, default: str | None = None) -> None:
        super().__init__(name, default)
        self.size = self.width = self.maximum = size

    def wire(self, big_endian: bool) -> Any:
        return construct.Bytes(self.width)

    def to_value(self, raw: bytes) -> str:
        return raw.hex()

    def to_raw(self, value: Any) -> bytes:
        raw = _from_hex(self.name, value)
        if len(raw) != self.width:
            raise ValueError(f"{self.name} must have {self.width} bytes, not {len(raw)}")
        return raw


class ProperCodes:
    """The numbers that a byte may hold, as runs with their first and last number."""

    def __init__(self, *runs: tuple[int, int]) -> None:
        self.codes: Sequence[int] = [code for first, last in runs for code in range(first, last + 1)]
        self._runs = runs
        self._members = frozenset(self.codes)

    def __contains__(self, code: int) -> bool:
        return code in self._members

    def __str__(self) -> str:
        return " or ".join(f"0x{first:02X} to 0x{last:02X}" for first, last in self._runs)


class RangedInteger(Integer):
    """A byte that may hold only some numbers."""

    proper: ProperCodes

    def __init__(self, name: str, proper: ProperCodes, *, default: int | None = None) -> None:
        super().__init__(name, default)
        self.proper = proper
        self.maximum = max(proper.codes)

    def to_value(self, raw: int) -> int:
        if raw not in self.proper:
            raise TelegramError("value", f"{self.name} is 0x{raw:02X}, but must be {self.proper}")
        return raw

    def to_raw(self, value: Any) -> int:
        if not _is_within(value, 0xFF) or value not in self.proper:
            raise ValueError(f"{self.name} must be a whole number from {self.proper}, not {value!r}")
        return int(value)


class RangedBytes(FixedBytes):
    """A fixed number of bytes, each of which may hold only some numbers."""

    proper: ProperCodes

    def __init__(self, name: str, proper: ProperCodes, *, size: int, default: str | None = None) -> None:
        super().__init__(name, size=size, default=default)
        self.proper = proper

    def to_value(self, raw: bytes) -> str:
        if why := self._why_improper(raw):
            raise TelegramError("value", why)
        return raw.hex()

    def to_raw(self, value: Any) -> bytes:
        raw = super().to_raw(value)
        if why := self._why_improper(raw):
            raise ValueError(why)
        return raw

    def _why_improper(self, raw: bytes) -> str | None:
        for number, code in enumerate(raw, 1):
            if code not in self.proper:
                return f"byte {number} of {self.name} is 0x{code:02X}, but must be {self.proper}"
        return None


def names_by_code(codes: Mapping[str, int], maximum: int, what: str) -> dict[int, str]:
    """Turn a table of codes round, refusing a code that is out of range or taken twice."""
    names: dict[int, str] = {}
    for name, code in codes.items():
        if not _is_within(code, maximum):
            raise ValueError(f"the {what} for {name} must be a number from 0 to 0x{maximum:X}, not {code!r}")
        if code in names:
            shown = f"0x{code:0{len(f'{maximum:X}')}X}"
            raise ValueError(f"{shown} is the {what} for both {names[code]} and {name}; change one of them")
        names[code] = name
    return names


def _is_within(value: Any, maximum: int) -> bool:
    return isinstance(value, int) and not isinstance(value, bool) and 0 <= value <= maximum


def _from_hex(name: str, value: Any) -> bytes:
    try:
        return bytes.fromhex(value)
    except (TypeError, ValueError):
        raise ValueError(f'{name} must be pairs of hexadecimal digits, like "c0de", not {value!r}') from None
