"""The mechanics of a point machine, what its detection shows, and the position of the whole point."""

from collections.abc import Callable, Collection

from efes_sim.elements.behaviour import Host
from efes_sim.elements.point.settings import MachineSettings

END_POSITIONS = ("left", "right")
# A place is how far the blades lie between the two ends.
PLACES = {"left": 0.0, "no_end_position": 0.5, "right": 1.0}
_OBSTACLE_PLACES = {"left": 0.1, "right": 0.9}


class PointMachine:
    """One motor with its blades and its detection. The point's controller sets its target and its faults.

    Nothing ticks while the blades move: one timer is set to their arrival. So call `catch_up` before
    changing an attribute, which works out where the blades are now, and `plan` afterwards.
    """

    def __init__(
        self,
        settings: MachineSettings,
        position: str,
        travel_time: int,
        host: Host,
        moved: Callable[[], None],
    ) -> None:
        self.settings = settings
        self.usual_travel_time = travel_time if settings.travel_time is None else settings.travel_time
        self.place = PLACES[position]
        self.target: str | None = None
        self.commanded: str | None = None
        """If it is set, the other end position is detected as an unintended one (P.24)."""
        self.trailed = False
        self.repair()
        self._host = host
        self._moved = moved
        self._since = 0
        self._heading_for = self.place
        self._arrival = host.timer(self._arrive)

    def repair(self) -> None:
        self.travel_time = self.usual_travel_time
        self.obstructed: set[str] = set()
        self.stuck = False
        self.has_voltage = True
        self.has_detection = True
        self.needs_inspection = False

    def critical_failures(self) -> list[str]:
        causes = {
            "obstructed": self.obstructed,
            "blades stuck": self.stuck,
            "no drive voltage": not self.has_voltage,
            "no detection": not self.has_detection,
            "trailed": self.trailed and self.needs_inspection,
        }
        return [name for name, is_present in causes.items() if is_present]

    @property
    def running(self) -> bool:
        """Whether the motor is on. It cuts itself off in its own end position (P.18)."""
        if self.target is None or not self.settings.Con_Drive_Capability:
            return False
        return self._detected() != self.target

    @property
    def position(self) -> str:
        return "no_end_position" if self.settings.four_wire and self.running else self._detected()  # P.17

    @property
    def lie(self) -> str | None:
        """The end position in which the blades truly are, if any."""
        for end in END_POSITIONS:
            if self.place == PLACES[end] and not self._arrival.running:
                return end
        return None

    def _detected(self) -> str:
        if not self.has_detection or self._arrival.running:
            return "no_end_position"
        if self.trailed or (self.lie and self.commanded and self.lie != self.commanded):
            return "unintended_position"
        return self.lie or "no_end_position"

    def catch_up(self) -> None:
        """Move the blades as far as they have come by now."""
        due, now = self._arrival.due, self._host.now
        if due is not None and due <= now:
            self.place = self._heading_for
        elif due is not None:
            share_of_the_way = (now - self._since) / (due - self._since)
            self.place += (self._heading_for - self.place) * share_of_the_way
        self._arrival.cancel()

    def plan(self) -> None:
        """Set the timer to the moment when the blades will stop."""
        self._since = self._host.now
        self._heading_for = self._furthest_place()
        if self._heading_for != self.place:
            self.trailed = False
            self._arrival.start(round(abs(self._heading_for - self.place) * self.travel_time))

    def _furthest_place(self) -> float:
        if self.target is None or self.stuck or not self.has_voltage:
            return self.place
        if self.target not in self.obstructed:
            return PLACES[self.target]
        # Blades that are past the obstacle's place stop where they are.
        nearer_the_end = min if self.target == "left" else max
        return nearer_the_end(self.place, _OBSTACLE_PLACES[self.target])

    def _arrive(self) -> None:
        self.place = self._heading_for
        self._moved()


def overall_position(machines: Collection[PointMachine], tell_unintended: bool) -> str:
    """Return the position of the whole point (P.14)."""
    positions = {machine.position for machine in machines}
    for end in END_POSITIONS:
        if positions == {end}:
            return end
    if tell_unintended and "unintended_position" in positions:
        return "unintended_position"
    return "no_end_position"


def degraded_position(machines: Collection[PointMachine]) -> str:
    """Return whether only machines that are not crucial lack the end position (P.15)."""
    crucial = {machine.position for machine in machines if machine.settings.crucial}
    others = {machine.position for machine in machines if not machine.settings.crucial}
    if not others:
        return "not_applicable"
    for end, opposite in (("left", "right"), ("right", "left")):
        if crucial == {end} and others != {end} and opposite not in others:
            return f"degraded_{end}"
    return "not_degraded"
