"""What every fault has in common."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

from efes_sim.connection import Connection
from efes_sim.files import Model

Lift = Callable[[], None]


class Fault(Model):
    """The fields are the fault's parameters."""

    kind: ClassVar[str]

    @abstractmethod
    def apply(self, connection: Connection) -> Lift:
        """Start the fault, and return what lifts it."""
