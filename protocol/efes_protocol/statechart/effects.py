"""What a row can do: send a signal or assign a variable."""

from dataclasses import dataclass

from efes_protocol.statechart.expressions import Expression, as_expression


@dataclass(frozen=True, slots=True)
class Send:
    signal: str
    parameters: tuple[tuple[str, Expression], ...] = ()

    def __str__(self) -> str:
        arguments = ", ".join(f"{name}={value}" for name, value in self.parameters)
        return f"send {self.signal}({arguments})" if arguments else f"send {self.signal}"


@dataclass(frozen=True, slots=True)
class Assign:
    variable: str
    value: Expression

    def __str__(self) -> str:
        return f"{self.variable} := {self.value}"


Effect = Send | Assign


def send(signal: str, /, **parameters: object) -> Send:
    """Send a signal. Each parameter is a constant or an expression."""
    return Send(signal, tuple((name, as_expression(value)) for name, value in parameters.items()))


def assign(variable: str, value: object) -> Assign:
    """Set a variable to a constant or to the value of an expression."""
    return Assign(variable, as_expression(value))
