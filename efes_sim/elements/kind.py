"""What a station file needs to know about a `type`, before anything runs."""

from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

from efes_protocol.telegrams import Codec, Interface, Telegram, codec
from efes_sim.base.actions import ValueType
from efes_sim.base.files import Section
from efes_sim.base.sides import Side
from efes_sim.elements.settings import ConnectionSettings, TimerRule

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
    def check_settings(cls, settings: SettingsT, baseline: int, section: Section) -> None:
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
