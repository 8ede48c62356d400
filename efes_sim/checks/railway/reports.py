"""What the interlocking has been told about each point, section, signal and crossing, and by when.

Theory of operation
-------------------
Telegrams cross, so a command cannot be held against the latest report. Each report is kept with `known_by`,
the time by which it has reached the interlocking even on a disturbed link. A command that arrives now was
decided up to a reaction time and a link delay ago. So it may rest on the newest report, or on any older one
whose successor was not surely known by then. `possible` returns those, and a rule is broken only if none of
them would justify the command.

The loss of a connection is a report too, whose value is None.
"""

from collections import deque
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

from efes_protocol.signals import Signal
from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.text import seconds
from efes_sim.checks.connection import time_to_notice
from efes_sim.checks.element_state import ESTABLISHED
from efes_sim.checks.monitor import DEFAULT_TOLERANCE
from efes_sim.elements.sdi import CRITICAL_FAILURES, NON_CRITICAL_FAILURES
from efes_sim.railway.layout import POSITIONS
from efes_sim.station.ends import FieldElement
from efes_sim.station.simulation import Simulation

VACANT = "vacant"
FAILED_MOVEMENT = ("Msg_Movement_Failed", "Msg_Timeout")
PROTECTED = "activated_protected"

_DELAYING_LAYERS = ("link", "telegram", "interlocking")
# An element's behaviour may need this long to act on a late telegram, or the SCP to catch up.
_NOTICES_UNTIL_CALM = 2
WHEELS = ("wheel_in", "wheel_out", "pass_wheel")
_ENDS_OF_PDI = (Signal.MSG_RESET_PDI, Signal.MSG_PDI_NOT_AVAILABLE)
_KEPT_FOR = 60 * SECOND


class Report(NamedTuple):
    time: int
    value: str | None
    known_by: int


class Movement(NamedTuple):
    """A command to a point, whose outcome has not been reported yet."""

    target: str
    time: int


class Link:
    """What is known of one element's connection, and of the faults on that element."""

    def __init__(self, simulation: Simulation, element: str) -> None:
        end = simulation.connections[element].ends[Side.ELEMENT]
        assert isinstance(end, FieldElement)
        self.spec = end.spec
        self.established_at: int | None = None
        self.is_tampered = False
        """Whether its commands may differ from those that the interlocking has sent."""
        self.is_frozen = False
        self.thawed_at = -1
        self.calm_from = 0
        self.touched: tuple[int, str] | None = None
        """When a fault or a tester last acted on it, and the name of that."""
        self.is_worn = False
        """Whether that was ever more than a fault of its link."""
        self._end = end
        self._simulation = simulation

    @cached_property
    def remedies(self) -> set[str | None]:
        names = (self.spec.id, *self.spec.parts)
        return {action.undo for name in names for action in self._end.actions(self.spec, name).values()}

    @property
    def has_fault(self) -> bool:
        return bool(self._simulation.faults.of(self.spec.id))

    @property
    def has_failure(self) -> bool:
        """Whether something is wrong with it now. What a tester has done may last, with no fault in force."""
        values = self._end.values[self.spec.id]
        is_failed = values.get(CRITICAL_FAILURES) or values.get(NON_CRITICAL_FAILURES)
        return bool(is_failed) or self.is_tampered or not self._end.is_reachable

    @property
    def is_calm(self) -> bool:
        """Whether telegrams take only the link's own delay."""
        faults = self._simulation.faults.of(self.spec.id)
        if faults and any(fault.kind.layer in _DELAYING_LAYERS for fault in faults):
            return False
        return self._end.is_reachable and self._simulation.agenda.now >= self.calm_from

    @property
    def delay(self) -> int:
        """The time within which a telegram arrives, or else the connection ends."""
        return self.spec.link.delay if self.is_calm else time_to_notice(self.spec)

    @property
    def has_true_commands(self) -> bool:
        """Whether the commands that reach the element are the interlocking's, and in time."""
        is_late = self.is_frozen or self.thawed_at == self._simulation.agenda.now
        return self.established_at is not None and not (self.is_tampered or is_late)


class Reports:
    """Follows the trace. `on_report` gets the name of each thing that has a new report."""

    def __init__(self, simulation: Simulation, placed: frozenset[str]) -> None:
        self.on_report: Callable[[str], object] = lambda name: None
        self.movements: dict[str, Movement] = {}
        """By point. The judge of the commands keeps these."""
        self._simulation = simulation
        self._agenda = simulation.agenda
        self._station = station = simulation.station
        self.links = {
            name: Link(simulation, name)
            for name, spec in station.elements.items()
            if placed.intersection((name, *spec.parts))
        }
        self._history = {name: deque([Report(0, None, -_KEPT_FOR)]) for name in placed}

    def link_of(self, name: str) -> Link:
        return self.links[self._station.owners[name].id]

    def allowance(self, receiver: str) -> int:
        """Return how long after the interlocking knows something its answer may reach this element."""
        allowed = self._station.reaction_time + self.link_of(receiver).delay
        context = self._simulation.context
        if context.repeatable:
            return allowed
        own_lag = context.lag.annotation(self._agenda.now, allowed + SECOND).get("own_lag", 0)
        return allowed + DEFAULT_TOLERANCE + round(own_lag * SECOND)

    def latest(self, name: str) -> Report:
        return self._history[name][-1]

    def possible(self, name: str, allowance: int) -> list[Report]:
        """Return the reports on which a command that arrives now may rest, the newest first."""
        found = []
        for report in reversed(self._history[name]):
            found.append(report)
            if report.known_by + allowance < self._agenda.now:
                break
        return found

    def may_be(self, name: str, value: str, allowance: int) -> bool:
        return any(report.value == value for report in self.possible(name, allowance))

    def first_other_than(self, name: str, value: str) -> Report | None:
        """Return the report since which it has not had this value. None if it has it."""
        first = None
        for report in reversed(self._history[name]):
            if report.value == value:
                break
            first = report
        return first

    def in_words(self, name: str, report: Report) -> str:
        """Return a clause such as "T1 was reported occupied at 5.000 s"."""
        if report.value is not None:
            return f"{name} was reported {report.value.replace('_', ' ')} at {seconds(report.time)}"
        element = self._station.owners[name].id
        about = "" if element == name else f", which reports {name},"
        if report.time == 0:
            return f"{element}{about} had not reported yet"
        return f"the connection to {element}{about} was lost at {seconds(report.time)}"

    def positions(self, point: str, signal: str) -> list[str]:
        """Return the end positions that the interlocking may believe in, the newest first."""
        allowance = self.allowance(signal)
        believed = [report.value for report in self.possible(point, allowance)]
        movement = self.movements.get(point)
        is_outstanding = movement is not None and self._agenda.now <= movement.time + allowance
        if movement and is_outstanding and self.link_of(signal).is_calm:
            believed = [value for value in believed if value == movement.target]
        return [value for value in believed if value in POSITIONS and value]

    def what_was_known(self, name: str, value: str = "") -> str:
        """Return a clause that says why the interlocking could not count on this value."""
        movement = self.movements.get(name)
        latest = self.latest(name)
        if movement and movement.target != value and latest.time <= movement.time + self.link_of(name).delay:
            return (
                f"{name} was commanded {movement.target} at {seconds(movement.time)}, and has not got there"
            )
        first = self.first_other_than(name, value)
        return self.in_words(name, first if first and first.value == latest.value else latest)

    def no_stop(self, signal: str, reporter: str | None = None) -> str:
        """Say that the time for a command to stop has run out. `reporter` is what called for it."""
        allowed = f"{self._station.reaction_time / SECOND:g} s to react"
        if reporter and self.latest(reporter).value is None:
            notice = time_to_notice(self.link_of(reporter).spec)
            allowed = f"{notice / SECOND:g} s to notice the loss, and {allowed}"
        late = f"at {seconds(self._agenda.now)} {signal} still had no command to stop"
        return f"{late}. The interlocking has {allowed}"

    def after_allowance(self, known_by: int, signal: str, call: Callable[[], object]) -> None:
        """Call once an answer to what was known by then must have reached the signal."""
        # A fault that begins meanwhile makes the allowance longer.
        due = known_by + self.allowance(signal) + 1
        if due <= self._agenda.now:
            call()
        else:
            self._agenda.call_at(due, self.after_allowance, known_by, signal, call)

    def see(self, record: Record) -> None:
        link = self.links.get(record.element or "")
        if link is None:
            return
        if record.kind == "telegram" and record.data["direction"] == "from_element":
            self._take(link, record.data["fields"])
            if record.data["name"] in _ENDS_OF_PDI and "error" not in record.data:
                self._lose(link)
        elif record.kind == "state" and "pdi" in record.data["values"]:
            self._follow_pdi(link, record.data["values"]["pdi"])
        elif (
            record.kind == "scp" and record.data["side"] == "element" and record.data["event"] == "terminated"
        ):
            link.is_tampered = False
            self._lose(link)
        elif record.kind == "taint" and record.data["event"] == "starts":
            link.is_tampered = link.is_worn = True
            link.touched = record.time, "forged telegram"
        elif record.kind == "fault":
            self._follow_fault(link, record.data["fault"], record.data["layer"], record.data["event"])
        elif record.kind == "action" and record.data["action"] not in WHEELS:
            self._follow_action(link, record.data["action"])

    def _take(self, link: Link, fields: Mapping[str, Any]) -> None:
        name, spec = fields.get("sender"), link.spec
        if name not in self._history:
            return
        value = fields.get("position") or fields.get("occupancy") or fields.get("status")
        if "basic_aspect" in fields:
            value = spec.kind.meaning_of(spec.settings, fields)
        if value is not None:
            # With the built-in interlocking, a telegram is traced when it arrives.
            self._add(name, value, 0 if Side.INTERLOCKING in self._simulation.sides else link.delay)

    def _add(self, name: str, value: str | None, delay: int) -> None:
        history, now = self._history[name], self._agenda.now
        before = history[-1]
        if before.value == value:
            return
        history.append(Report(now, value, max(now + delay, before.known_by if value else 0)))
        while len(history) > 2 and history[2].known_by + _KEPT_FOR + self._station.reaction_time < now:
            history.popleft()
        self.on_report(name)

    def _names_on(self, link: Link) -> list[str]:
        return [name for name in (link.spec.id, *link.spec.parts) if name in self._history]

    def _follow_pdi(self, link: Link, pdi: str) -> None:
        was_established = link.established_at is not None
        link.established_at = self._agenda.now if pdi == ESTABLISHED else None
        # A fault of telegrams may keep the news from the interlocking for as long as the SCP is up.
        if was_established and not (link.is_tampered or self._simulation.has_telegram_fault(link.spec.id)):
            self._lose(link)

    def _lose(self, link: Link) -> None:
        for name in self._names_on(link):
            self._add(name, None, time_to_notice(link.spec))

    def _follow_fault(self, link: Link, fault: str, layer: str, event: str) -> None:
        link.touched = self._agenda.now, fault
        link.is_worn |= layer != "link"
        link.is_tampered |= layer == "telegram" and event == "strikes"
        if layer in _DELAYING_LAYERS:
            self._disturb(link)

    def _follow_action(self, link: Link, action: str) -> None:
        # A remedy goes by the name of what it ends.
        is_remedy = action == "repair" or action in link.remedies
        link.touched = self._agenda.now, link.touched[1] if is_remedy and link.touched else action
        link.is_worn = True
        if action in ("freeze", "thaw", "unplug", "plug_in", "power_cut"):
            self._disturb(link)
        if action == "thaw" and link.is_frozen:
            link.is_frozen, link.thawed_at = False, self._agenda.now
        elif action == "freeze":
            link.is_frozen = True
            self._agenda.call_later(time_to_notice(link.spec), self._lose_if_frozen, link, link.thawed_at)

    def _lose_if_frozen(self, link: Link, thawed_at: int) -> None:
        """A frozen element does not notice that its connection has timed out."""
        if link.is_frozen and link.thawed_at == thawed_at:
            self._lose(link)

    def _disturb(self, link: Link) -> None:
        now, notice = self._agenda.now, time_to_notice(link.spec)
        if now >= link.calm_from:  # The SCP may still hold a report that was handed to it just before.
            for name in self._names_on(link):
                if (latest := self._history[name][-1]).known_by + SECOND > now:
                    self._history[name][-1] = latest._replace(known_by=max(latest.known_by, now + notice))
        link.calm_from = now + _NOTICES_UNTIL_CALM * notice
