"""What the body, the driver and the occupancy of the track need of a train."""

from collections.abc import Hashable
from typing import Protocol, Self, TypeVar


class Vehicle(Hashable, Protocol):
    """`Train` is the one implementation, and describes each member."""

    name: str
    length: int
    longest_braking_distance: int

    @property
    def is_moving(self) -> bool: ...

    @property
    def exact_odometer(self) -> float: ...

    @property
    def odometer(self) -> int: ...

    @property
    def speed(self) -> float: ...

    @property
    def braking_distance(self) -> int: ...

    def pass_sign(self, name: str) -> None: ...

    def enter_track(self, track: str) -> None: ...

    def leave(self) -> None: ...

    def have_accident(
        self, rule: str, text: str, element: str | None = None, other: Self | None = None
    ) -> None: ...


VehicleT = TypeVar("VehicleT", bound=Vehicle)
