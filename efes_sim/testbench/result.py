"""How a scenario ended."""

from dataclasses import dataclass

from efes_sim.base.files import printable
from efes_sim.base.trace.text import seconds


@dataclass(frozen=True)
class Failure:
    place: str
    time: int
    expected: str
    instead: str
    exchanges: tuple[str, ...] = ()
    # Of a broken invariant or a failed recovery: what a campaign groups its findings by.
    cause: str | None = None
    # The last lines of an outside program that was started for the run.
    output: tuple[str, ...] = ()

    @property
    def summary(self) -> str:
        return printable(f"expected {self.expected}, but {self.instead}")

    def __str__(self) -> str:
        lines = [
            f"{self.place}: failed at {seconds(self.time)}",
            f"  expected: {self.expected}",
            f"  instead:  {self.instead}",
            *([f"  cause:    {self.cause}"] if self.cause else []),
            *(["  last exchanges:"] if self.exchanges else []),
            *(f"  {exchange}" for exchange in self.exchanges),
            *(["  the program's output ends with:"] if self.output else []),
            *(f"    {line}" for line in self.output),
        ]
        return "\n".join(map(printable, lines))


@dataclass(frozen=True)
class RunResult:
    name: str
    place: str
    duration: int
    failure: Failure | None
    # Why it could not be run.
    skipped: str | None = None

    @property
    def passed(self) -> bool:
        return self.failure is None
