"""A document as a tree of plain data that remembers its positions, and the limits on its size."""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from enum import Enum
from pathlib import PurePath
from typing import Any

from efes_sim.base.files.errors import InputError, Place, Problem, as_text, describe

MAX_DEPTH = 64
MAX_NODES = 1_000_000
MAX_CHARACTERS = 100_000_000
TOO_DEEP = f"this is nested deeper than the limit of {MAX_DEPTH} levels"
TOO_MANY = f"this is more than the limit of {MAX_NODES:,} nodes, counted after expanding aliases"
TOO_LONG = f"this is more than the limit of {MAX_CHARACTERS:,} characters, counted after expanding aliases"


@dataclass(slots=True, eq=False)
class TreeNode:
    """`line` and `column` count from 0. An alias shares the node of its anchor."""

    data: Any
    line: int = 0
    column: int = 0
    width: int = 1
    entries: "dict[str, tuple[TreeNode, TreeNode]] | None" = None
    items: "list[TreeNode] | None" = None
    # Of a scalar in a file: its quote, "|" or ">", or "" for none; and the line and column after it.
    style: str | None = None
    end: tuple[int, int] = (0, 0)
    # Of a text: what it was before its letters were composed.
    given: str | None = None
    is_anchored: bool = False

    def put(self, key: "TreeNode", value: "TreeNode") -> None:
        assert self.entries is not None
        self.entries[key.data] = key, value
        self.data[key.data] = value.data

    def append(self, item: "TreeNode") -> None:
        assert self.items is not None
        self.items.append(item)
        self.data.append(item.data)


class DataTree:
    """Builds the tree of JSON or Python data."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._count = 0

    def build(self, data: object, path: tuple[str | int, ...] = ()) -> TreeNode:
        self._count += 1
        if self._count > MAX_NODES:
            raise self._refusal(TOO_MANY, ())
        if not isinstance(data, list | tuple | Mapping):
            return TreeNode(self._scalar(data, path), given=data if type(data) is str else None)
        if len(path) >= MAX_DEPTH:
            raise self._refusal(TOO_DEEP, path)
        if isinstance(data, Mapping):
            return self._mapping(data, path)
        items = [self.build(item, (*path, index)) for index, item in enumerate(data)]
        return TreeNode([item.data for item in items], items=items)

    def _mapping(self, data: Mapping[object, object], path: tuple[str | int, ...]) -> TreeNode:
        node = TreeNode({}, entries={})
        self._count += len(data)
        for typed, value in data.items():
            key = as_text(self._scalar(typed, path))
            if key in node.data:
                raise self._refusal(f"the key {describe(key)} is given twice", path)
            node.put(TreeNode(key), self.build(value, (*path, key)))
        return node

    def _scalar(self, data: object, path: tuple[str | int, ...]) -> object:
        if isinstance(data, Enum):
            return self._scalar(data.value, path)
        if isinstance(data, str | PurePath):
            return unicodedata.normalize("NFC", str(data))
        if isinstance(data, timedelta):
            return data.total_seconds()
        if isinstance(data, bytes):
            return data.hex()
        if isinstance(data, int) and data.bit_length() > 4096:
            raise self._refusal("this number is too large", path)
        if data is None or isinstance(data, int | float):
            return data
        raise self._refusal(f"expected text, a number, a list or a mapping, not {type(data).__name__}", path)

    def _refusal(self, message: str, path: tuple[str | int, ...]) -> InputError:
        return InputError([Problem(message, place=Place(self._name, path=path))])
