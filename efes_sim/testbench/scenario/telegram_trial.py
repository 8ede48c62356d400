"""Finds out whether a valid telegram can have some given fields, whatever its other fields are."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

from efes_protocol.telegrams import Layout, TelegramError
from efes_protocol.telegrams.fields import Field
from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends.telegram_check import read_telegram


class TelegramTrial:
    """Builds telegrams of one layout for an element or part, and hands them to the receiver's own check."""

    def __init__(self, spec: ElementSpec, name: str, sent_by: Side, layout: Layout) -> None:
        self.spec, self.name, self.sent_by, self.layout = spec, name, sent_by, layout
        self.own_id_field = "sender" if sent_by is Side.ELEMENT else "receiver"

    def why_impossible(self, fields: Mapping[str, Any]) -> str | None:
        """Return what is wrong with the fields, however the others are chosen."""
        first = None
        for others in self._other_fields():
            if (why := self._why_bad({**others, **fields})) is None:
                return None
            first = first or why
        return first

    def _other_fields(self) -> Iterator[dict[str, Any]]:
        """Yield enough choices of all fields to find a valid one in each built-in kind."""
        spec, fields = self.spec, self.layout.fields
        usual = {field.name: _any_value(field) for field in fields}
        command_presets = partial(spec.kind.command_presets, spec.settings)
        presets = [preset for name in spec.codec.layouts for preset in command_presets(name).values()]
        for preset in (*presets, {}):
            yield usual | {label: value for label, value in preset.items() if label in usual}
        for field in fields:
            if field.kind == "choice":
                yield from (usual | {field.name: value} for value in field.values)
            elif field.kind == "list":
                yield from (usual | {field.name: [field.values[0]] * n} for n in range(field.maximum + 1))

    def _why_bad(self, fields: dict[str, Any]) -> str | None:
        spec = self.spec
        sender, receiver = spec.header_ids(self.layout.name, self.sent_by, self.name)
        sender, receiver = fields.pop("sender", sender), fields.pop("receiver", receiver)
        try:
            data = spec.codec.encode(self.layout.name, sender, receiver, fields)
        except ValueError as error:
            return str(error)
        reading = read_telegram(spec, self.sent_by, data)
        return reading.why if isinstance(reading, TelegramError) else None


def _any_value(field: Field) -> Any:
    if field.default is not None:
        return field.default
    match field.kind:
        case "choice":
            return field.values[0]
        case "integer":
            return field.maximum
        case "bytes":
            return "00" * (field.size or 0)
        case "list":
            return []
