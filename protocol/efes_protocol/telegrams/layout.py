"""Telegrams and interfaces, described as data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from efes_protocol.telegrams.fields import Field, Part


@dataclass(frozen=True)
class Layout:
    """One telegram of one baseline. Its parts follow the header in the order given."""

    name: str
    message_type: int
    parts: Sequence[Part] = ()
    _: KW_ONLY
    generic: bool = False
    """Whether it belongs to the PDI connection itself, and so to every interface."""
    note: str = ""
    """For users: says so if the codes are our own, or borrowed from the other baseline."""
    objection: Callable[[Mapping[str, Any]], str | None] | None = None
    """Says what is wrong with a combination of values that are each proper, or returns None."""

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        return tuple(each for part in self.parts for each in part.fields)


@dataclass(frozen=True, eq=False)
class Interface:
    """One SCI, such as SCI-P. It lists its own telegrams by baseline; a codec adds the generic ones."""

    protocol: str
    byte: int
    layouts: Mapping[int, Sequence[Layout]] = field(default_factory=dict, repr=False)
    _: KW_ONLY
    release4: Sequence[Layout] = field(default=(), repr=False)
    """In Release 4, these take the place of Baseline 4's layouts with the same names."""
    release4_version: int | None = field(default=None, repr=False)
    """The PDI version of Release 4, where it is known."""

    def __post_init__(self) -> None:
        if not 0 <= self.byte <= 0xFF:
            raise ValueError(f"a protocol type is one byte, 0 to 0xFF, not {self.byte}")

    def layouts_of(self, baseline: int, release: int) -> Sequence[Layout]:
        layouts = self.layouts.get(baseline, ())
        return with_replacements(layouts, self.release4) if release == 4 else layouts


def with_replacements(layouts: Sequence[Layout], replacements: Sequence[Layout]) -> Sequence[Layout]:
    by_name = {layout.name: layout for layout in replacements}
    return [by_name.get(layout.name, layout) for layout in layouts]
