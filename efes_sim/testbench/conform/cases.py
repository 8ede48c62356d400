"""The bundled cases, and which of them a user's element can take."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from efes_protocol.units import SECOND
from efes_sim.base import bundled
from efes_sim.base.sides import Side
from efes_sim.checks.connection import time_to_notice
from efes_sim.checks.monitor import DEFAULT_TOLERANCE
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends import node_class
from efes_sim.testbench.conform.steps import OurEnd
from efes_sim.testbench.scenario import Scenario, load_scenarios

FIRST_CASE = "established"
# A case of this rule sends a real command, which only the kind in its own station understands.
_RULE_WITH_A_COMMAND = "ALL.06"


@dataclass(frozen=True)
class BundledCase:
    """A bundled scenario that tests one end of a connection. It is adapted to the user's element."""

    key: str
    scenario: Scenario
    needs_operator_reset: bool
    """Whether it leaves a correct program IMPERMISSIBLE, so that an operator must reset it."""

    @property
    def spec(self) -> ElementSpec:
        """The stand-in for the user's element."""
        return next(iter(self.scenario.station.elements.values()))

    @property
    def names(self) -> tuple[str, ...]:
        return (self.key, *self.scenario.requirements)

    def why_not_testable(self, spec: ElementSpec, *, in_lockstep: bool = False) -> str | None:
        """Return why the case is not testable with this element, or None if it is."""
        if _RULE_WITH_A_COMMAND in self.names and not issubclass(spec.kind, self.spec.kind):
            return f"it needs a {self.spec.kind.kind}"
        for need in _NEEDS if in_lockstep else (_NEED_IN_REAL_TIME, *_NEEDS):
            if any(name in need.names for name in self.names) and not need.is_met(spec):
                return need.reason
        return None


def cases_for(spec: ElementSpec, dut: Side) -> tuple[BundledCase, ...]:
    """Return the cases for this side of an element. Those that need a reset afterwards come last."""
    return _load(spec.baseline, adjacent=not spec.is_field_element, primary=dut is spec.primary_side)


def rows_of(end: OurEnd, *keys: str) -> tuple[str, ...]:
    """Return the requirements of the first of these bundled cases that this end has, or none."""
    cases = {case.key: case for case in cases_for(end.spec, end.conditions.dut)}
    return next((tuple(cases[key].scenario.requirements) for key in keys if key in cases), ())


@cache
def _load(baseline: int, *, adjacent: bool, primary: bool) -> tuple[BundledCase, ...]:
    role = "primary" if primary else "secondary"
    folder = bundled.FOLDER / "conformance" / (f"adjacent_{role}" if adjacent else role)
    prefix = f"b{baseline}_"
    cases = [
        BundledCase(path.stem.removeprefix(prefix), scenario, _needs_operator_reset(scenario, primary))
        for path in folder.glob(f"{prefix}*.yaml")
        for scenario in load_scenarios(path)
    ]
    return tuple(
        sorted(cases, key=lambda case: (case.key != FIRST_CASE, case.needs_operator_reset, case.key))
    )


def _needs_operator_reset(scenario: Scenario, primary: bool) -> bool:
    (spec,) = scenario.station.elements.values()
    chart = node_class(spec, spec.primary_side if primary else spec.primary_side.partner).pdi_chart(spec)
    return any(
        "IMPERMISSIBLE" in row.target for row in chart.rows if row.requirement in scenario.requirements
    )


@dataclass(frozen=True)
class _Need:
    """A condition on the user's element, for the cases that have one of these keys or requirements."""

    names: tuple[str, ...]
    is_met: Callable[[ElementSpec], bool]
    reason: str


def _maintenance_outlasts_two_losses(spec: ElementSpec) -> bool:
    two_losses = 2 * (time_to_notice(spec) + spec.link.retry_pause + SECOND)
    return spec.maintenance is None and spec.timers["Con_tmax_No_Maintenance"] > two_losses


def _restarted_timer_shows(spec: ElementSpec) -> bool:
    """The case answers after three quarters of the timer, which must be more than the monitor tolerates."""
    gain = spec.timers["Con_tmax_PDI_Connection"] * 3 // 4
    return gain > spec.link.longest_silence + DEFAULT_TOLERANCE * 3 // 2


_NEED_IN_REAL_TIME = _Need(
    ("timeout_late_answer",),
    _restarted_timer_shows,
    "it needs a longer Con_tmax_PDI_Connection, such as 4s on a link with the default times",
)
_NEEDS = (
    _Need(
        (
            "Eu.Gen.3757",
            "Eu.Gen.3758",
            "Eu.Gen.3484",
            "Eu.Gen.3485",
            "Eu.Gen.3668",
            "Eu.Gen.3670",
            "Eu.Gen.3559",
            "Eu.Gen.3561",
        ),
        lambda spec: spec.settings.css_used,
        "the station has css_used: false",
    ),
    _Need(
        ("Eu.Gen.3755", "Eu.Gen.3482", "Eu.Gen.3667", "Eu.Gen.3671", "Eu.Gen.3558", "Eu.Gen.3562"),
        lambda spec: not spec.settings.css_used,
        "it needs css_used: false",
    ),
    _Need(
        ("Eu.Gen.3681",),
        lambda spec: spec.repairs("E9"),
        "the station takes E9 literally, so the element may deadlock here",
    ),
    _Need(
        ("Eu.Gen.3495",),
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
