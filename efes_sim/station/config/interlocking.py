"""The key `interlocking` of a station file: its id, its reaction time, and the lines that operate it."""

import re
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Annotated, TypeAlias

from pydantic import AfterValidator

from efes_protocol.units import SECOND
from efes_sim.base.files import Duration, Identifier, Model, PositiveDuration

DEFAULT_REACTION_TIME = SECOND
DEFAULT_RELEASE_TIME = 60 * SECOND
LONGEST_LINE = 8192
"""In bytes, for each line that efes-sim and a program exchange."""

PLACEHOLDERS = {
    "set_route": ("entry", "exit", "route"),
    "cancel_route": ("entry", "exit", "route"),
    "move_point": ("point", "position"),
    "force_clear": ("section",),
    "reset_severe_error": ("element",),
}

# Other braces stay as they are, so a line may be JSON.
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
# All that some language's way of reading lines takes for the end of one.
_LINE_END = re.compile("[\0\n\r\v\f\x1c-\x1e\x85\u2028\u2029]")
_LONGEST_TEXT = LONGEST_LINE - len("command ")


def one_line(text: str) -> str:
    """Return the text if it can be handed to a program as one line. Raises ValueError."""
    if _LINE_END.search(text):
        raise ValueError("a line for the program cannot hold a line break or a null character")
    try:
        size = len(text.encode())
    except UnicodeEncodeError:
        raise ValueError("a line for the program must be valid Unicode text") from None
    if size > _LONGEST_TEXT:
        raise ValueError(f"the limit is 8 KiB for a line to the program, and this one has {size:,} bytes")
    return text


def placeholders_in(template: str) -> list[str]:
    return _PLACEHOLDER.findall(template)


def fill(template: str, values: Mapping[str, str]) -> str:
    """Return the line with each placeholder replaced. The values are not searched for placeholders."""
    return _PLACEHOLDER.sub(lambda match: values[match[1]], template)


def pattern_of(template: str, choices: Mapping[str, Iterable[str]]) -> re.Pattern[str]:
    """Return the pattern of the lines that `fill` makes. Its groups are named after the placeholders.

    A placeholder among the `choices` matches only those values. Any other matches any text.
    """
    pieces, seen = _PLACEHOLDER.split(template), set()
    for index, piece in enumerate(pieces):
        if index % 2 == 0:
            pieces[index] = re.escape(piece)
        else:
            values = "|".join(map(re.escape, choices.get(piece, ()))) or ".+?"
            pieces[index] = f"(?P={piece})" if piece in seen else f"(?P<{piece}>{values})"
            seen.add(piece)
    return re.compile("".join(pieces))


def _template(action: str, text: str) -> str:
    if not text.strip():
        raise ValueError("this line is empty. Write what your program understands, or leave the key out")
    for name in placeholders_in(one_line(text)):
        if name not in PLACEHOLDERS[action]:
            known = ", ".join(f"{{{each}}}" for each in PLACEHOLDERS[action])
            raise ValueError(f"{action} has no value {{{name}}}. It has: {known}")
    return text


OneLine: TypeAlias = Annotated[str, AfterValidator(one_line)]


class Commands(Model):
    """The lines that your interlocking understands. Each is optional."""

    set_route: Annotated[str, AfterValidator(partial(_template, "set_route"))] | None = None
    """Sets a route. It may hold {entry}, {exit} and {route}."""
    cancel_route: Annotated[str, AfterValidator(partial(_template, "cancel_route"))] | None = None
    """Cancels a route. It may hold {entry}, {exit} and {route}."""
    move_point: Annotated[str, AfterValidator(partial(_template, "move_point"))] | None = None
    """Moves one point. It may hold {point} and {position}."""
    force_clear: Annotated[str, AfterValidator(partial(_template, "force_clear"))] | None = None
    """Forces a section clear. It may hold {section}."""
    reset_severe_error: Annotated[str, AfterValidator(partial(_template, "reset_severe_error"))] | None = None
    """Lets a connection leave IMPERMISSIBLE. It may hold {element}."""


class InterlockingSettings(Model):
    id: Identifier = "EIL01"
    """The interlocking's identifier in telegrams."""
    reaction_time: PositiveDuration = DEFAULT_REACTION_TIME
    """How long your program may take to answer a telegram."""
    release_time: PositiveDuration = DEFAULT_RELEASE_TIME
    """With a layout: how long a cancelled route stays locked before an approaching train."""
    cycle: Duration = 0
    """With a layout: the built-in route logic acts only at these intervals. With 0, it acts at once."""
    commands: Commands = Commands()
    """The lines that operate your interlocking."""
