"""Reads the pattern of an `expect` or a `never`."""

from typing import Any

from efes_sim.files import Section
from efes_sim.nodes import node_class
from efes_sim.nodes.picture import PREFIX, UNKNOWN
from efes_sim.scenario.patterns import Pattern, RequirementPattern, StatePattern, TelegramPattern
from efes_sim.scenario.step import read_target
from efes_sim.scenario.telegram_fields import read_fields, read_layout
from efes_sim.sides import BOTH_SIDES, Side
from efes_sim.station import ElementSpec, Station
from efes_sim.vocabulary import ValueType, read_value


def variables_of(spec: ElementSpec, name: str) -> dict[str, ValueType]:
    return {
        label: value_type
        for side in BOTH_SIDES
        for label, value_type in node_class(spec, side).variables(spec, name).items()
    }


def read_pattern(section: Section, station: Station, timing_keys: tuple[str, ...]) -> Pattern | None:
    target = read_target(section, ("element", "from", "to"), station)
    if target is None:
        return None
    key, name, spec = target
    other_keys = (key, *timing_keys)
    if key != "element":
        return _read_telegram(
            section, spec, name, Side.ELEMENT if key == "from" else Side.INTERLOCKING, other_keys
        )
    if entry := section.get("requirement"):
        section.fields(("requirement", *other_keys))
        return RequirementPattern(spec.id, name, entry.parse(str) or "")
    if entry := section.get("telegram"):
        hint = f'Write "from: {name}" or "to: {name}" in place of "element".'
        entry.error("a telegram needs a direction", hint, at_key=True)
        return None
    return _read_state(section, spec, name, other_keys)


def _read_telegram(
    section: Section, spec: ElementSpec, name: str, sent_by: Side, other_keys: tuple[str, ...]
) -> Pattern | None:
    error = entry.choose(("formal", "content"), "error class") if (entry := section.get("error")) else None
    other_keys += ("error",)
    if not section.without(*other_keys).data:
        return TelegramPattern(spec.id, name, sent_by, None, {}, error)
    layout = read_layout(section, spec, other_keys)
    if layout is None:
        return None
    fields = read_fields(section, layout, other_keys)
    if error and fields:
        section.at("error").error(
            "a bad telegram has no fields to compare", "Leave the fields out.", at_key=True
        )
    return TelegramPattern(spec.id, name, sent_by, layout.name, fields, error)


def _read_state(
    section: Section, spec: ElementSpec, name: str, other_keys: tuple[str, ...]
) -> Pattern | None:
    types = variables_of(spec, name)
    picture = {label.removeprefix(PREFIX): each for label, each in types.items() if label.startswith(PREFIX)}
    plain = [label for label in types if not label.startswith(PREFIX)]
    given = section.fields([*plain, "picture", "requirement", *other_keys], "variable or key")
    values = {
        label: read_value(entry, types[label], label) for label, entry in given.items() if label in plain
    }
    if "picture" in given:
        for label, entry in given["picture"].fields(picture, "reported field").items():
            values[PREFIX + label] = _read_picture_value(entry, picture[label], label)
    if not section.without("picture", *other_keys).data and not (
        "picture" in given and given["picture"].data
    ):
        section.error("this step names nothing to look for", f"Add one of: {', '.join(plain)}, picture.")
    return StatePattern(spec.id, name, values)


def _read_picture_value(entry: Section, value_type: ValueType, label: str) -> Any:
    if isinstance(entry.data, str) and entry.data.casefold() == UNKNOWN:
        return UNKNOWN
    return read_value(entry, (*value_type, UNKNOWN) if isinstance(value_type, tuple) else value_type, label)
