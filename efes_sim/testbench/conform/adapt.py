"""Fits a bundled case to a user's element: its id, versions, timers and telegrams."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import takewhile
from typing import Any

from efes_sim.base.files import format_duration, parse_duration
from efes_sim.base.sides import Side
from efes_sim.station.faults.telegram import variations
from efes_sim.testbench.conform.case import Case
from efes_sim.testbench.conform.cases import FIRST_CASE, BundledCase, cases_for
from efes_sim.testbench.conform.provocations import interruption, reconnect
from efes_sim.testbench.conform.samples import sound_telegram
from efes_sim.testbench.conform.steps import OurEnd
from efes_sim.testbench.scenario.step import Act

_REVERSED = {"to": "from", "from": "to", "to_element": "from_element", "from_element": "to_element"}
_QUICK_AGAIN = ("css_last_bit", "css_empty", "timeout_no_completion", "version_unequal")


class _NotTestableError(Exception):
    """The case cannot be run on this element. The message gives the reason."""


def bundled_cases(end: OurEnd) -> Iterator[Case]:
    return (_adapt(case, end) for case in cases_for(end.spec, end.conditions.dut))


def after_a_good_connection(end: OurEnd) -> Iterator[Case]:
    """Yield each bundled case again, for the second connection of the program."""
    for case in bundled_cases(end):
        if case.obstacle is None and case.key != FIRST_CASE:
            history = [*end.established(), *reconnect(end, interruption(end), case.arm), end.scp("connected")]
            yield replace(
                case,
                key=f"again.{case.key}",
                subject=f"{case.subject}, after a good connection",
                arm=(),
                steps=[*history, *case.steps],
                is_quick=case.key in _QUICK_AGAIN and not (case.key.startswith("timeout") and end.is_slow),
                is_cheap=case.key.startswith(("css", "formal", "protocol", "content")),
                file_place=None,
                step_places=(),
            )


def _adapt(bundled: BundledCase, end: OurEnd) -> Case:
    scenario, conditions = bundled.scenario, end.conditions
    obstacle = bundled.why_not_testable(
        conditions.station.elements[end.id], in_lockstep=conditions.in_lockstep
    )
    steps = []
    if obstacle is None:
        adapter = _StepAdapter(bundled, end)
        try:
            steps = [adapter.step(placed.data) for placed in scenario.steps]
        except _NotTestableError as reason:
            obstacle = str(reason)
    armed = len(list(takewhile(lambda placed: isinstance(placed.step, Act), scenario.steps)))
    return Case(
        end.id,
        bundled.key,
        scenario.name,
        tuple(scenario.requirements),
        steps[:armed],
        steps[armed:],
        needs_operator_reset=bundled.needs_operator_reset,
        is_quick=True,
        file_place=scenario.place,
        step_places=[placed.place for placed in scenario.steps],
        obstacle=obstacle,
    )


class _StepAdapter:
    """Rewrites the steps of a case, which are written for a stand-in element, for the user's element."""

    def __init__(self, case: BundledCase, end: OurEnd) -> None:
        self._stand_in, self._end, self._spec, self._sender = case.spec, end, end.spec, end.side
        faults = [placed.data["fault"] for placed in case.scenario.steps if "fault" in placed.data]
        self._corrupted = {fault.get("telegram") for fault in faults}

    def step(self, data: Mapping[str, Any]) -> dict[str, Any]:
        ((keyword, body),) = data.items()
        if keyword == "wait":
            return {keyword: self._outlasting(body)}
        body = dict(self._entry(key, value) for key, value in body.items())
        if keyword == "expect":
            body["within"] = format_duration(self._end.patience)
        elif keyword == "never":
            body["for"] = self._outlasting(body.get("for"))
        name = body.get("telegram")
        if name and name in self._corrupted and not self._stand_in.codec.layouts[name].generic:
            body = self._with_own_telegram(keyword, body)
        return {keyword: body}

    def _entry(self, key: str, value: Any) -> tuple[str, Any]:
        spec, stand_in = self._spec, self._stand_in
        if key == "pdi_version":
            return key, spec.expected_versions[stand_in.expected_versions.index(int(value))]
        if key == "delay":  # The same share of the primary's timer.
            timer = "Con_tmax_PDI_Connection"
            return key, format_duration(parse_duration(value) * spec.timers[timer] // stand_in.timers[timer])
        if spec.primary_side is not stand_in.primary_side:
            key, value = _REVERSED.get(key, key), _REVERSED.get(value, value)
        return key, spec.id if value == stand_in.id else value

    def _outlasting(self, duration: str | None) -> str:
        """Return a time that is long enough to see the program react.

        A duration that equals a PDI timer of the case's own station stands for that timer.
        """
        timers = ("Con_tmax_PDI_Connection", "Con_tmax_No_Maintenance")
        meant = {self._stand_in.timers[name]: self._spec.timers[name] for name in timers}
        return format_duration(
            self._end.quiet_time + (meant.get(parse_duration(duration), 0) if duration else 0)
        )

    def _with_own_telegram(self, keyword: str, body: dict[str, Any]) -> dict[str, Any]:
        """Replace the point's telegram that the case corrupts with one of the user's kind."""
        data = self._corruptible_telegram()
        if keyword == "send":
            return {"from" if self._sender is Side.ELEMENT else "to": self._spec.id, "raw": data.hex()}
        name = self._spec.codec.name_of(data)
        if name and body.get("kind") == "wrong_length" and self._spec.codec.layouts[name].note:
            raise _NotTestableError(f"the layout of {name} is ours or borrowed, so its length proves nothing")
        return body | {"telegram": name}

    def _corruptible_telegram(self) -> bytes:
        spec, sender = self._spec, self._sender
        for layout in spec.codec.layouts.values():
            sample = sound_telegram(spec, sender, layout, next(iter(spec.parts), spec.id))
            if sample and not layout.generic and variations(spec, sender, sample.data, "value"):
                return sample.data
        raise _NotTestableError(f"no telegram of the {sender} can have an improper value")
