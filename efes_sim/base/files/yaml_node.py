"""A place in a document, from which a reader takes values and to which it pins mistakes."""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, overload

from efes_sim.base.files.doubts import Doubt
from efes_sim.base.files.errors import (
    InputError,
    Place,
    Problem,
    as_text,
    describe,
    expected,
    in_order,
    mapping_hint,
    suggest,
)
from efes_sim.base.files.inputs import note_input
from efes_sim.base.files.keys import BadKey, Overridden, is_extension, is_ignored, match_keys, spellings
from efes_sim.base.files.source import Source, missing_file, open_source
from efes_sim.base.files.tree import DataTree, TreeNode

_T = TypeVar("_T")

# Finding the nearest of 20,000 names for each of 20,000 mistakes would take an hour.
_MOST_COMPARISONS = 200_000


@dataclass(slots=True)
class _Problems:
    """The mistakes found so far in a document and in the files that it includes."""

    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    # The warnings about an encoding. They are shown with the errors too, which they may explain.
    guesses: list[Problem] = field(default_factory=list)


def read(path: Path) -> "YamlNode":
    """Return the root of a YAML file. An unreadable file raises InputError; other mistakes wait."""
    return _read(path, _Problems())


def from_data(data: object, name: str, folder: Path | None = None) -> "YamlNode":
    """Return the root of JSON or Python data. It may name files only if it is given a `folder`."""
    return YamlNode(Source(name, folder), _Problems(), DataTree(name).build(data))


def _read(path: Path, problems: _Problems) -> "YamlNode":
    from efes_sim.base.files.yaml_loader import encoding_warning, parse_yaml

    source = open_source(Path(path))
    root, errors = parse_yaml(source)
    problems.errors += errors
    if source.is_encoding_guessed and (warning := encoding_warning(source, root)):
        problems.warnings.append(warning)
        problems.guesses.append(warning)
    return YamlNode(source, problems, root)


@dataclass(slots=True, eq=False, repr=False)
class YamlNode:
    """A value in a user's file, together with its line and column.

    A reader walks the document with `get`, `fields` and `items`, and gives values their types with `parse`
    and `choose`. It reports a mistake with `error` on the node that is wrong. Mistakes are collected rather
    than raised, so that `finish` can show them all at once.
    """

    _source: Source
    _problems: _Problems
    _node: TreeNode
    _key: TreeNode | None = None
    _path: tuple[str | int, ...] = ()

    def __repr__(self) -> str:
        return f"<YamlNode {self.place}>"

    @property
    def data(self) -> Any:
        """Plain dicts, lists and scalars. They are shared, so do not change them."""
        return self._node.data

    @property
    def key(self) -> str | None:
        """The nearest key above this value."""
        return next((step for step in reversed(self._path) if isinstance(step, str)), None)

    @property
    def folder(self) -> Path | None:
        """Where relative file names start; None if this input may not name files."""
        return self._source.folder

    @property
    def place(self) -> str:
        return str(self._place())

    @property
    def line(self) -> int:
        """Counted from 1; 0 for data that came from no file."""
        return self._place().line

    @property
    def has_anchor(self) -> bool:
        """Whether the value of this key sets an anchor. An alias stands after its value, and sets none."""
        node, key = self._node, self._key
        return node.is_anchored and key is not None and (node.line, node.column) > (key.line, key.column)

    @property
    def failed(self) -> bool:
        """Whether there is an error anywhere in the document."""
        return bool(self._problems.errors)

    @property
    def warnings(self) -> list[Problem]:
        return in_order(self._problems.warnings)

    def error(self, message: str, hint: str = "", *, at_key: bool = False) -> None:
        self._problems.errors.append(Problem(message, hint, self._place(at_key)))

    def warn(self, message: str, hint: str = "", *, at_key: bool = False) -> None:
        self._problems.warnings.append(Problem(message, hint, self._place(at_key), warning=True))

    def adopt_warnings(self, other: "YamlNode") -> None:
        """Show the warnings of another document with those of this one."""
        self._problems.warnings += other.warnings

    def missing(self, key: str, message: str, hint: str = "") -> None:
        """Report a required key as absent or empty. If it is only misspelt, that is the one mistake."""
        if self.get(key) is None and (typed := self.find_misspelling(key)):
            entry = self._entry(typed)
            if not self._has_error(entry._place(at_key=True)):
                entry.error(*BadKey(typed, [key]).explain(), at_key=True)
        elif self._node.entries is not None or not self._has_error(self._place()):
            self.at(key).error(message, hint)

    def find_misspelling(self, key: str) -> str | None:
        """Return the key of this mapping that is `key`, or nearly so."""
        typed = {name.casefold(): name for name in self._node.entries or () if not is_extension(name)}
        return next((typed[near] for near in get_close_matches(key.casefold(), typed, 1, 0.75)), None)

    def _has_error(self, place: Place) -> bool:
        # Only the latest, to keep a file with thousands of mistakes quick.
        return any(problem.place == place for problem in self._problems.errors[-50:])

    def finish(self) -> None:
        """Raise InputError if the document has errors."""
        if self.failed:
            raise InputError(self._problems.errors + self._problems.guesses)

    def entries(self) -> dict[str, "YamlNode"]:
        """Return the values of this mapping by their exact keys."""
        if self._node.entries is None and self.data is not None:
            self.error(expected("a mapping", self.data), mapping_hint(self.data))
        return {key: self._entry(key) for key in self._node.entries or ()}

    def items(self) -> list["YamlNode"]:
        if self._node.items is None and self.data is not None:
            self.error(expected("a list", self.data), 'Start each item with "- ", or write [a, b].')
        return [self._item(index) for index in range(len(self._node.items or ()))]

    def fields(self, known: Iterable[str], what: str = "key") -> dict[str, "YamlNode"]:
        """Return the values of this mapping by the `known` spelling of each key.

        Other keys are errors, unless they start with `x-`.
        """
        entries, found = self.entries(), {}
        for key, name in match_keys(entries, spellings(known)):
            if isinstance(name, BadKey):
                entries[key].error(*name.explain(what), at_key=True)
            else:
                found[name] = entries[key]
        return found

    def get(self, key: str) -> "YamlNode | None":
        """Return the value of a key in any letter case, if this is a mapping that has it."""
        entries, folded = self._node.entries or {}, key.casefold()
        if key in entries and not isinstance(entries[key][0].data, Overridden):
            return self._entry(key)
        return next((self._entry(typed) for typed in entries if typed.casefold() == folded), None)

    def at(self, *path: str | int) -> "YamlNode":
        """Return the node that these keys and indexes lead to, or the last one on the way that exists."""
        if not path:
            return self
        step, count = path[0], len(self._node.items or ())
        if isinstance(step, int) and -count <= step < count:
            return self._item(step % count).at(*path[1:])
        child = self.get(str(step))
        return self if child is None else child.at(*path[1:])

    def without(self, *keys: str) -> "YamlNode":
        """Return this mapping without some keys, in any letter case."""
        if self._node.entries is None:
            return self
        known = spellings(keys)
        for key, name in match_keys(self._node.entries, known):
            if isinstance(name, BadKey) and name.twin is not None:
                self._entry(key).error(*name.explain(), at_key=True)
        return self._keeping(lambda key: key.casefold() not in known)

    def without_extensions(self, known: Collection[str] = ()) -> "YamlNode":
        """Return this mapping without the `x-` keys that `fields` ignores beside the `known` ones."""
        return self._keeping(lambda key: not is_ignored(key, known))

    def _keeping(self, is_kept: Callable[[str], bool]) -> "YamlNode":
        if self._node.entries is None:
            return self
        node = TreeNode({}, self._node.line, self._node.column, self._node.width, entries={})
        for key, entry in self._node.entries.items():
            if is_kept(key):
                node.put(*entry)
        return YamlNode(self._source, self._problems, node, self._key, self._path)

    def choose(self, options: Iterable[str], what: str, *, exact: bool = False) -> str | None:
        """Return the option that this scalar names, in any letter case unless `exact`."""
        names = options if isinstance(options, Collection) else list(options)
        if not self._is_scalar():
            self.error(expected(f"one {what}", self.data), suggest("", names))
            return None
        text = as_text(self.data)
        if text in names:
            return text
        found = None if exact else spellings(names).get(text.casefold())
        if found is None:
            affordable = len(self._problems.errors) * len(names) < _MOST_COMPARISONS
            self.error(f"there is no {what} {describe(text)}", suggest(text, names) if affordable else "")
        return found

    @overload
    def parse(self, annotation: type[_T], context: Any = None) -> _T | None: ...
    @overload
    def parse(self, annotation: object, context: Any = None) -> Any: ...
    def parse(self, annotation: object, context: Any = None) -> Any:
        """Return this value as a Model or another type that pydantic knows, or None after a mistake."""
        from efes_sim.base.files.validation import validate

        value, doubts = validate(self, annotation, context)
        self.warn_of(doubts)
        return value

    def warn_of(self, doubts: Iterable[Doubt]) -> None:
        """Give each doubt as a warning at its key or value, which is somewhere below this node."""
        by_text: dict[int, list[Doubt]] = {}
        for doubt in doubts:
            by_text.setdefault(id(doubt.text), []).append(doubt)
        for scalar in self._scalars() if by_text else ():
            for doubt in by_text.get(id(scalar.data), ()):
                if scalar._is_written_as(doubt.only_if):
                    scalar.warn(doubt.message, doubt.hint)
                    break

    def _scalars(self) -> Iterator["YamlNode"]:
        if self._is_scalar():
            yield self
        for name, (key, _) in (self._node.entries or {}).items():
            yield YamlNode(self._source, self._problems, key, None, (*self._path, name))
            yield from self._entry(name)._scalars()
        for index in range(len(self._node.items or ())):
            yield from self._item(index)._scalars()

    def _is_written_as(self, form: str | None) -> bool:
        if form is None:
            return True
        return self._node.style == "" and (form == "unquoted" or self._node.end[0] > self._node.line)

    def text_as_written(self) -> str | None:
        """Return this scalar with its trailing spaces, its fixed spaces and its decomposed letters."""
        if self._node.style is None or not isinstance(self.data, str):
            return self._node.given or self.parse(str)
        from efes_sim.base.files.yaml_loader import text_as_written

        return text_as_written(self._source, self._node)

    def parse_beside(self, other_keys: Iterable[str], model: type[_T]) -> _T | None:
        """Return this mapping as a Model, except for some keys that the caller reads itself."""
        # Unknown keys are judged here, where all valid names are known, and not by the model alone.
        fields = model.model_fields  # type: ignore[attr-defined]
        own = spellings([*fields, *(each.alias for each in fields.values() if each.alias)])
        self.fields([*other_keys, *own.values()])
        foreign = [key for key in self._node.entries or () if key.casefold() not in own]
        return self.without(*foreign).parse(model)

    def optional(self, key: str, annotation: object, default: Any = None) -> Any:
        """Return the parsed value of a key; the default if it is absent, empty or faulty."""
        entry = self.get(key)
        value = None if entry is None or entry.data is None else entry.parse(annotation)
        return default if value is None else value

    def include(self, path: Path) -> "YamlNode | None":
        """Return the root of another file, whose mistakes are collected with this document's."""
        try:
            return _read(path, self._problems)
        except InputError as error:
            self._problems.errors += [
                replace(problem, place=problem.place or self._place()) for problem in error.problems
            ]
            return None

    def file(self) -> Path | None:
        """Return the existing file that this scalar names."""
        if self.folder is None:
            self.error("this input may not name files", "Give the content itself.")
        elif not self._is_scalar():
            self.error(expected("a file name", self.data))
        else:
            return self._find_file(self.folder, as_text(self.data).replace("\\", "/"))
        return None

    def _find_file(self, folder: Path, name: str) -> Path | None:
        with suppress(OSError):
            # A name on disk may be decomposed, as macOS writes it, while our text never is.
            for path in (folder / name, folder / unicodedata.normalize("NFD", name)):
                if path.is_file():
                    note_input(path)
                    return path
                if path.exists():
                    self.error(f'"{path}" is not a file', "Name a file, not a folder or a device.")
                    return None
        problem = missing_file(folder / name)
        self.error(problem.message, problem.hint)
        return None

    def _is_scalar(self) -> bool:
        return isinstance(self.data, str | int | float)

    def _entry(self, name: str) -> "YamlNode":
        assert self._node.entries is not None
        key, value = self._node.entries[name]
        return YamlNode(self._source, self._problems, value, key, (*self._path, name))

    def _item(self, index: int) -> "YamlNode":
        assert self._node.items is not None
        return YamlNode(self._source, self._problems, self._node.items[index], None, (*self._path, index))

    def _place(self, at_key: bool = False) -> Place:
        if not self._source.lines:
            return Place(self._source.name, path=self._path)
        node = self._node
        # An empty value has no place of its own, and a block below a key is best known by that key.
        if self._key and (
            at_key or node.data is None or (not self._is_scalar() and node.line > self._key.line)
        ):
            node = self._key
        return self._source.place(node.line, node.column, node.width)
