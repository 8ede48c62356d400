"""Fits a bundled case to a user's element: its id, versions, timers and telegrams."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import Any

from efes_protocol.telegrams.fields import Field
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import format_duration, from_data, parse_duration
from efes_sim.base.sides import Side
from efes_sim.checks.monitor import DEFAULT_TOLERANCE
from efes_sim.checks.recovery import recovery_bound, time_to_connect
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends.pdi_end import PRIMARY_NAMES, SECONDARY_NAMES
from efes_sim.station.faults.telegram import variations
from efes_sim.testbench.conform.cases import Case
from efes_sim.testbench.scenario import Scenario, read_steps
from efes_sim.testbench.scenario.step import Act

_REVERSED = {"to": "from", "from": "to", "to_element": "from_element", "from_element": "to_element"}
# Our own end is quick, so that a case spends its time on the program under test.
_OWN_BOOT_TIME = 200 * MILLISECOND
_OWN_RETRY_PAUSE = 200 * MILLISECOND
_TRIES_FOR_A_LAYOUT = 200


class NotTestableError(Exception):
    """The case cannot be run on this element. The message gives the reason."""


def adapt_case(case: Case, spec: ElementSpec, dut: Side, *, delay: int = 0, jitter: int = 0) -> Scenario:
    """Return the case as a scenario for this element. Raises NotTestableError with the reason."""
    if obstacle := case.why_not_testable(spec):
        raise NotTestableError(obstacle)
    own = _as_a_correct_partner(spec, dut)
    station, adapter = Station(spec.interlocking_id, {spec.id: own}), _StepAdapter(case, own, dut)
    steps = [(placed.place, adapter.step(placed.data)) for placed in case.scenario.steps]
    first_wait = next(i for i, placed in enumerate(case.scenario.steps) if not isinstance(placed.step, Act))
    # The run itself decides how long the program may take to connect.
    scp = (SECONDARY_NAMES if dut is spec.primary_side else PRIMARY_NAMES).scp
    wait_for_connection = {"reach": {"element": spec.id, scp: "connected", "within": "24h"}}
    steps.insert(first_wait, (case.scenario.place, wait_for_connection))
    if delay or jitter:
        times = {"delay": format_duration(delay), "jitter": format_duration(jitter)}
        steps.insert(0, (case.scenario.place, {"fault": {"link": spec.id, "kind": "delay", **times}}))
    node = from_data([data for _, data in steps], case.key)
    read = read_steps(node, station, [dut.partner])
    node.finish()
    placed = tuple(replace(step, place=place) for step, (place, _) in zip(read, steps, strict=True))
    return Scenario(title(case, spec), case.scenario.place, station, placed, {})


def title(case: Case, spec: ElementSpec) -> str:
    return f"{spec.id} {case.key}: {case.scenario.name}"


def _as_a_correct_partner(spec: ElementSpec, dut: Side) -> ElementSpec:
    """Return the element with our end agreeing with the program, and ready at once.

    Only a case's own steps then make the two ends differ.
    """
    # A Baseline 3 secondary may lose a connection that comes before it is ready again (E10).
    if spec.baseline == 4 and dut is not spec.primary_side:
        pause = min(spec.link.retry_pause, _OWN_RETRY_PAUSE)
        spec = replace(spec, link=spec.link.model_copy(update={"retry_pause": pause}))
    if dut is Side.ELEMENT:
        return replace(spec, settings=spec.settings.model_copy(update={"expects": None}), literal=frozenset())
    changes: dict[str, Any] = {"pdi_version": spec.expected_versions[0], "css": spec.expected_css.hex()}
    if spec.is_field_element:
        changes |= {"powered": True, "mdm_used": False, "boot_time": _OWN_BOOT_TIME}
    return replace(
        spec,
        settings=spec.settings.model_copy(update=changes),
        css=spec.expected_css,
        timers={**spec.timers, "Con_tmax_No_Maintenance": SECOND},
        literal=frozenset(),
        maintenance=None,
        basic_data=None,
        basic_data_file=None,
        safety_data_file=None,
    )


class _StepAdapter:
    """Rewrites the steps of a case, which are written for a stand-in element, for the user's element."""

    def __init__(self, case: Case, spec: ElementSpec, dut: Side) -> None:
        self._stand_in, self._spec, self._sender = case.spec, spec, dut.partner
        faults = [placed.data["fault"] for placed in case.scenario.steps if "fault" in placed.data]
        self._corrupted = {fault.get("telegram") for fault in faults}
        # Longer than any limit of the monitor, which can name what is overdue.
        longest = recovery_bound(spec) if spec.maintenance else 2 * time_to_connect(spec)
        self._expect_within = math.ceil(longest / SECOND) * SECOND
        # Long enough for one more attempt to connect.
        self._quiet_time = spec.link.retry_pause + 2 * DEFAULT_TOLERANCE

    def step(self, data: Mapping[str, Any]) -> dict[str, Any]:
        ((keyword, body),) = data.items()
        if keyword == "wait":
            return {keyword: self._outlasting(body)}
        body = dict(self._entry(key, value) for key, value in body.items())
        if keyword == "expect":
            body["within"] = format_duration(self._expect_within)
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
        return format_duration(self._quiet_time + (meant.get(parse_duration(duration), 0) if duration else 0))

    def _with_own_telegram(self, keyword: str, body: dict[str, Any]) -> dict[str, Any]:
        """Replace the point's telegram that the case corrupts with one of the user's kind."""
        data = self._corruptible_telegram()
        if keyword == "send":
            return {"from" if self._sender is Side.ELEMENT else "to": self._spec.id, "raw": data.hex()}
        name = self._spec.codec.name_of(data)
        if name and body.get("kind") == "wrong_length" and self._spec.codec.layouts[name].note:
            raise NotTestableError(f"the layout of {name} is ours or borrowed, so its length proves nothing")
        return body | {"telegram": name}

    def _corruptible_telegram(self) -> bytes:
        spec, sender = self._spec, self._sender
        ends = (next(iter(spec.parts), spec.id), spec.interlocking_id)
        source, target = ends if sender is Side.ELEMENT else ends[::-1]
        own_layouts = [layout for layout in spec.codec.layouts.values() if not layout.generic]
        for layout in own_layouts:
            for values in islice(product(*map(_candidates, layout.fields)), _TRIES_FOR_A_LAYOUT):
                fields = {field.name: value for field, value in zip(layout.fields, values, strict=True)}
                data = spec.codec.encode(layout.name, source, target, fields)
                if variations(spec, sender, data, "value"):
                    return data
        raise NotTestableError(f"no telegram of the {sender} can have an improper value")


def _candidates(field: Field) -> Sequence[Any]:
    """Return values for the field. One of them suits the element, whatever its number of channels."""
    match field.kind:
        case "choice":
            return field.values
        case "list":
            return [[field.values[0]] * length for length in range(1, field.maximum + 1)]
        case "integer":
            return [field.default or 0]
        case "bytes":
            return [field.default or "00" * (field.size or 0)]
