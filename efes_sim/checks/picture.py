"""The interlocking's picture never stays wrong while it is established."""

from functools import partial

from efes_sim.base.sides import BOTH_SIDES
from efes_sim.base.trace import Record
from efes_sim.base.trace.text import seconds, show_value
from efes_sim.checks.element_state import ESTABLISHED
from efes_sim.checks.invariant import ConnectionInvariant
from efes_sim.elements.point import Point
from efes_sim.station.config import ElementSpec

_PREFIX = "picture."


def time_to_notice(spec: ElementSpec) -> int:
    """Within this time a telegram has arrived, or else the SCP has ended the connection."""
    return spec.link.longest_silence + 2 * spec.link.delay


class TruePicture(ConnectionInvariant):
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
