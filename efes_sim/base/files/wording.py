"""The phrases that messages about input share."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

_LONGEST_QUOTE = 60
_LONGEST_LIST = 16


def printable(text: str) -> str:
    """Escape whatever a terminal would obey or hide, line breaks included."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def as_text(scalar: object) -> str:
    """A scalar as it would be typed in a file."""
    if isinstance(scalar, bool):
        return "true" if scalar else "false"
    return str(scalar)


def shorten(text: str) -> str:
    return printable(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 3] + "...")


def describe(value: object) -> str:
    """What the user gave, for a sentence: a quoted scalar, "a list", and so on."""
    if value is None:
        return "an empty value"
    if isinstance(value, Mapping):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    return f'"{shorten(as_text(value))}"'


def expected(what: str, found: object) -> str:
    return f"expected {what}, but found {describe(found)}"


def nearest(word: str, options: Iterable[str]) -> str | None:
    """The option that `word` is most likely a slip for."""
    word = word.casefold()[: 2 * _LONGEST_QUOTE]
    folded = {option.casefold(): option for option in options}
    close = get_close_matches(word, folded, n=1, cutoff=0.6)
    if not close and len(word) >= 3:
        close = [option for option in folded if word in option]
    return folded[close[0]] if close else None


def suggest(word: str, options: Iterable[str]) -> str:
    """The way out for an unknown name: `Did you mean "right"? Choose from: left, right.`"""
    names = list(options)
    if not names:
        return "There is none to choose from here."
    guess = nearest(word, names)
    question = "" if guess is None else f"Did you mean {describe(guess)}? "
    listed = ", ".join(map(shorten, names[:_LONGEST_LIST]))
    rest = f" and {len(names) - _LONGEST_LIST:,} more" if len(names) > _LONGEST_LIST else ""
    return f"{question}Choose from: {listed}{rest}."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
