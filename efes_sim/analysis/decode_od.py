"""Reads the cells of od and hexdump that are not single bytes in hex: words, octal, decimal and characters.

    0000000 0140 4500 4c49 3130 5f5f 5f5f 5f5f 5f5f

Nothing in such a dump says which kind it is, nor the byte order of its words. So the caller tries each.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Literal

_ESCAPES = {r"\0": 0, r"\a": 7, r"\b": 8, r"\t": 9, r"\n": 10, r"\v": 11, r"\f": 12, r"\r": 13, "": 32}
_CHARACTER_WIDTH = 4


def _numbers(cell: str, radix: int, size: int, order: Literal["little", "big"], row: str) -> bytes:
    cells = row.split()
    if not all(re.fullmatch(cell, each) and int(each, radix) < 256**size for each in cells):
        raise ValueError(row)
    return b"".join(int(each, radix).to_bytes(size, order) for each in cells)


def _characters(row: str) -> bytes:
    # hexdump fills its last row with spaces.
    row = row.rstrip()
    cells = (row[start : start + _CHARACTER_WIDTH].strip() for start in range(0, len(row), _CHARACTER_WIDTH))
    return bytes(map(_character, cells))


def _character(cell: str) -> int:
    if cell in _ESCAPES:
        return _ESCAPES[cell]
    if len(cell) == 1:
        return ord(cell)
    if len(cell) != 3:
        raise ValueError(cell)
    return int(cell, 8)


_WORDS = (
    ("[0-9a-f]{4}", 16, 2),
    ("[0-9a-f]{8}", 16, 4),
    ("[0-9a-f]{16}", 16, 8),
    ("[0-7]{6}", 8, 2),
    ("[0-9]{1,5}", 10, 2),
)
# Each turns a row without its offset into bytes, or raises ValueError.
CELL_READERS: tuple[Callable[[str], bytes], ...] = (
    *(partial(_numbers, *word, "little") for word in _WORDS),
    *(partial(_numbers, *word, "big") for word in _WORDS),
    partial(_numbers, "[0-7]{3}", 8, 1, "big"),
    partial(_numbers, "0|[1-9][0-9]{0,2}", 10, 1, "big"),
    _characters,
)
