"""The level crossing protection facility (LCPF). Its sequence is national, so it is project-defined."""

from collections.abc import Callable

from efes_sim.elements.behaviour import Host
from efes_sim.elements.level_crossing.settings import LevelCrossingSettings

# A place is how far the barriers have come down.
_UP = 0.0
_HALFWAY = 0.5
_DOWN = 1.0


class Facility:
    """Road lights and barriers. It starts closed, as it is without power (LC.18).

    The controller gives it orders. One timer is set to the arrival of the barriers, and calls `moved`.
    """

    def __init__(self, settings: LevelCrossingSettings, host: Host, moved: Callable[[], None]) -> None:
        self.broken = False
        self._settings = settings
        self._host = host
        self._moved = moved
        self._place = self._target = _DOWN
        self.stuck = False
        self._since = 0
        self._arrival = host.timer(self._arrive)

    @property
    def position(self) -> str:
        if self._arrival.running:
            return "intermediate"
        return {_UP: "up", _DOWN: "down"}.get(self._place, "intermediate")

    @property
    def barriers(self) -> str:
        if self._arrival.running:
            return "closing" if self._target == _DOWN else "opening"
        return "stopped" if self.position == "intermediate" else self.position

    @property
    def state(self) -> str:
        if self._target == _DOWN:
            return "protected" if self.position == "down" and not self.broken else "unprotected"
        return "idle" if self.position == "up" else "unprotected"

    def order(self, *, close: bool) -> None:
        self._catch_up()
        self._target = _DOWN if close else _UP
        self._plan()

    def hold(self, *, stuck: bool) -> None:
        self._catch_up()
        self.stuck = stuck
        self._plan()

    def lift(self) -> None:
        self.hold(stuck=True)
        self._place = min(self._place, _HALFWAY)

    def _catch_up(self) -> None:
        due, now = self._arrival.due, self._host.now
        if due is not None and now > self._since:
            self._place += (self._target - self._place) * (now - self._since) / (due - self._since)
        self._arrival.cancel()

    def _plan(self) -> None:
        self._since = self._host.now
        if self._place != self._target and not self.stuck:
            whole_way = self._settings.closing_time if self._target == _DOWN else self._settings.opening_time
            self._arrival.start(round(abs(self._target - self._place) * whole_way))

    def _arrive(self) -> None:
        self._place = self._target
        self._moved()
