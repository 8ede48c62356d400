"""Reads and writes the bytes after the header, for one layout."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from typing import Any, Final

from construct import Sequence

from efes_protocol.telegrams.errors import TelegramError
from efes_protocol.telegrams.header import HEADER_SIZE
from efes_protocol.telegrams.layout import Layout

# Most payloads take only a handful of values, however many elements send them.
_REMEMBERED_PAYLOADS: Final = 256


class Payload:
    """A compiled construct accepts short input and ignores a surplus, so lengths are checked here."""

    def __init__(self, layout: Layout, big_endian_integers: bool) -> None:
        self.layout = layout
        self.struct = Sequence(*(part.wire(big_endian_integers) for part in layout.parts))
        self._names = {field.name for field in layout.fields}
        self._defaults = {field.name: field.default for field in layout.fields if field.default is not None}
        self._build = lru_cache(_REMEMBERED_PAYLOADS)(self._build_afresh)
        # A list can be changed by whoever receives it, so it must not be handed out twice.
        has_list = any(field.kind == "list" for field in layout.fields)
        self._parse = lru_cache(0 if has_list else _REMEMBERED_PAYLOADS)(self._parse_afresh)

    @cached_property
    def _compiled(self) -> Any:
        return self.struct.compile()

    def check_length(self, data: bytes) -> None:
        """Raise a formal error unless `data` is exactly as long as the layout and its counts demand."""
        needed, reason = 0, ""
        for part in self.layout.parts:
            if part.counted and needed < len(data):
                reason = f" for a count of {data[needed]} in {part.name}"
                needed += data[needed]
            elif part.counted:
                reason = " or more"
            needed += part.width
        if needed != len(data):
            name = self.layout.name
            why = f"{name} has {HEADER_SIZE + len(data)} bytes, but needs {HEADER_SIZE + needed}{reason}"
            raise TelegramError("length", why, name)

    def parse(self, data: bytes) -> dict[str, Any]:
        """The values by field name. Raises `TelegramError`."""
        return self._parse(data).copy()

    def build(self, fields: Mapping[str, Any]) -> bytes:
        """The bytes for these values and the defaults of the others. Raises `ValueError`."""
        values = {**self._defaults, **fields}
        if values.keys() != self._names:
            raise ValueError(self._misfit(values))
        try:
            return self._build(*[part.write(values) for part in self.layout.parts])
        except ValueError as error:
            raise ValueError(f"in {self.layout.name}, {error}") from None

    def _parse_afresh(self, data: bytes) -> dict[str, Any]:
        self.check_length(data)
        layout = self.layout
        values: dict[str, Any] = {}
        try:
            raws = self._compiled.parse(data) if data else ()
            for part, raw in zip(layout.parts, raws, strict=True):
                values |= part.read(raw)
        except TelegramError as error:
            raise TelegramError(error.cause, f"in {layout.name}, {error.why}", layout.name) from None
        if layout.objection and (objection := layout.objection(values)):
            raise TelegramError("combination", f"in {layout.name}, {objection}", layout.name)
        return values

    def _build_afresh(self, *raws: int | bytes) -> bytes:
        return bytes(self._compiled.build(raws)) if raws else b""

    def _misfit(self, values: Mapping[str, Any]) -> str:
        names = [field.name for field in self.layout.fields]
        if unknown := [name for name in values if name not in names]:
            return f"{self.layout.name} has no field {unknown[0]!r}; it has: {', '.join(names) or 'none'}"
        return f"{self.layout.name} needs a value for {', '.join(n for n in names if n not in values)}"
