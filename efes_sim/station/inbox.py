"""The one way by which input reaches an end of a connection."""

from collections.abc import Callable
from typing import Any, TypeAlias

from efes_sim.station.context import Context

Input: TypeAlias = tuple[Callable[..., object], tuple[Any, ...]]


class Inbox:
    """Runs each input of one end: at once in virtual time, and in the end's own task in real time.

    The real-time runtime sets `send`, and its task calls `run` for each input. While the task is at work,
    `send` is None. So all that one input causes inside the end happens at once, as it does in virtual time.
    """

    __slots__ = ("_context", "send", "waiting")

    def __init__(self, context: Context) -> None:
        self.send: Callable[[Input], None] | None = None
        self.waiting = 0
        """How many inputs the task has not yet taken."""
        self._context = context

    @property
    def is_busy(self) -> bool:
        """Whether a new input would have to wait behind others."""
        return self.waiting > 0 and self.send is not None

    def submit(self, callback: Callable[..., object], *arguments: Any) -> None:
        if self.send is None:
            callback(*arguments)
        else:
            self.waiting += 1
            self._context.waiting_inputs += 1
            self.send((callback, arguments))

    def run(self, callback: Callable[..., object], arguments: tuple[Any, ...]) -> None:
        """Run an input that was sent to the task."""
        self.waiting -= 1
        self._context.waiting_inputs -= 1
        send, self.send = self.send, None
        try:
            callback(*arguments)
        finally:
            self.send = send
