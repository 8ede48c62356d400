"""Lets users who hold an interface specification replace our message types and value codes."""

from collections.abc import Mapping
from dataclasses import replace

from efes_protocol.telegrams.fields import ValueCodes
from efes_protocol.telegrams.layout import Layout


def overridden(
    layouts: Mapping[str, Layout], message_types: Mapping[str, int], value_codes: ValueCodes
) -> dict[str, Layout]:
    """The layouts with other codes. A value's code changes in every telegram that has the field."""
    for name in message_types:
        if name not in layouts:
            raise ValueError(f"there is no telegram {name!r} to give a type; there are: {', '.join(layouts)}")
    _check_value_names(layouts, value_codes)
    return {
        name: replace(
            layout,
            message_type=message_types.get(name, layout.message_type),
            parts=tuple(part.recoded(value_codes) for part in layout.parts),
        )
        for name, layout in layouts.items()
    }


def _check_value_names(layouts: Mapping[str, Layout], value_codes: ValueCodes) -> None:
    listed: dict[str, dict[str, None]] = {}
    for layout in layouts.values():
        for field in layout.fields:
            if field.values:
                listed.setdefault(field.name, {}).update(dict.fromkeys(field.values))
    for name, codes in value_codes.items():
        if name not in listed:
            raise ValueError(f"there is no field {name!r} with listed values; there are: {', '.join(listed)}")
        for value in codes:
            if value not in listed[name]:
                raise ValueError(f"{name} has no value {value!r}; it has: {', '.join(listed[name])}")
