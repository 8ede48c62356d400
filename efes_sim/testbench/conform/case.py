"""One conformance case for one element, be it bundled or generated."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

from efes_sim.testbench.conform.steps import StepData
from efes_sim.testbench.result import GENERATED, Cell

BASIC_FAMILY = "basic"


class Explanation(NamedTuple):
    """A failure in plain words. They complete "expected ..., but ..."."""

    expected: str
    instead: str


@dataclass(frozen=True)
class Case:
    """What a case does on the connection of its element. adapt.py adds what all cases have in common."""

    element: str
    key: str
    """The name for `--case`. That of a generated case begins with its family and a dot."""
    subject: str
    rows: Sequence[str]
    """The requirements that it provokes. A case about the SCP has none."""
    arm: Sequence[StepData]
    """The steps that must come before the first handshake."""
    steps: Sequence[StepData]
    _: KW_ONLY
    needs_operator_reset: bool = False
    """Whether it leaves a correct program IMPERMISSIBLE."""
    is_quick: bool = False
    """Whether `--depth quick` always has it."""
    is_cheap: bool = False
    """Whether it waits for no long timer, and can fail. `--depth quick` has it if there is room."""
    is_brief: bool = False
    """Whether no timer can be left running, so that its quiet end may be short."""
    purpose: str = ""
    """Of a case without rows: completes "the case checks"."""
    if_forbidden: Explanation | None = None
    """What it means if one of its `never` steps fails, whose own words name only a consequence."""
    others: Sequence[str] = ()
    """The other elements that it provokes."""
    link: Mapping[str, Any] = field(default_factory=dict)
    """Settings in which our end of the link differs from the station."""
    file_place: str | None = None
    step_places: Sequence[str] = ()
    """Of a bundled case: where each step is written, from the first of `arm` on."""
    obstacle: str | None = None
    """Why it is not testable."""
    cell: Cell | None = None
    """Only of a route test, whose `element` is the entry signal."""
    positions: Mapping[str, str] = field(default_factory=dict)
    """Of a route test: where points lie at the start."""

    @property
    def family(self) -> str:
        family, dot, _ = self.key.partition(".")
        return family if dot else BASIC_FAMILY

    @property
    def title(self) -> str:
        return f"{self.key}: {self.subject}" if self.cell else f"{self.element} {self.key}: {self.subject}"

    @property
    def place(self) -> str:
        return self.file_place or GENERATED + self.key
