"""Steps as plain data, for the code that writes scenarios: planners, the shrinker and the recorder."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from efes_sim.base.files import format_duration, parse_duration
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


def action_in(step: Mapping[str, Any]) -> str | None:
    """Return the action of a `do` step."""
    action: str | None = step.get("do", {}).get("action")
    return action


def train_in(step: Mapping[str, Any]) -> str | None:
    """Return the name of the train on the layout that a step is about."""
    (body,) = step.values()
    return body.get("train") if isinstance(body, Mapping) else None


def join_waits(steps: Iterable[StepData]) -> list[StepData]:
    joined: list[StepData] = []
    for step in steps:
        if "wait" in step and joined and "wait" in joined[-1]:
            joined[-1] = wait_step(parse_duration(joined[-1]["wait"]) + parse_duration(step["wait"]))
        else:
            joined.append(step)
    return joined
