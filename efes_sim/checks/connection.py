"""The built-in invariants of one connection: of its SCP, its PDI, its updates and its reports."""

from collections import deque
from collections.abc import Mapping
from functools import partial
from typing import Any

from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.data import TelegramData
from efes_sim.base.trace.text import seconds, show_value
from efes_sim.checks.element_state import ESTABLISHED, PDI_VARIABLES, REPORTED_PREFIX
from efes_sim.checks.invariant import ConnectionInvariant
from efes_sim.station.config import ElementSpec

# So many SCP connections in a row may fail while a frame of the first is still under way.
_CONNECTIONS_KEPT = 64


def time_to_notice(spec: ElementSpec) -> int:
    """Return the time within which a telegram arrives, or else the SCP ends the connection."""
    return spec.link.longest_silence + 2 * spec.link.delay


class VersionAndCss(ConnectionInvariant):
    """No end is ESTABLISHED unless the telegrams have shown equal versions and an equal CSS."""

    name = "version_and_css"
    kinds = ("telegram", "state", "action")

    def start(self) -> None:
        self._asked: int | None = None
        self._answer: Mapping[str, Any] | None = None
        # The ends that have become ESTABLISHED after that answer. It is valid once for each end.
        self._answer_used_by: set[str] = set()
        spec = self.spec
        self._primary_css = (spec.css if spec.primary_side is Side.ELEMENT else spec.expected_css).hex()
        self._css_at_answer = self._primary_css

    def see(self, record: Record) -> None:
        if record.kind == "state":
            for end in PDI_VARIABLES:
                if record.data["values"].get(end) == ESTABLISHED and not self.state.is_tampered:
                    self._judge(end)
                    self._answer_used_by.add(end)
        elif record.kind == "action" and record.data["action"] == "load_css":
            self._primary_css = record.data["arguments"]["css"]
        elif record.kind == "telegram" and (fields := record.data["fields"]):
            if record.data["name"] == "Cd_PDI_Version_Check":
                self._asked = fields["pdi_version"]
            elif record.data["name"] == "Msg_PDI_Version_Check":
                self._answer = fields
                self._css_at_answer = self._primary_css
                self._answer_used_by.clear()

    def _judge(self, end: str) -> None:
        spec, answer, held = self.spec, self._answer, self._css_at_answer
        expected = f"{spec.id} with {end} ESTABLISHED only after equal versions and an equal CSS"
        if answer is None or end in self._answer_used_by:
            self.fail(expected, "no version check was answered", "no check")
        elif answer["pdi_version"] != self._asked:
            self.fail(expected, f"the versions are {self._asked} and {answer['pdi_version']}", "version")
        elif answer["checksum"] != held and spec.uses_css:
            self.fail(expected, f"the CSS is {answer['checksum'] or 'empty'}, not {held}", "CSS")


class CommandsNeedPdi(ConnectionInvariant):
    """A command that arrives outside ESTABLISHED is discarded (ALL.06)."""

    name = "commands_need_pdi"
    kinds = ("telegram", "discard", "rule", "state", "sent")
    needs = (Side.ELEMENT,)

    def start(self) -> None:
        self._command: str | None = None

    def see(self, record: Record) -> None:
        # The record after such a command shows what the element did with it.
        command = self._command
        self._command = None
        if record.kind == "telegram":
            self._command = record.data["name"] if self._is_untimely(record.data) else None
        elif command and record.kind != "discard":
            self.fail(
                f"{self.spec.id} to act on no command outside ESTABLISHED",
                f"it acted on {command} in {self.state.own['pdi']}",
            )

    def _is_untimely(self, telegram: TelegramData) -> bool:
        return (
            telegram["direction"] == "to_element"
            and self.spec.is_field_element
            and self.state.own["pdi"] != ESTABLISHED
            and "error" not in telegram
            and telegram["name"] is not None
            and not self.spec.codec.layouts[telegram["name"]].generic
        )


class _Stream:
    """The telegrams of one direction, as they were sent and as they are delivered.

    The trace does not say which of the sender's connections the receiver is on. So this keeps what was sent
    on each, and narrows the candidates down with each delivery. A delivery that fits none is wrong.
    """

    def __init__(self) -> None:
        # For each of the sender's connections, oldest first, the telegrams that were sent on it.
        self._sent: deque[list[str]] = deque(maxlen=_CONNECTIONS_KEPT)
        # Those connections that fit all that the receiver has got on its present connection.
        self._candidates: list[list[str]] = []
        self._delivered = 0

    def sender_connects(self) -> None:
        self._sent.append([])

    def receiver_connects(self) -> None:
        if self._candidates:
            # The receiver has used up at least the oldest candidate, and cannot go back to an earlier one.
            used_up = self._candidates[0]
            while any(connection is used_up for connection in self._sent):
                self._sent.popleft()
        self._candidates = []
        self._delivered = 0

    def send(self, telegram: str) -> None:
        self._sent[-1].append(telegram)

    def deliver(self, telegram: str) -> bool:
        """Count a delivery, and return whether this telegram was the next on one of the connections."""
        index = self._delivered
        candidates = self._candidates or self._sent
        self._candidates = [sent for sent in candidates if index < len(sent) and sent[index] == telegram]
        self._delivered += 1
        return bool(self._candidates)


class IntactDelivery(ConnectionInvariant):
    """An SCP connection delivers what was sent on it: unchanged, once, in order and without a gap."""

    name = "sound_delivery"
    kinds = ("scp", "sent", "telegram")
    needs = BOTH_SIDES

    def start(self) -> None:
        self._streams = {side.direction: _Stream() for side in BOTH_SIDES}

    def see(self, record: Record) -> None:
        if record.kind == "sent":
            self._streams[record.data["direction"]].send(record.data["hex"])
        elif record.kind == "telegram":
            data = record.data
            if not self._streams[data["direction"]].deliver(data["hex"]):
                self.fail(
                    f"the SCP of {self.spec.id} to deliver only what was sent, once and in order",
                    f"{data['name'] or 'a telegram'} came {data['direction']} out of turn: {data['hex']}",
                )
        elif record.kind == "scp" and record.data["event"] == "established":
            side = Side(record.data["side"])
            self._streams[side.direction].sender_connects()
            self._streams[side.partner.direction].receiver_connects()


class ValidActivation(ConnectionInvariant):
    """New data is activated only with the right checksum, and never during operation."""

    name = "sound_activation"
    kinds = ("item",)
    needs = (Side.ELEMENT,)

    def start(self) -> None:
        # By item and the MD5 of what has arrived: the other checksum that came with it.
        self._damaged: dict[tuple[str, str], str] = {}

    def see(self, record: Record) -> None:
        if record.kind != "item":
            return
        data, own = record.data, self.state.own
        key = (data["item"], data["checksum"])
        what = f"{data['item']} of {self.spec.id}"
        if data["event"] == "checked":
            self._damaged.pop(key, None)
            given = data["given"]
            if given is not None and given != data["checksum"]:
                self._damaged[key] = given
        elif key in self._damaged:
            instead = f"its MD5 is {data['checksum']}, and it came with {self._damaged[key]}"
            self.fail(f"{what} to be activated only with the right checksum", instead, "checksum")
        elif own["est"] == "OPERATIONAL" or own["pdi"] == ESTABLISHED:
            instead = f"that happened with est={own['est']} pdi={own['pdi']}"
            self.fail(f"{what} not to be activated during operation", instead, "during operation")


class TrueReportedState(ConnectionInvariant):
    """What the interlocking has been told follows the element's variables within `time_to_notice`."""

    name = "true_picture"
    kinds = ("state",)
    needs = BOTH_SIDES

    def start(self) -> None:
        # By element or part, and variable.
        self._wrong_since: dict[tuple[str, str], int] = {}
        self._unreported = self.spec.kind.unreported_variables(self.spec.settings)

    def see(self, record: Record) -> None:
        if record.kind != "state":
            return
        changes = record.data["values"]
        if self.state.own.get("primary") != ESTABLISHED:
            self._wrong_since.clear()
        elif "primary" in changes:
            for name, values in self.state.values.items():
                for label in values:
                    self._compare(name, label)
        else:
            for label in changes:
                self._compare(record.data.get("part", self.spec.id), label)

    def _compare(self, name: str, changed: str) -> None:
        label, values = changed.removeprefix(REPORTED_PREFIX), self.state.values[name]
        if label not in values or REPORTED_PREFIX + label not in values or label in self._unreported:
            return
        if values[label] == values[REPORTED_PREFIX + label]:
            self._wrong_since.pop((name, label), None)
        elif changed != label or (name, label) not in self._wrong_since:
            # Reports that lag behind quick changes are not stuck, so each message restarts the time.
            self._wrong_since[name, label] = self.now
            self.later(time_to_notice(self.spec) + 1, partial(self._judge, name, label, self.now))

    def _judge(self, name: str, label: str, since: int) -> None:
        if self._wrong_since.get((name, label)) == since and not self.state.is_tampered:
            values = self.state.values[name]
            shown, true = show_value(values[REPORTED_PREFIX + label]), show_value(values[label])
            self.fail(
                f"the interlocking's picture of {name} to follow the element",
                f"{label} is {true}, and the picture has wrongly said {shown} since {seconds(since)}",
                f"{self.spec.kind.kind} {label}",
            )
