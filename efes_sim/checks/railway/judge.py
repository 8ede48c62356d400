"""Shows the trace to the railway rules, and reports what they find."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import OperatorData, TrainData, ViolationData
from efes_sim.checks.railway.availability import Availability
from efes_sim.checks.railway.blame import Blame
from efes_sim.checks.railway.clearing import Clearing
from efes_sim.checks.railway.clearings import Clearings
from efes_sim.checks.railway.locking import LockingRules
from efes_sim.checks.railway.replacement import ReplacementRule
from efes_sim.checks.railway.reports import FAILED_MOVEMENT, Movement, Reports
from efes_sim.checks.railway.requests import Requests
from efes_sim.checks.railway.signals import SignalRules
from efes_sim.checks.violation import Code, Violation
from efes_sim.elements.behaviour import Meaning
from efes_sim.railway.layout import POSITIONS
from efes_sim.railway.routes import Route
from efes_sim.railway.rules import RULES, is_expected, label_of
from efes_sim.railway.train import Accident
from efes_sim.station.simulation import Simulation

_KINDS = frozenset({"telegram", "state", "scp", "taint", "fault", "action", "operator", "train", "step"})
# Of the commands of one instant, those that restrict are taken first. They may have been sent in any order.
_STOP, _MOVE, _PROCEED = range(3)


class RailwayJudge:
    """Applies all railway rules to one simulation that has a layout and simulated elements.

    Each finding is a `violation` record. An error or a warning also goes to `report`.
    """

    def __init__(self, simulation: Simulation, report: Callable[[Violation], object]) -> None:
        assert simulation.station.railway is not None
        assert simulation.traffic is not None
        self._simulation = simulation
        self._agenda = simulation.agenda
        self._traffic = simulation.traffic
        self._layout, self._routes = simulation.station.railway.layout, simulation.station.railway.routes
        self._report = report
        self._reports = reports = Reports(simulation, self._layout.placed)
        self._requests = Requests(simulation, self._routes)
        self._clearings = clearings = Clearings(simulation, reports, self._requests)
        self._locking = LockingRules(simulation, reports, clearings, self._requests, self._find)
        self._signals = SignalRules(simulation, reports, self._requests, clearings, self._locking, self._find)
        self._replacement = ReplacementRule(simulation, reports, self._find)
        self._availability = Availability(simulation, reports, self._find)
        self._blame = Blame(simulation, reports, clearings)
        self._commands: dict[tuple[int, str], Callable[[], object]] = {}
        self._asked_to_clear: set[str] = set()
        simulation.report_rule = self._find
        reports.on_report = self._on_report
        clearings.on_passed_cleanly = self._availability.note_clean_passage
        self._traffic.on_accident = self._on_accident
        simulation.trace.listen(self._on_record)

    def _on_record(self, record: Record) -> None:
        if record.kind not in _KINDS:
            return
        self._reports.see(record)
        if record.kind == "train":
            self._on_train(record.data)
        elif record.kind == "operator":
            self._on_request(record.data)
        elif record.kind == "step":
            # The route logic does not know of a command that a scenario sends past it.
            sent = record.data["step"].get("send")
            self._availability.is_on &= not (sent and sent.get("to") in self._layout.placed)
        elif record.kind == "telegram" and record.data["name"] == "Cd_FC":
            self._on_force_clear(record.data["fields"].get("receiver"))
        elif record.element not in self._layout.placed:
            return
        elif record.kind == "telegram" and "error" not in record.data:
            self._on_telegram(record.element, record.data["name"], record.data["fields"])
        elif record.element in self._clearings.at_proceed:
            self._agenda.call_later(0, self._check_signal, self._clearings.at_proceed[record.element])

    # Commands

    def _on_telegram(self, name: str, telegram: str | None, fields: Mapping[str, Any]) -> None:
        link = self._reports.link_of(name)
        if telegram in FAILED_MOVEMENT or fields.get("position") in POSITIONS:
            self._reports.movements.pop(name, None)
        if not link.has_true_commands or fields["receiver"] != name:
            return
        if telegram == "Cd_Move_Point":
            self._on_throw(name, fields["target"])
        elif telegram == "Cd_Deactivation":
            self._in_order(_MOVE, name, partial(self._locking.open_crossing, name))
        elif telegram == "Cd_Indicate_Signal_Aspect" and self._layout.function_of(name) != "distant":
            meaning = link.spec.kind.meaning_of(link.spec.settings, fields)
            self._commands.pop((_PROCEED, name), None)  # It was taken back in the same instant.
            self._in_order(
                _STOP if meaning == "stop" else _PROCEED, name, partial(self._on_aspect, name, meaning)
            )

    def _on_throw(self, point: str, target: str) -> None:
        """A command for the present position, or for the movement that is under way, moves nothing."""
        earlier = self._reports.movements.get(point)
        is_there = self._traffic.track.field.true_state(point) == target
        may_be_there = self._reports.latest(point).value == target or (
            earlier is None and self._reports.may_be(point, target, self._reports.allowance(point))
        )
        is_movement = not (is_there or may_be_there or (earlier and earlier.target == target))
        if is_movement or earlier:
            self._reports.movements[point] = Movement(target, self._agenda.now)
        if is_movement:
            self._in_order(_MOVE, point, partial(self._locking.throw, point, target))

    def _on_force_clear(self, section: str | None) -> None:
        """A force clear is the operator's risk. But a program that sends one unasked answers for it."""
        is_program = Side.INTERLOCKING not in self._simulation.sides
        if (
            section not in self._layout.placed
            or section is None
            or not (is_program and self._requests.are_known)
        ):
            return
        if section not in self._asked_to_clear and self._reports.link_of(section).has_true_commands:
            for train in self._traffic.trains.values():
                if section in train.sections:
                    self._blame.note_unasked_clearing(train.name, section)

    def _in_order(self, rank: int, receiver: str, call: Callable[[], object]) -> None:
        self._agenda.call_later(0, self._judge_commands)
        self._commands[rank, receiver] = call

    def _judge_commands(self) -> None:
        commands, self._commands = self._commands, {}
        for key in sorted(commands, key=lambda key: key[0]):
            commands[key]()

    def _on_aspect(self, signal: str, meaning: Meaning) -> None:
        present = self._clearings.at_proceed.get(signal)
        if present and present.meaning == meaning:
            return
        self._clearings.end(signal)
        if meaning == "stop":
            return
        self._availability.note_clearing(signal)
        if present:  # Another aspect for the same route needs no new request.
            self._requests.add([present.route], present.since)
        clearing = self._signals.clear(signal, meaning)
        spec = self._reports.link_of(signal).spec
        clearing.lit_by = self._agenda.now + spec.kind.operating_time(spec.settings, spec.timers)
        self._agenda.call_at(clearing.lit_by, self._check_signal, clearing)

    def _check_signal(self, clearing: Clearing) -> None:
        """End a clearing if the signal shows stop by itself, or is out of the interlocking's control."""
        signal = clearing.signal
        if clearing.ended_at is not None:
            return
        is_at_stop = (
            self._agenda.now >= clearing.lit_by and self._traffic.track.field.true_state(signal) == "stop"
        )
        if not self._reports.link_of(signal).has_true_commands:
            clearing.is_misleading |= not is_at_stop
            self._clearings.end(signal)
        elif is_at_stop:
            self._clearings.end(signal)

    # Reports, requests and trains

    def _on_report(self, name: str) -> None:
        if self._reports.latest(name).value is None:
            self._reports.movements.pop(name, None)
        self._clearings.note_report(name)
        self._signals.note_report(name)
        for clearing in self._clearings.at_proceed.values():
            self._replacement.note_report(clearing, name)
        self._availability.note_report(name)

    def _on_request(self, data: OperatorData) -> None:
        were_known = self._requests.are_known
        action, arguments = self._requests.read(data) or ("", {})
        if were_known and not self._requests.are_known:
            text = "this line fits none of the station's commands, so the rules on requests end here"
            self._simulation.trace.record(
                None, "diagnostic", {"name": "unknown_line", "text": text, "requirement": None}
            )
        self._availability.is_on &= self._requests.are_known
        if action == "move_point":
            self._availability.note_throw(arguments.get("point", ""))
        elif action == "set_route" and (routes := self._routes.matching(arguments)):
            self._requests.add(routes, self._agenda.now)
            self._availability.note_request(routes)
            for route in routes:
                if (last := self._clearings.last.get(route.entry)) and last.route is route:
                    last.must_stop_since = None
        elif action == "force_clear":
            self._asked_to_clear.update(
                [arguments["section"]] if "section" in arguments else self._layout.placed
            )
        elif action == "cancel_route":
            self._on_cancellation(arguments)

    def _on_cancellation(self, arguments: Mapping[str, str]) -> None:
        routes = self._routes.matching(arguments)
        # An interlocking may heed only the entry, so each route from it may be meant.
        entries = {route.entry for route in routes} | {arguments.get("entry")}
        near: list[Route] = [route for entry in entries if entry for route in self._routes.starting_at(entry)]
        are_alone = all(self._availability.may_be_locked(entry) <= 1 for entry in entries if entry)
        self._requests.cancel(routes or near, self._agenda.now, is_alone=are_alone and bool(routes))
        self._availability.note_cancellation(near, surely=routes)
        for clearing in self._clearings.all():
            if clearing.signal in entries:
                self._clearings.cancel(clearing)
        for entry in sorted(filter(None, entries)):
            cleared = self._clearings.at_proceed.get(entry)
            # An earlier route from the entry, which still has its train, may take the cancellation.
            is_only = sum(each.signal == entry for each in self._clearings.all()) == 1
            if cleared and is_only and all(each in routes for each in (cleared.route, *cleared.twins)):
                self._signals.demand_stop(cleared, self._agenda.now)

    def _on_train(self, data: TrainData) -> None:
        name, event, signal = data["train"], data["event"], data["values"].get("passed")
        clearing = self._clearings.at_proceed.get(signal or "")
        self._blame.note_event(name, event, signal, is_cleared=clearing is not None)
        self._clearings.note_event(name, event)
        if signal is None or event == "enters" or name not in self._traffic.trains:
            return
        train = self._traffic.trains[name]
        self._clearings.note_arrival(train, signal)
        if clearing and clearing.train:
            self._replacement.note_second_train(clearing, train)
        elif clearing and event == "passes":
            self._clearings.note_pass(clearing, train)
            self._replacement.expect_replacement(clearing, train)

    # Findings

    def _find(
        self,
        rule: str,
        story: str,
        element: str | None,
        clearing: Clearing | None = None,
        *,
        is_doubtful: bool = False,
    ) -> None:
        level = self._layout.rule_levels[rule]
        if is_doubtful and level == "error":
            level = "warning"
        if level == "off" or (clearing and (rule, element) in clearing.reported):
            return
        if clearing:
            clearing.reported.add((rule, element))
        if level == "error" and element:
            self._blame.note_hazard(rule, element)
        self._publish(rule, story, element, level)

    def _on_accident(self, accident: Accident) -> None:
        level = self._layout.rule_levels[accident.rule]
        if level != "off":
            is_blamed, reason = self._blame.verdict(accident)
            self._publish(
                accident.rule,
                f"{accident.text}. {reason}",
                accident.element,
                level if is_blamed else "notice",
                [train.name for train in accident.trains],
            )

    def _publish(
        self,
        rule: str,
        story: str,
        element: str | None,
        level: Literal["error", "warning", "notice"],
        trains: Sequence[str] = (),
    ) -> None:
        is_wanted = level != "notice" and is_expected(rule, self._simulation.expected_rules)
        severity: Literal["error", "warning", "notice", "expected"] = "expected" if is_wanted else level
        expected, cause = RULES[rule].demand, label_of(rule)
        self._simulation.broken_rules.setdefault(rule, self._agenda.now)
        data: ViolationData = {
            "code": rule,
            "cause": cause,
            "expected": expected,
            "instead": story,
            "severity": severity,
        }
        if trains:
            data["trains"] = list(trains)
        self._simulation.trace.record(element, "violation", data)
        if severity == "error" or severity == "warning":
            self._report(
                Violation(Code(rule), expected, story, cause=cause, element=element, severity=severity)
            )
