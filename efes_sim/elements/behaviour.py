"""The base classes of a kind of element: what a station file needs of it, and what it does."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from efes_protocol.telegrams import Codec, Interface, Telegram, codec
from efes_sim.base.actions import ValueType
from efes_sim.base.agenda import Timer
from efes_sim.base.files import YamlNode
from efes_sim.base.sides import Side
from efes_sim.elements.settings import ConnectionSettings, ElementSettings, TimerRule

SettingsT = TypeVar("SettingsT", bound=ConnectionSettings)


class Part:
    """Something inside an element that has an id, variables and actions of its own, such as a section."""

    # The messages whose fields make up the interlocking's picture. A field that has the name of one
    # of the sender's variables reports that variable.
    status_messages: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def variables(cls, settings: Any, baseline: int) -> Mapping[str, ValueType]:
        """The variables that a scenario can expect, with their types."""
        return {}


class Kind(Part, Generic[SettingsT]):
    kind: ClassVar[str]
    interface: ClassVar[Interface]
    settings_model: ClassVar[type[ConnectionSettings]]
    timer_rules: ClassVar[tuple[TimerRule, ...]] = ()

    @classmethod
    def variant(cls, settings: SettingsT) -> "type[Kind[Any]]":
        """The class for these settings, where they decide which variables and actions the element has."""
        return cls

    @classmethod
    def part_types(cls, settings: SettingsT) -> Mapping[str, type[Part]]:
        """The class of each entry in `parts`, by its id."""
        return {}

    @classmethod
    def make_codec(cls, settings: SettingsT, baseline: int) -> Codec:
        return codec(cls.interface, baseline)

    @classmethod
    def check_settings(cls, settings: SettingsT, baseline: int, section: YamlNode) -> None:
        """Report settings that do not fit each other or the baseline."""

    @classmethod
    def check_telegram(cls, settings: SettingsT, baseline: int, telegram: Telegram) -> None:
        """Raise TelegramError for a command or message that is improper here (Eu.Gen.3729)."""

    @classmethod
    def primary_side(cls, settings: SettingsT) -> Side:
        return Side.INTERLOCKING

    @classmethod
    def may_send(cls, settings: SettingsT, name: str, *, is_primary: bool) -> bool:
        """Commands come from the primary, and messages from the secondary."""
        return name.startswith("Cd_") == is_primary


ElementSettingsT = TypeVar("ElementSettingsT", bound=ElementSettings)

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


class Behaviour(Kind[ElementSettingsT], ABC):
    """One kind of field element. Methods marked `@action()` are the tester's inputs."""

    settings_model: ClassVar[type[ElementSettings]] = ElementSettings

    def __init__(self, settings: ElementSettingsT, host: Host) -> None:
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
