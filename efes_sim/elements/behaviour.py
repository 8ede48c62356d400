"""The base classes of a kind of element: what it does, and what it declares about itself.

No code outside this package names a built-in kind. The checks, campaigns, diagnostics, trains, reports and
the panel read the class attributes and class methods below. Each has a default, and a subclass inherits it.

The members that docs/own-kinds.md lists are promised to users. The others may change.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from random import Random
from typing import Any, ClassVar, Generic, Literal, NamedTuple, Protocol, TypeAlias, TypeVar

from efes_protocol.telegrams import Codec, Interface, Telegram, codec
from efes_sim.base.actions import ValueType
from efes_sim.base.agenda import Timer
from efes_sim.base.files import YamlNode
from efes_sim.base.sides import Side
from efes_sim.elements.settings import ConnectionSettings, ElementSettings, TimerRule

SettingsT = TypeVar("SettingsT", bound=ConnectionSettings)
ElementSettingsT = TypeVar("ElementSettingsT", bound=ElementSettings)

# For each variable, the values that are safe.
SafeValues: TypeAlias = Mapping[str, Sequence[Any]]
Fields: TypeAlias = Mapping[str, Any]
TrackRole: TypeAlias = Literal["point", "signal", "level_crossing"]
Meaning: TypeAlias = Literal["stop", "proceed", "on_sight", "shunt"]

# The essential states in which an element does its work. In the others it is in its safe state.
WORKING_STATES = frozenset({"INITIALISING", "OPERATIONAL"})


class Situation(NamedTuple):
    """Why an element must be in its safe state: it has no PDI connection, or it is out of service."""

    est: str
    time_without_pdi: int
    """Microseconds since the PDI connection was last ESTABLISHED, or else since the start of the run."""
    timers: Mapping[str, int]
    """The configured time values, by name."""

    @property
    def is_out_of_service(self) -> bool:
        """Whether the element has no power, is booting or is in FALLBACK_MODE."""
        return self.est not in WORKING_STATES


class ActionCall(NamedTuple):
    action: str
    arguments: Mapping[str, Any]


class AxleActions(NamedTuple):
    """The actions by which a detector is told of one axle."""

    on_entry: ActionCall
    on_exit: ActionCall | None = None
    """None for a detector that has no length."""


class SignalAspect(NamedTuple):
    """What an aspect tells a driver, and the fields of the command for it."""

    meaning: Meaning
    fields: Fields


class RuleIds(NamedTuple):
    """The ids of the rules on a kind's page in docs/: from PREFIX.01 to PREFIX.`last`."""

    prefix: str
    last: int
    never_traced: tuple[int, ...] = ()
    """These rules define something or say what does not happen, so no record cites them."""


class Part:
    """Something that has an id, variables and actions of its own: an element, or a section inside one."""

    status_messages: ClassVar[tuple[str, ...]] = ()
    """The messages that make up the `picture`. A field with the name of a variable reports that variable."""
    sdi_variables: ClassVar[Mapping[str, str]] = {}
    """Further data points of the SDI: for the name of each, the variable that it shows."""
    node_set_entry: ClassVar[str | None] = None
    """Where its `NodeSetEntry` is, as "module:name". It is loaded only if somebody reads the SDI."""
    axle_actions: ClassVar[Mapping[str, AxleActions]] = {}
    """For each direction of a train, how its axles are detected. Empty if it detects no trains."""
    track_role: ClassVar[TrackRole | None] = None
    """What it is in a layout. It then has the telegrams of that interface, and a `true_state`."""
    foreign_rules: ClassVar[Container[int]] = ()
    """The numbers of those rules of its kind that only other parts apply."""

    @classmethod
    def own_settings(cls, settings: Any) -> Any:
        """Return the settings that list its channels, given those of its element."""
        return settings

    @classmethod
    def variables(cls, settings: Any, baseline: int) -> Mapping[str, ValueType]:
        """Return the variables that a scenario can expect, with their types."""
        return {}

    @classmethod
    def why_impossible(cls, settings: Any, variable: str, value: Any) -> str | None:
        """Say why a variable can never have a value that fits its type. A scenario with it is refused."""
        return None

    @classmethod
    def unused_values(cls, settings: Any, baseline: int) -> Mapping[str, Container[str]]:
        """Return the values of variables that these settings rule out. A scenario with one gets a warning."""
        return {}

    @classmethod
    def unused_messages(cls, settings: Any) -> Container[str]:
        """Return the messages of its interface that it never sends with these settings."""
        return ()

    @classmethod
    def required_status_messages(cls, settings: Any, baseline: int) -> Sequence[str] | None:
        """Return the messages without which its status report is incomplete (E32).

        With None, a built-in kind must send each of its `status_messages` that is not among its
        `unused_messages`. An own kind that has `status_messages` must send at least one message.
        """
        return None

    @classmethod
    def safe_state_values(cls, settings: Any, situation: Situation) -> SafeValues:
        """Return the values that its variables may have in this situation.

        The invariant `safe_state` compares them with the trace. This is a class method so that the answer
        cannot depend on the controller that is being judged.
        """
        return {}

    @classmethod
    def is_command_receiver(cls, settings: Any) -> bool:
        """Return whether commands can be addressed to its id."""
        return True


class Kind(Part, Generic[SettingsT]):
    """A `type` of a station file: its settings, its telegrams and its parts.

    The class itself is the description, and all its methods are class methods. A field element also
    needs a controller, and so derives from `Behaviour`. An adjacent system does not.
    """

    kind: ClassVar[str]
    interface: ClassVar[Interface]
    settings_model: ClassVar[type[ConnectionSettings]]
    timer_rules: ClassVar[tuple[TimerRule, ...]] = ()
    documented_rule_ids: ClassVar[RuleIds | None] = None
    release4_source: ClassVar[str | None] = None
    """What it follows in Release 4, if we lack that release's documents for it."""
    campaign_values: ClassVar[Mapping[str, Sequence[Any]]] = {}
    """What a campaign chooses from, by the name of a command's field or of an action's parameter."""
    timeline_variables: ClassVar[tuple[str, ...] | None] = None
    """The variables that a report draws over time, also those of parts. None stands for all."""
    telegram_gists: ClassVar[Mapping[str, str]] = {}
    """What each telegram means, in a few words. "{field}" stands for the value of that field.

    A telegram that is not listed means the value of its first field with named values.
    """

    @classmethod
    def variant(cls, settings: SettingsT) -> "type[Kind[Any]]":
        """Return the class for these settings, if they decide which variables and actions there are."""
        return cls

    @classmethod
    def part_types(cls, settings: SettingsT) -> Mapping[str, type[Part]]:
        """Return the class of each entry in `parts`, by its id."""
        return {}

    @classmethod
    def make_codec(cls, settings: SettingsT, baseline: int) -> Codec:
        return codec(cls.interface, baseline)

    @classmethod
    def partner_settings(cls, element: str, settings: SettingsT) -> Mapping[str, Any]:
        """Return further keys for its entry in `check --json`: what a partner needs to fill its telegrams."""
        return {}

    @classmethod
    def partner_notes(cls, settings: SettingsT, baseline: int) -> Sequence[str]:
        """Return what could surprise a partner, for `check`. Equal notes of several elements show once."""
        if cls.release4_source is None or settings.release != 4:
            return ()
        return [
            f"{cls.kind}, Release 4: its specification was not at hand, so it follows {cls.release4_source}"
        ]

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
        """Return whether this end may send the telegram. Commands come from the primary."""
        return name.startswith("Cd_") == is_primary

    @classmethod
    def campaign_fields(cls, settings: SettingsT, command: str, random: Random) -> Fields | None:
        """Draw the fields of a command together. With None, a campaign draws each field by itself."""
        return None

    @classmethod
    def command_presets(cls, settings: SettingsT, command: str) -> Mapping[str, Fields]:
        """Return named sets of fields for a command. The panel shows a button for each."""
        return {}

    @classmethod
    def operating_time(cls, settings: SettingsT, timers: Mapping[str, int]) -> int:
        """With a `track_role`: return the longest time that it may take to carry out a command."""
        return 0

    @classmethod
    def signal_aspects(cls, settings: SettingsT) -> Mapping[str, SignalAspect]:
        """For a signal: return its aspects by name. The usual one for each meaning comes first."""
        return {}

    @classmethod
    def aspect_name(cls, settings: SettingsT, fields: Fields) -> str | None:
        """For a signal: return which aspect a command or a message has, or None if none fits."""
        aspects = cls.signal_aspects(settings)
        fitting = [name for name, aspect in aspects.items() if aspect.fields.items() <= fields.items()]
        return max(fitting, key=lambda name: len(aspects[name].fields), default=None)

    @classmethod
    def meaning_of(cls, settings: SettingsT, fields: Fields) -> Meaning:
        """For a signal: return what the aspect in a command or a message means."""
        name = cls.aspect_name(settings, fields)
        if name is None or fields.get("dark") == "dark":
            return "stop"
        return cls.signal_aspects(settings)[name].meaning

    @classmethod
    def without_unused(cls, settings: ConnectionSettings, values: Fields) -> Fields:
        """Return fields or variables without those that hold the code for "not applicable"."""
        return values

    @classmethod
    def unreported_variables(cls, settings: SettingsT) -> tuple[str, ...]:
        """Return the variables that a status message could report, but does not with these settings."""
        return ()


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
        """Set variables, and return whether any changed. Values are JSON data."""

    def rule(self, requirement: str, text: str, part: str | None = None) -> None:
        """Trace that a rule applies, to the whole element or to one `part`."""

    def set_failures(
        self, *, critical: Iterable[str] = (), non_critical: Iterable[str] = (), part: str | None = None
    ) -> None:
        """Name all physical failures that are present now, for the SDI (Eu.Gen.134).

        A critical failure keeps the element or part from doing its work.
        """

    def fail_safety(self) -> None:
        """Raise SIL_Not_Fulfilled."""


class Behaviour(Kind[ElementSettingsT], ABC):
    """The controller of one field element: the part that differs from kind to kind.

    The field element runs the generic state machines, and makes one instance of this class. Four things
    drive the instance:

    - changes of those machines, through `est_changed`, `pdi_changed` and `report_status`;
    - commands of the interlocking, through `command`;
    - its own timers, which it gets from `host.timer`;
    - the tester, through the methods that are marked `@action()`.

    It acts only through its `host`, so it runs the same in virtual time and in real time.
    """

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

    def true_state(self) -> str | None:
        """With a `track_role`: return what a train meets, whatever is detected or reported.

        For a point that is "left", "right" or None, for a signal the `Meaning` of what it shows, and for a
        level crossing "protected" or None. It is read again after each action and each change of a variable.
        """
        return None

    @abstractmethod
    def report_status(self) -> None:
        """Send the status report (ALL.01)."""

    @abstractmethod
    def command(self, telegram: Telegram) -> None:
        """Carry out a valid command that arrived on the established connection."""
