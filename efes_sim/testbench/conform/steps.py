"""Writes the steps of generated cases, for one connection and whichever role the program has in it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

from efes_protocol.signals import Signal
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import format_duration
from efes_sim.base.sides import Side
from efes_sim.checks.monitor import DEFAULT_TOLERANCE
from efes_sim.checks.recovery import recovery_bound, time_to_connect
from efes_sim.station import operator
from efes_sim.station.config import ElementSpec
from efes_sim.station.ends.pdi_end import ESTABLISHED, PRIMARY_NAMES, SECONDARY_NAMES
from efes_sim.station.faults.telegram import encode
from efes_sim.testbench.conform.conditions import Conditions
from efes_sim.testbench.conform.samples import Sample, status_report
from efes_sim.testbench.scenario.action_steps import key_for

StepData: TypeAlias = dict[str, Any]
Steps: TypeAlias = list[StepData]
ErrorClass: TypeAlias = Literal["protocol", "formal", "content"]

CHECK = Signal.CD_PDI_VERSION_CHECK.value
ANSWER = Signal.MSG_PDI_VERSION_CHECK.value
REQUEST = Signal.CD_INITIALISATION_REQUEST.value
START = Signal.MSG_START_INITIALISATION.value
REPORT_END = Signal.MSG_STATUS_REPORT_COMPLETED.value
COMPLETED = Signal.MSG_INITIALISATION_COMPLETED.value
CLOSE = Signal.CD_CLOSE_PDI.value
RELEASE = Signal.CD_RELEASE_PDI_FOR_MAINTENANCE.value
AVAILABLE = Signal.MSG_PDI_AVAILABLE.value
NOT_AVAILABLE = Signal.MSG_PDI_NOT_AVAILABLE.value
RESET = Signal.MSG_RESET_PDI.value

RESET_ACTION = operator.RESET
REASONS = {
    "protocol": "protocol_error",
    "formal": "formal_telegram_error",
    "content": "content_telegram_error",
}

# Our own end is quick, so that a case spends its time on the program under test.
_OWN_BOOT_TIME = 200 * MILLISECOND
_OWN_RETRY_PAUSE = 200 * MILLISECOND
_SHORT_TIMER = 5 * SECOND


def wait(duration: int) -> StepData:
    return {"wait": format_duration(duration)}


def all_established(ends: Sequence["OurEnd"]) -> Steps:
    """Demand that our ends of these connections are, or become, ESTABLISHED."""
    if not ends:
        return []
    within = format_duration(max(end.patience for end in ends))
    return [{"expect": {"all": [end.is_established for end in ends], "within": within}}]


class OurEnd:
    """Our end of one connection, as the author of steps.

    "Ours" are the telegrams that this end sends, and "theirs" those of the program under test.
    """

    def __init__(self, spec: ElementSpec, conditions: Conditions) -> None:
        self.conditions = conditions
        self.spec = spec = _as_a_correct_partner(spec, conditions.dut)
        self.id = spec.id
        self.side = conditions.dut.partner
        self.is_primary = self.side is spec.primary_side
        self.is_field_element = spec.is_field_element and self.side is Side.ELEMENT
        self.has_maintenance = spec.baseline == 4 and spec.is_field_element
        self.both_report = spec.baseline == 4 and not spec.is_field_element
        self.tmax = spec.timers["Con_tmax_PDI_Connection"]
        longest = recovery_bound(spec) if spec.maintenance else 2 * time_to_connect(spec)
        self.patience = math.ceil(longest / SECOND) * SECOND
        """Longer than any limit of the monitor, which can name what is overdue."""
        self.quiet_time = spec.link.retry_pause + 2 * DEFAULT_TOLERANCE
        """Long enough for one more attempt to connect."""
        self.round_trip = 2 * spec.link.delay + conditions.slack
        allowed = max(spec.link.longest_silence, conditions.station.reaction_time)
        self.reaction_time = allowed + DEFAULT_TOLERANCE + self.round_trip
        """After this, the monitor has judged a reaction that is missing."""
        self.is_slow = self.tmax > _SHORT_TIMER and len(conditions.station.elements) == 1
        """Whether a few more timeouts would make up much of a suite in real time."""
        self._names = PRIMARY_NAMES if self.is_primary else SECONDARY_NAMES
        keys = ("from", "to") if self.side is Side.ELEMENT else ("to", "from")
        self._ours, self._theirs = keys

    # Telegrams

    def encode(self, name: str, **fields: Any) -> bytes:
        return encode(self.spec, self.side, name, fields)

    @cached_property
    def report(self) -> Sequence[Sample]:
        """Our status report, if this end gives one."""
        if self.is_primary and not self.both_report:
            return ()
        return status_report(self.spec, self.side)

    @cached_property
    def handshake(self) -> dict[str, bytes]:
        """Our generic telegrams that establish the connection, in their order."""
        spec = self.spec
        if self.is_primary:
            first = {CHECK: self.encode(CHECK, pdi_version=spec.expected_versions[0])}
            rest = [REQUEST, REPORT_END]
        else:
            css = spec.css.hex() if spec.uses_css else ""
            version = spec.settings.pdi_version
            first = {ANSWER: self.encode(ANSWER, result="match", pdi_version=version, checksum=css)}
            rest = [START, REPORT_END, COMPLETED]
        return first | {name: self.encode(name) for name in rest if name != REPORT_END or self.both_report}

    # Single steps

    def ours(self, telegram: str, **fields: Any) -> StepData:
        return self._expect({self._ours: self.id, "telegram": telegram, **fields})

    def theirs(self, telegram: str, **fields: Any) -> StepData:
        return self._expect({self._theirs: self.id, "telegram": telegram, **fields})

    def never_theirs(self, telegram: str, duration: int, **fields: Any) -> StepData:
        pattern = {self._theirs: self.id, "telegram": telegram, **fields}
        return {"never": {**pattern, "for": format_duration(duration)}}

    def scp(self, value: str) -> StepData:
        return self._expect(self.has_scp(value))

    def has_scp(self, value: str) -> dict[str, str]:
        return {"element": self.id, self._names.scp: value}

    @property
    def is_established(self) -> dict[str, str]:
        return {"element": self.id, self._names.pdi: ESTABLISHED}

    def stays_established(self, duration: int) -> StepData:
        state = {"element": self.id, self._names.pdi: {"not": ESTABLISHED}}
        return {"never": {**state, "for": format_duration(duration)}}

    def send(self, data: bytes) -> StepData:
        """The program may have ended the SCP connection just now, which is for the other steps to judge."""
        return {"send": {self._ours: self.id, "raw": data.hex(), "if_connected": True}}

    def fault(self, kind: str, **parameters: Any) -> StepData:
        return {"fault": {"link": self.id, "kind": kind, **parameters}}

    def fault_on_ours(self, kind: str, **parameters: Any) -> StepData:
        return self.fault(kind, direction=self.side.direction, **parameters)

    def fault_on_theirs(self, kind: str, **parameters: Any) -> StepData:
        return self.fault(kind, direction=self.side.partner.direction, **parameters)

    def once(self, kind: str, telegram: str, **parameters: Any) -> StepData:
        """Start a fault for the next of our telegrams with this name."""
        return self.fault_on_ours(kind, telegram=telegram, count=1, **parameters)

    def lift(self, kind: str) -> StepData:
        return {"lift": {"link": self.id, "kind": kind}}

    def do(self, action: str) -> StepData:
        return {"do": {key_for(self.spec, self.side): self.id, "action": action}}

    def operator_reset(self) -> StepData:
        # An adjacent system has this action too, so there "element" would mean our own end.
        key = "element" if self.spec.is_field_element else key_for(self.spec, self.side.partner)
        return {"do": {"action": RESET_ACTION, key: self.id}}

    def completion(self) -> StepData:
        return self.theirs(COMPLETED) if self.is_primary else self.ours(COMPLETED)

    def _expect(self, pattern: dict[str, Any]) -> StepData:
        return {"expect": {**pattern, "within": format_duration(self.patience)}}

    # Several steps

    def established(self) -> Steps:
        """Wait until the handshake is over, for the program too."""
        return [self.completion(), wait(self.round_trip)]

    def comeback(self) -> Steps:
        """Demand a new handshake. A failure then names the telegram that the program owes."""
        return [self.theirs(ANSWER if self.is_primary else CHECK), self.completion()]

    def refusal(self, error: ErrorClass) -> Steps:
        """Demand the program's reaction to an error of this class."""
        if self.spec.baseline == 3:
            return self.end_of_scp()
        if self.is_primary:
            return [self.theirs(RESET, reset_reason=REASONS[error])]
        return [self.theirs(CLOSE, close_reason=REASONS[error])]

    def end_of_scp(self) -> Steps:
        return [self.scp("connected"), self.scp("disconnected")]

    def is_severe(self, error: ErrorClass) -> bool:
        """Return whether an error of this class leaves the program IMPERMISSIBLE."""
        if self.spec.baseline == 3:
            return error != "protocol"
        return not self.is_primary

    def withholding_from(self, name: str) -> Steps:
        """Hold back our part of the handshake, from this telegram on. Start it before the handshake."""
        return [self.fault_on_ours("withhold", telegram=each) for each in self._sent_from(name)]

    def awaits(self, name: str) -> Steps:
        """After `withholding_from`: wait until the program waits for this telegram, and stop withholding."""
        if name == CHECK:
            cue = self.scp("connected")
        elif self.is_primary:
            cue = self.theirs(ANSWER if name == REQUEST else REPORT_END)
        elif name == COMPLETED and self.both_report:
            cue = self.theirs(REPORT_END)
        else:
            cue = self.theirs(CHECK if name == ANSWER else REQUEST)
        # By the end of that instant, our end has given all that follows to the faults.
        return [cue, wait(0), self.lift("withhold")]

    def _sent_from(self, name: str) -> list[str]:
        names = list(dict.fromkeys(self._in_order()))
        return names[names.index(name) :]

    def _in_order(self) -> Iterator[str]:
        for name in self.handshake:
            if name == self.report_end:
                yield from (sample.name for sample in self.report)
            yield name

    @property
    def report_end(self) -> str:
        return REPORT_END if self.both_report else COMPLETED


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
