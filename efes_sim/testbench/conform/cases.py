"""The bundled cases, and which of them a user's element can take."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from efes_protocol.units import SECOND
from efes_sim.base import bundled
from efes_sim.base.sides import Side
from efes_sim.checks.connection import time_to_notice
from efes_sim.checks.monitor import DEFAULT_TOLERANCE
from efes_sim.elements.point.control import Point
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends import node_class
from efes_sim.testbench.scenario import Scenario, load_scenarios

FIRST_CASE = "established"


@dataclass(frozen=True)
class Case:
    key: str
    scenario: Scenario
    bars: bool
    """It leaves a sound program IMPERMISSIBLE."""

    @property
    def spec(self) -> ElementSpec:
        """The stand-in for the user's element."""
        return next(iter(self.scenario.station.elements.values()))

    @property
    def names(self) -> tuple[str, ...]:
        return (self.key, *self.scenario.requirements)

    def obstacle(self, spec: ElementSpec) -> str | None:
        """Why it is not testable with this element."""
        needs = (need for need in _NEEDS if not set(self.names).isdisjoint(need.names))
        return next((need.reason for need in needs if not need.is_met(spec)), None)


def cases_for(spec: ElementSpec, dut: Side) -> tuple[Case, ...]:
    """Those that need a reset afterwards come last."""
    return _load(spec.baseline, adjacent=not spec.is_field_element, primary=dut is spec.primary_side)


@cache
def _load(baseline: int, *, adjacent: bool, primary: bool) -> tuple[Case, ...]:
    folder = (
        bundled.FOLDER / "conformance" / f"{'adjacent_' * adjacent}{'primary' if primary else 'secondary'}"
    )
    prefix = f"b{baseline}_"
    cases = [
        Case(path.stem.removeprefix(prefix), scenario, _bars(scenario, primary))
        for path in folder.glob(f"{prefix}*.yaml")
        for scenario in load_scenarios(path)
    ]
    return tuple(sorted(cases, key=lambda case: (case.key != FIRST_CASE, case.bars, case.key)))


def _bars(scenario: Scenario, primary: bool) -> bool:
    (spec,) = scenario.station.elements.values()
    chart = node_class(spec, spec.primary_side if primary else spec.primary_side.partner).pdi_chart(spec)
    return any(
        "IMPERMISSIBLE" in row.target for row in chart.rows if row.requirement in scenario.requirements
    )


@dataclass(frozen=True)
class _Need:
    names: tuple[str, ...]
    is_met: Callable[[ElementSpec], bool]
    reason: str


def _baseline3(*numbers: int) -> tuple[str, ...]:
    return tuple(f"Eu.Gen.{number}" for number in numbers)


def _maintenance_outlasts_two_losses(spec: ElementSpec) -> bool:
    two_losses = 2 * (time_to_notice(spec) + spec.link.retry_pause + SECOND)
    return spec.maintenance is None and spec.timers["Con_tmax_No_Maintenance"] > two_losses


def _restarted_timer_shows(spec: ElementSpec) -> bool:
    """The case answers after three quarters of the timer, which must be more than the monitor forgives."""
    gain = spec.timers["Con_tmax_PDI_Connection"] * 3 // 4
    return gain > spec.link.longest_silence + DEFAULT_TOLERANCE * 3 // 2


_NEEDS = (
    _Need(("ALL.06",), lambda spec: issubclass(spec.kind, Point), "it needs a point"),
    _Need(
        ("timeout_late_answer",),
        _restarted_timer_shows,
        "it needs a longer Con_tmax_PDI_Connection, such as 4s on a link with the default times",
    ),
    _Need(
        _baseline3(3757, 3758, 3484, 3485, 3668, 3670, 3559, 3561),
        lambda spec: spec.settings.css_used,
        "the station has css_used: false",
    ),
    _Need(
        _baseline3(3755, 3482, 3667, 3671, 3558, 3562),
        lambda spec: not spec.settings.css_used,
        "it needs css_used: false",
    ),
    _Need(
        _baseline3(3681),
        lambda spec: spec.repairs("E9"),
        "the station takes E9 literally, so the element may deadlock here",
    ),
    _Need(
        _baseline3(3495),
        lambda spec: spec.timers["Con_tmax_PDI_Connection"] > time_to_notice(spec),
        "Con_tmax_PDI_Connection runs out before a lost link is noticed",
    ),
    _Need(
        ("B4.Prim.09",),
        lambda spec: len(spec.expected_versions) > 1,
        "it needs several versions under expects.pdi_version",
    ),
    _Need(
        ("B4.Sec.05", "B4.Sec.06", "B4.Sec.07"),
        _maintenance_outlasts_two_losses,
        "it needs an element without an MDM whose Con_tmax_No_Maintenance outlasts two losses of the link",
    ),
)
