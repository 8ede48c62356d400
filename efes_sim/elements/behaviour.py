"""The contract between a kind of element and the generic field element around it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Protocol, TypeVar

from efes_protocol.telegrams import Telegram
from efes_sim.base.agenda import Timer
from efes_sim.elements.kind import Kind, Part
from efes_sim.elements.settings import ElementSettings

SettingsT = TypeVar("SettingsT", bound=ElementSettings)

# The essential states in which an element does its work. In the others it is in its safe state.
WORKING_STATES = frozenset({"INITIALISING", "OPERATIONAL"})


class Host(Protocol):
    """What a behaviour may ask of its field element."""

    @property
    def baseline(self) -> int: ...

    @property
    def now(self) -> int: ...

    @property
    def timers(self) -> Mapping[str, int]:
        """The configured time values, by name."""

    @property
    def est(self) -> str:
        """The essential state (D51)."""

    @property
    def pdi(self) -> str:
        """The state of the PDI connection (D50). Only this tells whether the connection is up (E11)."""

    def timer(self, callback: Callable[[], object]) -> Timer: ...

    def report(self, name: str, part: str | None = None, /, **fields: Any) -> None:
        """Send a message, unless the connection is down: nothing is queued (ALL.04)."""

    def publish(self, values: Mapping[str, Any], part: str | None = None) -> bool:
        """Set variables, and tell whether any changed. Values are JSON data."""

    def rule(self, requirement: str, text: str) -> None:
        """Trace that a rule applies."""

    def fail_safety(self) -> None:
        """Raise SIL_Not_Fulfilled."""


class Behaviour(Kind[SettingsT], ABC):
    """One kind of field element. Methods marked `@action()` are the tester's inputs."""

    settings_model: ClassVar[type[ElementSettings]] = ElementSettings

    def __init__(self, settings: SettingsT, host: Host) -> None:
        self.settings = settings
        self.host = host
        self.parts: dict[str, Part] = {}

    @abstractmethod
    def est_changed(self) -> None:
        """The essential state has changed. The first call, in NO_OPERATING_VOLTAGE, starts the element."""

    def pdi_changed(self) -> None:
        """The state of the PDI connection has changed."""

    @abstractmethod
    def report_status(self) -> None:
        """Send the status report (ALL.01)."""

    @abstractmethod
    def command(self, telegram: Telegram) -> None:
        """Carry out a sound command that arrived on the established connection."""
