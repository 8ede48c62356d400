from enum import Enum
from typing import Literal

import pytest

from efes_sim.base.files import Duration, Hex, Identifier, OneOrMore, PositiveDuration, Probability, from_data

Side = Enum("Side", {"LEFT": 1, "RIGHT": 2})


@pytest.mark.parametrize(
    ("annotation", "data", "value"),
    [
        (Identifier, "0012", "0012"),
        (Identifier, 12, "12"),
        (Identifier, "ö" * 20, "ö" * 20),
        (Hex, "0xAB 0xcd:EF", "abcdef"),
        (Probability, "2,5 %", 0.025),
        (Probability, 1, 1.0),
        (Duration, 2, 2_000_000),
        (Duration | Literal["never"], "NEVER", "never"),
        (OneOrMore[int], "0x10", (16,)),
        (OneOrMore[Duration], ["1", 0.5], (1_000_000, 500_000)),
        (int, "0012", 12),
        (int | str, "0012", "0012"),
        (float, "1,5", 1.5),
        (str, 12, "12"),
        (bool, "oFF", False),
        (bool, "YES", True),
        (Side, "left", Side.LEFT),
        (Literal[3, 4] | None, "04", 4),
        (Literal["all"] | int, 3, 3),
        (Literal["all"] | list[Literal["loss"]], ["LOSS"], ["loss"]),
        (dict[Literal["a"], tuple[Literal["x"], int]], {"A": ["X", "1"]}, {"a": ("x", 1)}),
    ],
)
def test_good_values(annotation, data, value):
    assert from_data(data, "body").parse(annotation) == value


@pytest.mark.parametrize(
    ("annotation", "text", "words"),
    [
        (Identifier, "x" * 21, "1 to 20 characters"),
        (Identifier, "''", "1 to 20 characters"),
        (Identifier, "W1_", 'cannot end in "_"'),
        (Identifier, "Wł", 'cannot hold "ł"'),
        (Identifier, '"W\\e"', 'cannot hold "\\x1b"'),
        (Hex, "abc", "two hexadecimal digits"),
        (Hex, "0g", '"g" is not a hexadecimal digit'),
        (Probability, "5", "from 0 to 1"),
        (PositiveDuration, "0ms", "longer than 0s"),
        (int, "1.5", "expected a whole number"),
        (bool, "maybe", "expected yes or no"),
        (Literal["all"] | list[int], "[x]", "1:2: expected a whole number"),
        (list[int] | Literal["all"], "al", '"al" is not a choice'),
        (dict[int, str], "{1: a, 01: b}", '1:8: the key "01" is given twice'),
    ],
)
def test_bad_values_get_one_complaint(complaints, annotation, text, words):
    (complaint,) = complaints(text, lambda section: section.parse(annotation))
    assert words in complaint


def test_true_is_not_a_number():
    assert from_data(True, "body").parse(int) is None
