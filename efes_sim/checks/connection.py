"""The built-in invariants of one connection: of its SCP, its PDI, its updates and its reports."""

from collections import deque
from collections.abc import Mapping
from functools import partial
from typing import Any

from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.text import seconds, show_value
from efes_sim.checks.element_state import ESTABLISHED, PDI_VARIABLES
from efes_sim.checks.invariant import ConnectionInvariant
from efes_sim.elements.point import Point
from efes_sim.station.config import ElementSpec

# So many SCP connections in a row may come to nothing while a frame of the first is still under way.
_CONNECTIONS_KEPT = 64


class VersionAndCss(ConnectionInvariant):
    """No end is ESTABLISHED unless the telegrams have shown equal versions and an equal CSS."""

    name = "version_and_css"
    kinds = ("telegram", "state", "action")

    def start(self) -> None:
        self._asked: int | None = None
        self._answer: Mapping[str, Any] | None = None
        # The ends that have been ESTABLISHED on the strength of that answer. It serves each of them once.
        self._served: set[str] = set()
        spec = self.spec
        # The primary's CSS: now, and when the answer came.
        self._css = self._held = (spec.css if spec.primary_side is Side.ELEMENT else spec.expected_css).hex()

    def see(self, record: Record) -> None:
        data = record.data
        if record.kind == "state":
            for end in PDI_VARIABLES:
                if data["values"].get(end) == ESTABLISHED and not self.view.tainted:
                    self._judge(end)
                    self._served.add(end)
        elif record.kind == "action":
            self._css = data["arguments"]["css"] if data["action"] == "load_css" else self._css
        elif data["name"] == "Cd_PDI_Version_Check" and data["fields"]:
            self._asked = data["fields"]["pdi_version"]
        elif data["name"] == "Msg_PDI_Version_Check" and data["fields"]:
            self._answer, self._held = data["fields"], self._css
            self._served.clear()

    def _judge(self, end: str) -> None:
        spec, answer, held = self.spec, self._answer, self._held
        expected = f"{spec.id} with {end} ESTABLISHED only after equal versions and an equal CSS"
        if answer is None or end in self._served:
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
        command, self._command = self._command, None
        if record.kind == "telegram":
            self._command = record.data["name"] if self._is_untimely(record.data) else None
        elif command and record.kind != "discard":
            self.fail(
                f"{self.spec.id} to act on no command outside ESTABLISHED",
                f"it acted on {command} in {self.view.own['pdi']}",
            )

    def _is_untimely(self, telegram: Mapping[str, Any]) -> bool:
        return (
            telegram["direction"] == "to_element"
            and self.spec.is_field_element
            and self.view.own["pdi"] != ESTABLISHED
            and "error" not in telegram
            and not self.spec.codec.layouts[telegram["name"]].generic
        )


class _Stream:
    """One direction. The trace does not say which of the sender's connections the receiver is on."""

    def __init__(self) -> None:
        self._sent: deque[list[str]] = deque(maxlen=_CONNECTIONS_KEPT)
        self._fitting: list[list[str]] = []
        self._delivered = 0

    def sender_connects(self) -> None:
        self._sent.append([])

    def receiver_connects(self) -> None:
        while self._fitting and any(each is self._fitting[0] for each in self._sent):
            self._sent.popleft()
        self._fitting, self._delivered = [], 0

    def send(self, telegram: str) -> None:
        self._sent[-1].append(telegram)

    def is_next(self, telegram: str) -> bool:
        place = slice(self._delivered, self._delivered + 1)
        self._fitting = [each for each in self._fitting or self._sent if each[place] == [telegram]]
        self._delivered += 1
        return bool(self._fitting)


class IntactDelivery(ConnectionInvariant):
    """An SCP connection delivers what was sent on it: unchanged, once, in order and without a gap."""

    name = "sound_delivery"
    kinds = ("scp", "sent", "telegram")
    needs = BOTH_SIDES

    def start(self) -> None:
        self._streams = {side.direction: _Stream() for side in BOTH_SIDES}

    def see(self, record: Record) -> None:
        data = record.data
        if record.kind == "sent":
            self._streams[data["direction"]].send(data["hex"])
        elif record.kind == "telegram":
            if not self._streams[data["direction"]].is_next(data["hex"]):
                self.fail(
                    f"the SCP of {self.spec.id} to deliver only what was sent, once and in order",
                    f"{data['name'] or 'a telegram'} came {data['direction']} out of turn: {data['hex']}",
                )
        elif data["event"] == "established":
            self._streams[Side(data["side"]).direction].sender_connects()
            self._streams[Side(data["side"]).partner.direction].receiver_connects()


class ValidActivation(ConnectionInvariant):
    name = "sound_activation"
    kinds = ("item",)
    needs = (Side.ELEMENT,)

    def start(self) -> None:
        # By item and the MD5 of what has arrived: the other checksum that came with it.
        self._damaged: dict[tuple[str, str], str] = {}

    def see(self, record: Record) -> None:
        data, own = record.data, self.view.own
        key, what = (data["item"], data["checksum"]), f"{data['item']} of {self.spec.id}"
        if data["event"] == "checked":
            self._damaged.pop(key, None)
            if data["given"] not in (None, data["checksum"]):
                self._damaged[key] = data["given"]
        elif key in self._damaged:
            instead = f"its MD5 is {data['checksum']}, and it came with {self._damaged[key]}"
            self.fail(f"{what} to be activated only with the right checksum", instead, "checksum")
        elif own["est"] == "OPERATIONAL" or own["pdi"] == ESTABLISHED:
            instead = f"that happened with est={own['est']} pdi={own['pdi']}"
            self.fail(f"{what} not to be activated during operation", instead, "during operation")


_PREFIX = "picture."


def time_to_notice(spec: ElementSpec) -> int:
    """Within this time a telegram has arrived, or else the SCP has ended the connection."""
    return spec.link.longest_silence + 2 * spec.link.delay


class TrueReportedState(ConnectionInvariant):
    name = "true_picture"
    kinds = ("state",)
    needs = BOTH_SIDES

    def start(self) -> None:
        # By element or part, and variable.
        self._wrong_since: dict[tuple[str, str], int] = {}
        is_blind = issubclass(self.spec.kind, Point) and not self.spec.settings.Con_Observe_Ability_To_Move
        self._unreported = ("ability",) if is_blind else ()

    def see(self, record: Record) -> None:
        changes = record.data["values"]
        if self.view.own.get("primary") != ESTABLISHED:
            self._wrong_since.clear()
        elif "primary" in changes:
            for name, values in self.view.values.items():
                for label in values:
                    self._compare(name, label)
        else:
            for label in changes:
                self._compare(record.data.get("part", self.spec.id), label)

    def _compare(self, name: str, changed: str) -> None:
        label, values = changed.removeprefix(_PREFIX), self.view.values[name]
        if label not in values or _PREFIX + label not in values or label in self._unreported:
            return
        if values[label] == values[_PREFIX + label]:
            self._wrong_since.pop((name, label), None)
        elif changed != label or (name, label) not in self._wrong_since:
            # A picture that lags behind quick changes is not stuck, so each message starts the time anew.
            self._wrong_since[name, label] = self.now
            self.later(time_to_notice(self.spec) + 1, partial(self._judge, name, label, self.now))

    def _judge(self, name: str, label: str, since: int) -> None:
        if self._wrong_since.get((name, label)) == since and not self.view.tainted:
            shown, true = (show_value(self.view.values[name][each]) for each in (_PREFIX + label, label))
            self.fail(
                f"the interlocking's picture of {name} to follow the element",
                f"{label} is {true}, and the picture has wrongly said {shown} since {seconds(since)}",
                f"{self.spec.kind.kind} {label}",
            )
