"""Runs the YAML parser and builds the tree. The limits are checked before anything is expanded."""

import re
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from efes_sim.base.files.durations import UNIT_PATTERN
from efes_sim.base.files.errors import InputError, Place, Problem, describe, suggest
from efes_sim.base.files.keys import Overridden
from efes_sim.base.files.source import Source
from efes_sim.base.files.tree import (
    MAX_CHARACTERS,
    MAX_DEPTH,
    MAX_NODES,
    TOO_DEEP,
    TOO_LONG,
    TOO_MANY,
    TreeNode,
)

_EMPTY = frozenset({"", "~", "null", "Null", "NULL"})
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "map", "seq")}
_WHOLE_PART = re.compile(rf"[-+]?(PT)?(\d+ *({UNIT_PATTERN}) *)*\d+", re.IGNORECASE)
_DECIMALS = re.compile(rf"\d+ *({UNIT_PATTERN}|%|[kcm]m|km/h|m/s2?)?", re.IGNORECASE)
# Without a unit, [1,5] is two numbers. And [1,2d] is two names or two bytes.
_ITEM_OF_ITS_OWN = re.compile(r"\d+ *[dm]?", re.IGNORECASE)
_BLOCK_HEADER = re.compile(r"(?:^|\s)[|>]\d?(?P<chomping>[-+]?)\d?(?:\s|$)")
_MOST_WORDS_SHOWN = 8
_MOST_PROBLEMS = 100
_QUOTE_IT = "If this is meant as text, put it in quotes."
# The parser lets these out for an impossible escape or %YAML directive.
_PARSER_FAILURES = (YAMLError, ValueError, OverflowError, AssertionError)
# The slow parser would take minutes to reach a limit in a large file.
_MOST_CHARACTERS_FOR_THE_SLOW_PARSER = 256 * 1024
_INDENT = "Indent the keys of one mapping, and the dashes of one list, by the same number of spaces."
_QUOTE = "If this is meant as text, put it in single quotes."


class _Complaint(NamedTuple):
    """An error of the parser, and our words for it. The parser gives no codes, only messages."""

    words: str
    message: str
    hint: str
    # Whether the mistake is where the construct began, rather than where the parser gave up.
    is_at_start: bool = False


_COMPLAINTS = [
    _Complaint("'\\t'", "YAML does not allow a tab here", "Replace the tab with spaces."),
    _Complaint("double-quoted scalar", "a backslash starts an escape in double quotes", _QUOTE),
    _Complaint("quoted scalar", "this quote is never closed", "Add the closing quote.", is_at_start=True),
    _Complaint(
        "flow mapping",
        'this "{" is not closed, or a comma is missing in it',
        "Write {a: 1, b: 2}.",
        is_at_start=True,
    ),
    _Complaint(
        "flow sequence",
        'this "[" is not closed, or a comma is missing in it',
        "Write [a, b].",
        is_at_start=True,
    ),
    _Complaint(
        "could not find expected ':'",
        "a colon is missing",
        'Write "key: value", with the space.',
        is_at_start=True,
    ),
    _Complaint(
        "mapping values are not allowed",
        "a key cannot start here",
        'Check the indentation, and that the line above has its ": ". Put text that holds ": " in quotes.',
    ),
    _Complaint(
        "found unexpected ':'", "in a file of over 256 KiB, a value with a colon needs quotes", _QUOTE
    ),
    _Complaint("did not find expected key", "this does not line up with what is above it", _INDENT),
    _Complaint("expected <block end>", "this does not line up with what is above it", _INDENT),
    _Complaint("expected '<document start>'", "this does not line up with what is above it", _INDENT),
    _Complaint("sequence entries are not allowed", "a list cannot start here", "Start it on a new line."),
    _Complaint("cannot start any token", "a value cannot start with this character", _QUOTE),
    _Complaint("expected the node content", "a value is missing here", "Check the commas and brackets."),
]


class _Anchor(NamedTuple):
    node: TreeNode
    # How many nodes it has, how many characters, and how many levels.
    size: int
    characters: int
    height: int


class Composer:
    """Builds the tree from the events of the parser.

    Mistakes that leave the rest readable go to `problems`. The others raise InputError.
    """

    def __init__(self, source: Source, stream: Iterator[Any]) -> None:
        self.problems: list[Problem] = []
        self._source = source
        self._stream = stream
        self._count = 0
        self._characters = 0
        self._deepest = 0
        # An anchor is None while its node is still being read.
        self._anchors: dict[str, _Anchor | None] = {}

    def document(self) -> TreeNode:
        root = TreeNode(None)
        for event in self._stream:
            if isinstance(event, events.DocumentStartEvent):
                node = self._node(next(self._stream), 0)
                if root.data is None:
                    root = node
                elif node.data is not None:
                    hint = 'Remove the "---", or move what follows it to a file of its own.'
                    raise self._refusal(_at(event), "a second document starts here", hint)
        return root

    def _node(self, event: Any, depth: int, *, is_key: bool = False) -> TreeNode:
        node = _at(event)
        if type(event) is events.AliasEvent:
            return self._alias(event.anchor, node, depth)
        if event.ctag is not None and event.tag not in _TAGS:
            self._report(node, f"YAML tags such as {describe(event.tag)} have no meaning here", _QUOTE_IT)
        if event.anchor is None:
            self._fill(node, event, depth, is_key)
            return node
        self._anchors[event.anchor], node.is_anchored = None, True
        count, characters, deepest, self._deepest = self._count, self._characters, self._deepest, depth
        self._fill(node, event, depth, is_key)
        self._anchors[event.anchor] = _Anchor(
            node, self._count - count, self._characters - characters, self._deepest - depth
        )
        self._deepest = max(deepest, self._deepest)
        return node

    def _fill(self, node: TreeNode, event: Any, depth: int, is_key: bool) -> None:
        if type(event) is events.ScalarEvent:
            self._grow(node, 1, depth, len(event.value))
            node.style, node.end = event.style or "", (event.end_mark.line, event.end_mark.column)
            if is_key or event.value not in _EMPTY or event.style or event.ctag is not None:
                node.data, node.given = unicodedata.normalize("NFC", event.value), event.value
            return
        self._grow(node, 1, depth + 1)
        node.width = max(1, len(self._source.lines[node.line]) - node.column)
        if type(event) is events.MappingStartEvent:
            end = self._mapping(node, depth + 1)
        else:
            end = self._sequence(node, depth + 1)
        if event.flow_style and end.end_mark.line == node.line:
            node.width = end.end_mark.column - node.column

    def _alias(self, name: str, place: TreeNode, depth: int) -> TreeNode:
        if name not in self._anchors:
            hint = suggest(name, self._anchors) if self._anchors else _QUOTE_IT
            raise self._refusal(place, f"there is no anchor {describe(name)} above this alias", hint)
        anchored = self._anchors[name]
        if anchored is None:
            raise self._refusal(place, f"the alias {describe(name)} is recursive: it is part of its anchor")
        self._grow(place, anchored.size, depth + anchored.height, anchored.characters)
        return anchored.node

    def _grow(self, place: TreeNode, count: int, depth: int, characters: int = 0) -> None:
        self._count += count
        if self._count > MAX_NODES:
            raise self._refusal(place, TOO_MANY)
        self._characters += characters
        if self._characters > MAX_CHARACTERS:
            raise self._refusal(
                place, TOO_LONG, "Use the alias less often, or shorten the text of its anchor."
            )
        if depth > self._deepest:
            self._deepest = depth
            if depth > MAX_DEPTH:
                raise self._refusal(place, TOO_DEEP)

    def _sequence(self, node: TreeNode, depth: int) -> Any:
        node.data, node.items = [], []
        items: list[TreeNode] = []
        while type(event := next(self._stream)) is not events.SequenceEndEvent:
            item = self._node(event, depth)
            if items and _split_at_comma(items[-1], item) and not _ITEM_OF_ITS_OWN.fullmatch(item.data):
                items[-1] = _joined(items[-1], item)
            else:
                items.append(item)
        for item in items:
            node.append(item)
        return event

    def _mapping(self, node: TreeNode, depth: int) -> Any:
        node.data, node.entries = {}, {}
        merged: list[TreeNode] = []
        last: tuple[TreeNode, TreeNode] | None = None
        while type(event := next(self._stream)) is not events.MappingEndEvent:
            key = self._node(event, depth, is_key=True)
            value = self._node(next(self._stream), depth)
            if not isinstance(key.data, str):
                self._report(key, f"a key must be plain text, but this is {describe(key.data)}", _QUOTE_IT)
            elif key.data == "<<" and not getattr(event, "style", None):
                merged += value.items if value.items is not None else [value]
            elif last and value.data is None and _split_at_comma(last[1], key):
                node.put(last[0], _joined(last[1], key))
            elif key.data in node.entries:
                hint = f"It is also on line {node.entries[key.data][0].line + 1}. Keep one of the two."
                self._report(key, f"the key {describe(key.data)} is given twice", hint)
            else:
                node.put(key, value)
                last = key, value
        for other in merged:
            self._merge(node, other)
        return event

    def _merge(self, node: TreeNode, other: TreeNode) -> None:
        if other.entries is None:
            self._report(other, f'"<<" merges mappings, not {describe(other.data)}', "Write <<: *anchor.")
            return
        present = {name.casefold() for name in node.data}
        for name, (key, value) in other.entries.items():
            if name not in node.data:
                overridden = name.casefold() in present
                node.put(
                    TreeNode(Overridden(name), key.line, key.column, key.width) if overridden else key, value
                )

    def _report(self, node: TreeNode, message: str, hint: str = "") -> None:
        self.problems.append(Problem(message, hint, self._source.place(node.line, node.column, node.width)))
        if len(self.problems) >= _MOST_PROBLEMS:  # A huge file could hold half a million.
            raise InputError(self.problems)

    def _refusal(self, node: TreeNode, message: str, hint: str = "") -> InputError:
        self._report(node, message, hint)
        return InputError(self.problems)


def _at(event: Any) -> TreeNode:
    start, end = event.start_mark, event.end_mark
    return TreeNode(
        None, start.line, start.column, end.column - start.column if end.line == start.line else 1
    )


def _split_at_comma(whole: TreeNode, decimals: TreeNode) -> bool:
    """Whether YAML took the decimal comma of `{within: 1,5s}` for a separator."""
    return (
        decimals.column == whole.column + whole.width + 1
        and decimals.line == whole.line
        and _unquoted(whole, _WHOLE_PART)
        and _unquoted(decimals, _DECIMALS)
    )


def _unquoted(node: TreeNode, pattern: re.Pattern[str]) -> bool:
    return isinstance(node.data, str) and len(node.data) == node.width and bool(pattern.fullmatch(node.data))


def _joined(whole: TreeNode, decimals: TreeNode) -> TreeNode:
    text, width = f"{whole.data},{decimals.data}", whole.width + 1 + decimals.width
    return TreeNode(text, whole.line, whole.column, width, style="", end=decimals.end)


def parse_yaml(source: Source) -> tuple[TreeNode, list[Problem]]:
    """Return the tree, and the mistakes that did not stop the reading."""
    try:
        return _compose_with_either(source)
    except MarkedYAMLError as error:
        raise InputError([_explain(error, source)]) from None
    except _PARSER_FAILURES as error:
        raise InputError([Problem(f"this is not valid YAML: {error}", "", Place(source.name))]) from None


def _compose_with_either(source: Source) -> tuple[TreeNode, list[Problem]]:
    """The compiled parser is many times faster, but refuses some valid YAML, such as {at: 1:30}."""
    try:
        return _compose(source, pure=False)
    except _PARSER_FAILURES:
        if sum(map(len, source.lines)) + len(source.lines) > _MOST_CHARACTERS_FOR_THE_SLOW_PARSER:
            raise
    try:
        return _compose(source, pure=True)
    except MarkedYAMLError:
        spaced = list(map(_with_spaces_for_tabs, source.lines))
        if spaced == source.lines:
            raise
    # The slow parser takes no tab between two words, or before a comment.
    return _compose(replace(source, lines=spaced), pure=True)


def _with_spaces_for_tabs(line: str) -> str:
    """A tab that indents stays, since nothing says how wide it is."""
    text = line.lstrip(" \t")
    indent = "" if text.startswith("#") else line.removesuffix(text)
    return indent + line.removeprefix(indent).replace("\t", " ")


def _compose(source: Source, *, pure: bool) -> tuple[TreeNode, list[Problem]]:
    composer = Composer(source, YAML(typ="safe", pure=pure).parse("\n".join(source.lines) + "\n"))
    with warnings.catch_warnings(action="ignore"):
        return composer.document(), composer.problems


def text_as_written(source: Source, node: TreeNode) -> str:
    """Return the value of a scalar with the white space and the letters that reading has tidied up."""
    lines = source.written[node.line : node.end[0] + 1]
    if node.data.strip("\n") and not all(_is_tidy(line) for line in lines):
        document = _block_alone(source, node) if node.style in ("|", ">") else _flow_alone(source, node)
        for pure in (False, True):
            with suppress(*_PARSER_FAILURES):
                stream = YAML(typ="safe", pure=pure).parse(document)
                return str([event.value for event in stream if type(event) is events.ScalarEvent][-1])
    return node.given or str(node.data)


def _is_tidy(line: str) -> bool:
    return line.isascii() and "\t" not in line and not line.endswith(" ")


def _indent(line: str) -> int:
    return len(line) - len(line.lstrip(" "))


def _flow_alone(source: Source, node: TreeNode) -> str:
    """Return a document that holds only this plain or quoted scalar."""
    last, end = node.end
    lines = [*source.written[node.line : last], source.written[last][:end]]
    rest = [
        " " + line[_indent(source.lines[node.line + 1 + index]) :] for index, line in enumerate(lines[1:])
    ]
    return "\n".join([f"text: {lines[0][node.column :]}", *rest, ""])


def _block_alone(source: Source, node: TreeNode) -> str:
    """Return a document that holds only this block scalar, indented by one space."""
    # The node starts at its anchor or its tag, which may stand on a line above.
    header, column = node.line, node.column
    while not (found := _BLOCK_HEADER.search(source.lines[header][column:])):
        header, column = header + 1, 0
    body = range(header + 1, node.end[0])
    first = next(source.lines[number] for number in body if source.lines[number])
    indent = _indent(first) - _indent(node.data.lstrip("\n"))
    lines = [f" {source.written[number][indent:]}\n" for number in body]
    return "".join([f"text: {node.style}1{found['chomping']}\n", *lines])


def encoding_warning(source: Source, root: TreeNode) -> Problem | None:
    """Show the words that depend on a guessed encoding. Those in comments do not matter."""
    doubtful = [node for node in _scalars(root, set()) if not node.data.isascii()]
    if not doubtful:
        return None
    words = dict.fromkeys(word for node in doubtful for word in node.data.split() if not word.isascii())
    shown = ", ".join(map(describe, list(words)[:_MOST_WORDS_SHOWN]))
    if len(words) > _MOST_WORDS_SHOWN:
        shown += f" and {len(words) - _MOST_WORDS_SHOWN:,} more"
    return Problem(
        f"this file is not in UTF-8, so it is read as Windows-1252, which gives {shown}",
        "Check these letters, and save the file in UTF-8.",
        source.place(doubtful[0].line, doubtful[0].column, doubtful[0].width),
        warning=True,
    )


def _scalars(node: TreeNode, seen: set[TreeNode]) -> Iterator[TreeNode]:
    """Yield each key and each value once, however many aliases it has."""
    if node in seen:
        return
    seen.add(node)
    if isinstance(node.data, str):
        yield node
    for child in node.items or chain.from_iterable((node.entries or {}).values()):
        yield from _scalars(child, seen)


def _explain(error: MarkedYAMLError, source: Source) -> Problem:
    complaint = f"{error.context} {error.problem}"
    mark = error.problem_mark or error.context_mark
    for known in _COMPLAINTS:
        if known.words in complaint:
            if known.is_at_start:
                mark = error.context_mark
            return Problem(known.message, known.hint, source.place(mark.line, mark.column))
    place = source.place(mark.line, mark.column) if mark else Place(source.name)
    return Problem(f"this is not valid YAML: {error.problem}", _QUOTE, place)
