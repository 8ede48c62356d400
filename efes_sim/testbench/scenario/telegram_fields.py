"""Reads a telegram's name and fields from a step."""

from typing import Any

from efes_protocol.telegrams import Layout
from efes_sim.base.actions import read_value
from efes_sim.base.files import Identifier, Section
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends.field_types import field_type


def read_layout(section: Section, spec: ElementSpec, other_keys: tuple[str, ...]) -> Layout | None:
    entry = section.get("telegram")
    if entry is None:
        every_field = [field.name for layout in spec.codec.layouts.values() for field in layout.fields]
        section.fields(["telegram", "sender", "receiver", *other_keys, *every_field])
        section.missing(
            "telegram", 'this step needs "telegram"', f"{spec.id} has: {', '.join(spec.codec.layouts)}."
        )
        return None
    name = entry.choose(spec.codec.layouts, f"Baseline {spec.baseline} {spec.kind.kind} telegram")
    return spec.codec.layouts[name] if name else None


def read_fields(section: Section, layout: Layout, other_keys: tuple[str, ...]) -> dict[str, Any]:
    """The fields that the step gives, with `sender` and `receiver`. A faulty value is None."""
    types = {field.name: field_type(field) for field in layout.fields} | {
        "sender": Identifier,
        "receiver": Identifier,
    }
    given = section.fields([*types, "telegram", *other_keys], f"{layout.name} field or key")
    return {name: read_value(entry, types[name], name) for name, entry in given.items() if name in types}
