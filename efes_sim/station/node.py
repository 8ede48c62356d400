"""Run to completion (E5), variables and tracing: what every node needs."""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from efes_sim.base.agenda import Timer
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context


class Node:
    def __init__(self, spec: ElementSpec, context: Context) -> None:
        self.spec = spec
        self.context = context
        self.values: dict[str, dict[str, Any]] = {name: {} for name in (spec.id, *spec.parts)}
        self._queue: deque[tuple[Callable[..., object], tuple[Any, ...]]] = deque()
        self._running = False
        self._crashed = False
        # While frozen: the inputs that wait, and the timers that have come due.
        self._on_ice: list[Callable[[], object]] | None = None

    def post(self, callback: Callable[..., object], *arguments: Any) -> None:
        """Every input goes through here: all that one input causes is done before the next is taken."""
        if self._crashed:
            return
        if self._on_ice is not None:
            self._on_ice.append(partial(self.post, callback, *arguments))
            return
        self._queue.append((callback, arguments))
        if self._running:
            return
        self._running = True
        try:
            while self._queue:
                callback, arguments = self._queue.popleft()
                callback(*arguments)
        except OSError:
            raise  # Nodes do no I/O, so this is a trace listener's trouble, and everyone's.
        except Exception as error:
            if self.context.on_crash is None:
                raise
            self._crashed = True
            self.fall_silent()
            self.context.on_crash(self.spec.id, error)
        finally:
            self._queue.clear()
            self._running = False

    def fall_silent(self) -> None:
        """Take no further part."""

    def set_frozen(self, frozen: bool) -> None:
        """A frozen node does nothing. When it thaws, it does all that it has missed, late."""
        missed = self._on_ice or []
        self._on_ice = missed if frozen else None
        for catch_up in () if frozen else missed:
            catch_up()

    def timer(self, callback: Callable[[], object]) -> Timer:
        def expire() -> None:
            if self._on_ice is None:
                self.post(callback)
            else:  # It stays due, so that an input which waits before it can still cancel it.
                timer.due = self.context.agenda.now
                self._on_ice.append(lambda: timer.set(timer.due))

        timer = Timer(self.context.agenda, expire)
        return timer

    def publish(self, values: Mapping[str, Any], part: str | None = None) -> bool:
        held = self.values[part or self.spec.id]
        changes = {name: value for name, value in values.items() if name not in held or held[name] != value}
        if changes:
            held.update(changes)
            is_part = part is not None and part != self.spec.id
            self.record("state", {"part": part, "values": changes} if is_part else {"values": changes})
        return bool(changes)

    def note(self, variable: str, value: Any, *, usual: Any) -> None:
        """Publish what the SDI or the display needs, but only once it has left its usual value."""
        if self.values[self.spec.id].get(variable, usual) != value:
            self.publish({variable: value})

    def record(self, kind: str, data: Mapping[str, Any]) -> None:
        self.context.trace.record(self.spec.id, kind, data)

    def rule(self, requirement: str, text: str) -> None:
        self.record("rule", {"baseline": self.spec.baseline, "requirement": requirement, "text": text})

    def diagnose(self, name: str, text: str, requirement: str | None = None) -> None:
        data = {"name": name, "text": text, "baseline": self.spec.baseline, "requirement": requirement}
        self.record("diagnostic", data)
