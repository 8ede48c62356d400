"""The contract between a kind of element and the generic field element around it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from efes_protocol.telegrams import Codec, Interface, Telegram, codec
from efes_sim.agenda import Timer
from efes_sim.elements.settings import ElementSettings, TimerRule
from efes_sim.files import Section
from efes_sim.vocabulary import ValueType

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


class Part:
    """Something inside an element that has an id, variables and actions of its own, such as a section."""

    # The messages whose fields make up the interlocking's picture. A field that has the name of one
    # of the sender's variables reports that variable.
    status_messages: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def variables(cls, settings: Any, baseline: int) -> Mapping[str, ValueType]:
        """The variables that a scenario can expect, with their types."""
        return {}


class Behaviour(Part, ABC, Generic[SettingsT]):
    """One kind of element. Methods marked `@action()` are the tester's inputs."""

    kind: ClassVar[str]
    interface: ClassVar[Interface]
    settings_model: ClassVar[type[ElementSettings]] = ElementSettings
    timer_rules: ClassVar[tuple[TimerRule, ...]] = ()

    def __init__(self, settings: SettingsT, host: Host) -> None:
        self.settings = settings
        self.host = host
        self.parts: dict[str, Part] = {}

    @classmethod
    def part_types(cls, settings: SettingsT) -> Mapping[str, type[Part]]:
        """The class of each entry in `parts`, by its id."""
        return {}

    @classmethod
    def make_codec(cls, settings: SettingsT, baseline: int) -> Codec:
        return codec(cls.interface, baseline)

    @classmethod
    def check_settings(cls, settings: SettingsT, baseline: int, section: Section) -> None:
        """Report settings that do not fit each other or the baseline."""

    @classmethod
    def check_telegram(cls, settings: SettingsT, baseline: int, telegram: Telegram) -> None:
        """Raise TelegramError for a command or message that is improper here (Eu.Gen.3729)."""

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
