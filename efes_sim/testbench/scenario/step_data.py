"""Steps as plain data, for the code that writes scenarios: planners, the shrinker and the recorder."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from efes_sim.base.files import format_duration
from efes_sim.base.files.doubts import has_ambiguous_dot, with_clear_dot

StepData: TypeAlias = dict[str, Any]
"""A step as it stands in a file: one keyword with its body, such as `{"wait": "2s"}`."""

# The keys under which a step names its target. The first that a step has is the one that counts.
_TARGET_KEYS = ("element", "link", "primary", "secondary", "mdm", "to", "from")


def wait_step(duration: int) -> StepData:
    text = format_duration(duration)
    if has_ambiguous_dot(number := text.removesuffix("ms")):  # Reading it back would give a warning.
        text = f"{with_clear_dot(number)}ms"
    return {"wait": text}


def ids_in(step: Mapping[str, Any]) -> list[str]:
    """Return the ids of the elements or parts that a step names: its target, or the sections of a train."""
    (body,) = step.values()
    if not isinstance(body, Mapping):
        return []
    targets = [body[key] for key in _TARGET_KEYS if key in body]
    sections = body.get("sections", [])
    if not isinstance(sections, list | tuple):
        sections = [sections]
    return [str(name) for name in (*targets[:1], *sections)]
