"""Runs the YAML parser, and puts its complaints in plain words."""

import warnings

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from efes_sim.base.files.errors import InputError, Place, Problem
from efes_sim.base.files.source import Source
from efes_sim.base.files.tree import Node
from efes_sim.base.files.yaml_loader import Composer

# The parser lets these out for an impossible escape or %YAML directive.
_PARSER_FAILURES = (YAMLError, ValueError, OverflowError, AssertionError)
# The slow parser would take minutes to reach a limit in a large file.
_MOST_CHARACTERS_FOR_THE_SLOW_PARSER = 256 * 1024
_INDENT = "Indent the keys of one mapping, and the dashes of one list, by the same number of spaces."
_QUOTE = "If this is meant as text, put it in single quotes."

# Words of the parser's complaint, whether the mistake is where the construct began, our message and hint.
_COMPLAINTS = [
    ("'\\t'", False, "YAML does not allow a tab here", "Replace the tab with spaces."),
    ("double-quoted scalar", False, "a backslash starts an escape in double quotes", _QUOTE),
    ("quoted scalar", True, "this quote is never closed", "Add the closing quote."),
    ("flow mapping", True, 'this "{" is not closed, or a comma is missing in it', "Write {a: 1, b: 2}."),
    ("flow sequence", True, 'this "[" is not closed, or a comma is missing in it', "Write [a, b]."),
    ("could not find expected ':'", True, "a colon is missing", 'Write "key: value", with the space.'),
    (
        "mapping values are not allowed",
        False,
        "a key cannot start here",
        'Check the indentation, and that the line above has its ": ". Put text that holds ": " in quotes.',
    ),
    ("found unexpected ':'", False, "in a file of over 256 KiB, a value with a colon needs quotes", _QUOTE),
    ("did not find expected key", False, "this does not line up with what is above it", _INDENT),
    ("expected <block end>", False, "this does not line up with what is above it", _INDENT),
    ("expected '<document start>'", False, "this does not line up with what is above it", _INDENT),
    ("sequence entries are not allowed", False, "a list cannot start here", "Start it on a new line."),
    ("cannot start any token", False, "a value cannot start with this character", _QUOTE),
    ("expected the node content", False, "a value is missing here", "Check the commas and brackets."),
]


def parse_yaml(source: Source) -> tuple[Node, list[Problem]]:
    """The tree, and the mistakes that did not stop the reading."""
    try:
        return _compose_with_either(source)
    except MarkedYAMLError as error:
        raise InputError([_explain(error, source)]) from None
    except _PARSER_FAILURES as error:
        raise InputError([Problem(f"this is not valid YAML: {error}", "", Place(source.name))]) from None


def _compose_with_either(source: Source) -> tuple[Node, list[Problem]]:
    """The compiled parser is many times faster, but refuses some valid YAML, such as {at: 1:30}."""
    try:
        return _compose(source, pure=False)
    except _PARSER_FAILURES:
        if sum(map(len, source.lines)) + len(source.lines) > _MOST_CHARACTERS_FOR_THE_SLOW_PARSER:
            raise
    return _compose(source, pure=True)


def _compose(source: Source, *, pure: bool) -> tuple[Node, list[Problem]]:
    composer = Composer(source, YAML(typ="safe", pure=pure).parse("\n".join(source.lines) + "\n"))
    with warnings.catch_warnings(action="ignore"):
        return composer.document(), composer.problems


def _explain(error: MarkedYAMLError, source: Source) -> Problem:
    complaint = f"{error.context} {error.problem}"
    mark = error.problem_mark or error.context_mark
    for words, at_start, message, hint in _COMPLAINTS:
        if words in complaint:
            mark = error.context_mark if at_start else mark
            return Problem(message, hint, source.place(mark.line, mark.column))
    place = source.place(mark.line, mark.column) if mark else Place(source.name)
    return Problem(f"this is not valid YAML: {error.problem}", _QUOTE, place)
