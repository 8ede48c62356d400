"""What the interlocking knows of an element: only what that element's telegrams have told it."""

from typing import Any

from efes_protocol.telegrams import Telegram
from efes_protocol.telegrams.fields import Field
from efes_sim.station.config import ElementSpec
from efes_sim.station.node import Node

PREFIX = "picture."
UNKNOWN = "unknown"


def picture_fields(spec: ElementSpec, name: str) -> dict[str, Field]:
    """The fields that the element, or one of its parts, reports, by their names as variables."""
    layouts = spec.codec.layouts
    messages = [layouts[message] for message in spec.type_of(name).status_messages if message in layouts]
    return {PREFIX + field.name: field for layout in messages for field in layout.fields}


class Picture:
    """A status report counts only once it is complete, so the picture is shown only while established."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._shown = False
        self._told: dict[str, dict[str, Any]] = {
            name: dict.fromkeys(picture_fields(node.spec, name), UNKNOWN) for name in node.values
        }

    def take(self, telegram: Telegram) -> None:
        if telegram.name in self._node.spec.type_of(telegram.sender).status_messages:
            told = self._told[telegram.sender]
            told.update((PREFIX + name, value) for name, value in telegram.fields.items())
            if self._shown:
                self._node.publish(told, telegram.sender)

    def show(self) -> None:
        self._shown = True
        for name, told in self._told.items():
            self._node.publish(told, name)

    def forget(self) -> None:
        self._told = {name: dict.fromkeys(told, UNKNOWN) for name, told in self._told.items()}
        self.show()
        self._shown = False
