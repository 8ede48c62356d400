"""Lists the mutants of source files, and draws a sample of them."""

import ast
import copy
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from random import Random
from types import CodeType

import parso
from cosmic_ray.ast import ast_nodes

from tools.mutation.operators import all_operators

Position = tuple[int, int]


@dataclass(frozen=True)
class Mutant:
    """A source file with one change."""

    path: str
    original: str
    start: int
    end: int
    replacement: str
    """What takes the place of `original[start:end]`."""
    line: int
    statement: range
    """The lines of the changed statement. Of an `if` or a loop, only those of its head."""
    function: str
    """The name of the function whose body has changed, or nothing."""
    repetition: int = 0
    """How many earlier mutants in the file read the same, in a function of the same name."""

    @property
    def source(self) -> str:
        return self.original[: self.start] + self.replacement + self.original[self.end :]

    @property
    def diff(self) -> str:
        old, new = self.original.splitlines(), self.source.splitlines()
        for end in (0, -1):
            while old and new and old[end] == new[end]:
                del old[end], new[end]
        return "\n".join([*(f"- {line}" for line in old), *(f"+ {line}" for line in new)])

    @property
    def key(self) -> str:
        """Names the mutant also after other lines of its file have changed."""
        return f"{self.path} {self.function} {self.repetition}\n{self.diff}"

    def compiled(self) -> tuple[CodeType, CodeType]:
        """Return the code of the module before and after the change."""
        name = str(Path(self.path).absolute())
        with warnings.catch_warnings(action="ignore"):
            return compile(self.original, name, "exec"), compile(self.source, name, "exec")

    def is_a_change(self) -> bool:
        try:
            before, after = self.compiled()
        except SyntaxError:
            return False
        return _without_positions(before) != _without_positions(after)


def _without_positions(code: CodeType) -> tuple:
    constants = [
        _without_positions(each) if isinstance(each, CodeType) else (type(each), each)
        for each in code.co_consts
    ]
    return code.co_code, code.co_names, constants


def mutants_of(path: str, source: str) -> Iterator[Mutant]:
    seen: Counter[str] = Counter()
    for mutant in _changes_of(path, source):
        key = mutant.key
        yield replace(mutant, repetition=seen[key])
        seen[key] += 1


def _changes_of(path: str, source: str) -> Iterator[Mutant]:
    operators = all_operators()
    line_starts = [0, 0]
    for line in parso.split_lines(source, keepends=True):
        line_starts.append(line_starts[-1] + len(line))
    typing = list(_spans_of_typing(source))
    for node in ast_nodes(parso.parse(source)):
        for operator in operators:
            for index, (position, _) in enumerate(operator.mutation_positions(node)):
                if any(first <= position < last for first, last in typing):
                    continue
                twin = copy.deepcopy(node, {id(node.parent): node.parent})
                changed = operator.mutate(twin, index)
                end = line_starts[node.end_pos[0]] + node.end_pos[1]
                yield Mutant(
                    path=path,
                    original=source,
                    start=end - len(node.get_code()),
                    end=end,
                    replacement=changed.get_code() if changed else "",
                    line=position[0],
                    statement=_statement_around(node),
                    function=_function_around(node),
                )


def _spans_of_typing(source: str) -> Iterator[tuple[Position, Position]]:
    """Yield the parts of a file that only a type checker reads."""
    for node in ast.walk(ast.parse(source)):
        parts = [getattr(node, "annotation", None), getattr(node, "returns", None)]
        if isinstance(node, ast.AnnAssign) and ast.unparse(node.annotation) == "TypeAlias":
            parts.append(node.value)
        if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            parts.append(node)
        for part in filter(None, parts):
            # A call in an annotation, such as Field(ge=1), sets limits that hold at run time.
            if not any(isinstance(each, ast.Call) for each in ast.walk(part)):
                yield (part.lineno, part.col_offset), (part.end_lineno, part.end_col_offset)


def _statement_around(node) -> range:
    def has_body(each) -> bool:
        return any(child.type == "suite" for child in getattr(each, "children", ()))

    while node.parent.type not in ("suite", "file_input") and not has_body(node.parent):
        node = node.parent
    last = node.get_last_leaf()
    if has_body(node):
        last = next(child for child in node.children if child == ":")
    return range(node.start_pos[0], last.start_pos[0] + 1)


def _function_around(node) -> str:
    while node.parent:
        if node.type == "suite" and node.parent.type == "funcdef":
            return node.parent.name.value
        node = node.parent
    return ""


def sample(mutants: Iterable[Mutant], seed: int, size: int | None) -> list[Mutant]:
    """Draw so many real changes, or all of them, and return them in the order of their files."""
    shuffled = list(mutants)
    Random(seed).shuffle(shuffled)
    drawn = islice(filter(Mutant.is_a_change, shuffled), size)
    return sorted(drawn, key=lambda mutant: (mutant.path, mutant.line, mutant.start, mutant.replacement))
