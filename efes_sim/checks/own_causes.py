"""The `cause` of a breach of a user's invariant.

A campaign makes one finding of all runs with the same cause. So a cause must tell the breaches of one class
apart, but not the elements, times and numbers in their texts. A class that can fail in only one way is its
own cause.
"""

import ast
import inspect
import re
import textwrap
import traceback
from collections.abc import Collection
from functools import lru_cache

_MASK = "*"
# A whole word with a digit in it, such as 1.5s, 0x1f or a checksum.
_NUMBER = r"(?<!\w)[-+]?\w*\d\w*(?:[.:]\d\w*)*"
# What is left of a list, whatever its length.
_LIST = re.compile(r"""["']?\*["']?(?:(?:[,;]|,? and|,? or)? ?["']?\*["']?)*,?""")
_LONGEST_KEY = 200


def cause_of_failure(invariant: type, names: Collection[str], expected: str, instead: str) -> str:
    """Return the cause for a call of `fail`. `names` are the ids of the station."""
    calls = [
        [*node.args, *(keyword.value for keyword in node.keywords)]
        for node in _nodes_of(invariant)
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr == "fail"
    ]
    templates = {frozenset(_template(argument, names) for argument in call) for call in calls}
    if templates == {frozenset((_masked(expected, names), _masked(instead, names)))}:
        return invariant.__name__
    return f"{invariant.__name__}: {_masked(f'{expected}, but {instead}', names)}"


def cause_of_error(invariant: type, names: Collection[str], error: Exception) -> str:
    """Return the cause for an exception in the invariant's code."""
    cause = f"{invariant.__name__}: {type(error).__name__}"
    if not isinstance(error, AssertionError):
        return cause
    # The first frame is our own call.
    frames = traceback.extract_tb(error.__traceback__)[1:]
    asserts = [node for node in _nodes_of(invariant) if isinstance(node, ast.Assert)]
    if len(frames) == len(asserts) == 1 and _template(asserts[0].msg, names) == _masked(str(error), names):
        return cause
    lines = ", ".join(dict.fromkeys(str(frame.lineno) for frame in frames))
    return f"{cause} in line {lines}: {_masked(str(error), names)}".removesuffix(": ")


def _template(text: ast.expr | None, names: Collection[str]) -> str | None:
    """Return what a written text is once masked, if only ids and numbers are put into it."""
    if text is None:
        return ""
    if not isinstance(text, ast.Constant | ast.JoinedStr):
        return None
    pieces = text.values if isinstance(text, ast.JoinedStr) else [text]
    return _masked(
        "".join(str(each.value) if isinstance(each, ast.Constant) else "0" for each in pieces), names
    )


def _masked(text: str, names: Collection[str]) -> str:
    ids = [rf"(?<!\w){re.escape(name)}(?!\w)" for name in sorted(names, key=len, reverse=True)]
    return _LIST.sub(_MASK, re.sub("|".join([*ids, _NUMBER]), _MASK, text))[:_LONGEST_KEY]


@lru_cache(maxsize=64)
def _nodes_of(invariant: type) -> tuple[ast.AST, ...]:
    """Return the syntax of the methods that a user has written for the class."""
    nodes: list[ast.AST] = []
    for _, method in inspect.getmembers(invariant, inspect.isfunction):
        if not (method.__module__ or "").startswith("efes_sim."):
            try:
                nodes += ast.walk(ast.parse(textwrap.dedent(inspect.getsource(method))))
            except (OSError, SyntaxError):
                return ()
    return tuple(nodes)
