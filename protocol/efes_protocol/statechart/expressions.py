"""Guards and values as data, so that a row can be printed and exported as well as run."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Final

Values = Mapping[str, Any]

OPERATORS: Final[Mapping[str, Callable[[Any, Any], Any]]] = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": operator.add,
    "AND": lambda left, right: left and right,
    "OR": lambda left, right: left or right,
}


class Expression(ABC):
    """Built with `equals`, `differs_from`, comparisons, `+`, `&` (AND), `|` (OR) and `~` (NOT)."""

    @abstractmethod
    def evaluate(self, variables: Values, parameters: Values) -> Any: ...

    def equals(self, other: object) -> "Operation":
        return Operation(self, "=", as_expression(other))

    def differs_from(self, other: object) -> "Operation":
        return Operation(self, "!=", as_expression(other))

    def __lt__(self, other: object) -> "Operation":
        return Operation(self, "<", as_expression(other))

    def __le__(self, other: object) -> "Operation":
        return Operation(self, "<=", as_expression(other))

    def __gt__(self, other: object) -> "Operation":
        return Operation(self, ">", as_expression(other))

    def __ge__(self, other: object) -> "Operation":
        return Operation(self, ">=", as_expression(other))

    def __add__(self, other: object) -> "Operation":
        return Operation(self, "+", as_expression(other))

    def __and__(self, other: "Expression") -> "Operation":
        return Operation(self, "AND", other)

    def __or__(self, other: "Expression") -> "Operation":
        return Operation(self, "OR", other)

    def __invert__(self) -> "Not":
        return Not(self)


@dataclass(frozen=True)
class Constant(Expression):
    value: Any

    def evaluate(self, variables: Values, parameters: Values) -> Any:
        return self.value

    def __str__(self) -> str:
        if isinstance(self.value, bytes):
            return f'"{self.value.hex()}"'
        if isinstance(self.value, bool):
            return str(self.value).upper()
        return f'"{self.value}"' if isinstance(self.value, str) else str(self.value)


@dataclass(frozen=True)
class Variable(Expression):
    """A configuration value, output or memory of the machine."""

    name: str

    def evaluate(self, variables: Values, parameters: Values) -> Any:
        return variables[self.name]

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Parameter(Expression):
    """A parameter of the signal that triggered the step."""

    name: str

    def evaluate(self, variables: Values, parameters: Values) -> Any:
        return parameters[self.name]

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Not(Expression):
    operand: Expression

    def evaluate(self, variables: Values, parameters: Values) -> bool:
        return not self.operand.evaluate(variables, parameters)

    def __str__(self) -> str:
        return f"NOT {_bracketed(self.operand)}"


@dataclass(frozen=True)
class Operation(Expression):
    left: Expression
    symbol: str
    right: Expression

    def evaluate(self, variables: Values, parameters: Values) -> Any:
        left = self.left.evaluate(variables, parameters)
        return OPERATORS[self.symbol](left, self.right.evaluate(variables, parameters))

    def __str__(self) -> str:
        return f"{_bracketed(self.left)} {self.symbol} {_bracketed(self.right)}"


def as_expression(value: object) -> Expression:
    return value if isinstance(value, Expression) else Constant(value)


def _bracketed(expression: Expression) -> str:
    return f"({expression})" if isinstance(expression, Operation | Not) else str(expression)
