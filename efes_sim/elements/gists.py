"""Puts a telegram into a few words, such as "occupied", by what its kind of element declares."""

from typing import Any

from efes_protocol.telegrams import Layout
from efes_protocol.telegrams.light_signal import NOT_APPLICABLE
from efes_sim.elements.behaviour import Fields
from efes_sim.elements.registry import BUILT_IN, GIST_FIELD, KindClass


def telegram_gist(kind: KindClass, settings: Any, layout: Layout, fields: Fields) -> str:
    """Return what a valid telegram means. The text is empty if its name says all."""
    if layout.generic:
        return ""
    if kind.track_role == "signal" and "basic_aspect" in fields:
        return _gist_of_fields(kind, settings, fields)
    template = kind.telegram_gists.get(layout.name, _standard_kind(kind).telegram_gists.get(layout.name))
    if template is None:
        template = next((f"{{{field.name}}}" for field in layout.fields if field.kind == "choice"), "")
    return GIST_FIELD.sub(lambda match: str(fields.get(match[1], "")).replace("_", " "), template)


def aspect_gist(meaning: str, aspect: str) -> str:
    """Return what an aspect tells a driver, and its name if that is another word: "proceed (Hp1)"."""
    words = meaning.replace("_", " ")
    return words if aspect == meaning else f"{words} ({aspect})"


def applicable_values(kind: KindClass, settings: Any, values: Fields) -> Fields:
    """Return fields or variables without those whose code says that they do not apply."""
    return _standard_kind(kind).without_unused(settings, values)


def _gist_of_fields(kind: KindClass, settings: Any, fields: Fields) -> str:
    aspect = "dark" if fields.get("dark") == "dark" else kind.aspect_name(settings, fields)
    if aspect is None:
        aspect = "no aspect" if fields["basic_aspect"] == NOT_APPLICABLE else "unknown aspect"
    return aspect_gist(kind.meaning_of(settings, fields), aspect)


def _standard_kind(kind: KindClass) -> KindClass:
    """Return the built-in kind that has the same telegrams, or else the kind itself."""
    interface = getattr(kind, "interface", None)
    if interface is None:
        return kind
    return next((each for each in BUILT_IN.values() if getattr(each, "interface", None) is interface), kind)
