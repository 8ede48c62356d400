"""What must be reported for a signal to show proceed."""

from collections.abc import Iterator
from typing import NamedTuple

from efes_sim.checks.railway.clearing import Clearing
from efes_sim.checks.railway.reports import PROTECTED, VACANT, Reports
from efes_sim.railway.layout import POSITIONS


class Need(NamedTuple):
    """A report without which a signal must not show proceed."""

    rule: str
    name: str
    value: str
    role: str
    """Such as "section" or "flank point"."""


def needs_of(clearing: Clearing, *, at_clearing: bool) -> Iterator[Need]:
    route = clearing.protected
    for name, position in route.points.items():
        yield Need("proceed_over_unset_point", name, position, "point")
    # From then on the train occupies its own path, and the rule on replacement takes over.
    is_in_use = clearing.passed_at is not None
    for name in () if clearing.is_on_sight or is_in_use else route.sections:
        if at_clearing or name not in route.non_replacing:
            yield Need("proceed_into_occupied_section", name, VACANT, "section")
    if is_in_use:
        return
    for name in route.path.level_crossings:
        yield Need("proceed_over_open_crossing", name, PROTECTED, "level crossing")
    if route.overlap:
        yield from (
            Need("overlap_not_secured", *each, "overlap point") for each in route.overlap.points.items()
        )
        yield from (
            Need("overlap_not_secured", name, VACANT, "overlap section") for name in route.overlap.sections
        )
    yield from (Need("flank_not_protected", *each, "flank point") for each in route.flank.points.items())
    yield from (Need("flank_not_protected", name, "stop", "flank signal") for name in route.flank.signals)
    yield from (Need("flank_not_protected", name, VACANT, "flank section") for name in route.flank.sections)


def unmet_needs(clearing: Clearing, reports: Reports, *, at_clearing: bool) -> list[Need]:
    """Return the needs that no report meets on which the interlocking may still rely."""
    allowance = reports.allowance(clearing.signal)

    def may_hold(need: Need) -> bool:
        if at_clearing and need.value in POSITIONS:
            return need.value in reports.positions(need.name, clearing.signal)
        return reports.may_be(need.name, need.value, allowance)

    return [need for need in needs_of(clearing, at_clearing=at_clearing) if not may_hold(need)]
