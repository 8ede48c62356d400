"""How a light signal is configured."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from efes_sim.base.files import Duration, Model, YamlNode, suggest
from efes_sim.elements.behaviour import Meaning
from efes_sim.elements.settings import ElementSettings

NO_ASPECT = "no_aspect"

Code: TypeAlias = Annotated[int, Field(ge=0, le=0xFF)]
Luminosity: TypeAlias = Literal["day", "night"]


class AspectSettings(Model):
    """One aspect. A code that is left out may have any value in a command."""

    basic_aspect: Code
    aspect_extension: Code | None = None
    speed: Code | None = None
    speed_announcement: Code | None = None
    direction: Code | None = None
    direction_announcement: Code | None = None
    downgrade_to: str | None = None
    """What to show if its lamps fail. Left out: the most restrictive aspect."""
    meaning: Meaning | None = None
    """What it tells a train. Left out: stop for the most restrictive aspect, and otherwise proceed."""

    def codes(self) -> dict[str, int]:
        return {name: code for name, code in self if isinstance(code, int)}


def _usual_aspects() -> dict[str, AspectSettings]:
    return {
        "stop": AspectSettings(basic_aspect=0x01),
        "caution": AspectSettings(basic_aspect=0x07),
        "proceed": AspectSettings(basic_aspect=0x04, downgrade_to="caution"),
    }


class LightSignalSettings(ElementSettings):
    aspects: dict[str, AspectSettings] = Field(default_factory=_usual_aspects)
    """The aspects by name. The default is stop, caution and proceed."""
    most_restrictive: str = "stop"
    """The aspect of the safe state."""
    national_aspect: str | None = None
    """Shown in FALLBACK_MODE and without power: an aspect, or no_aspect. Left out: the most restrictive."""
    Con_Luminosity: Luminosity = "day"
    """At start-up and after the loss of the PDI connection."""
    Luminosity_Set_Unchangeable: bool = False
    """The luminosity is never switched."""
    Con_Downgrade_Most_Restrict: bool = False
    """On a lamp fault, go straight to the most restrictive aspect."""
    Con_Intentionally_Dark: bool = True
    """The signal may be commanded dark."""
    switching_time: Duration = 0
    """From a command to the new aspect."""
    repeat_status: bool = False
    """Send the status messages again on entering ESTABLISHED, as Release 3 does."""

    def aspect_names(self) -> list[str]:
        return list(self.aspects)

    def meaning(self, name: str) -> Meaning:
        if name in (self.most_restrictive, NO_ASPECT):
            return "stop"
        return self.aspects[name].meaning or "proceed"

    def aspect_with(self, fields: Mapping[str, Any]) -> str | None:
        """Return, of the aspects that fit a telegram, the one that names the most codes."""
        fitting = [name for name, aspect in self.aspects.items() if aspect.codes().items() <= fields.items()]
        return max(fitting, key=lambda name: len(self.aspects[name].codes()), default=None)

    def downgrades(self, name: str) -> Iterator[str]:
        """Yield what may replace an aspect, in order, down to the most restrictive one."""
        while name != self.most_restrictive:
            usual = None if self.Con_Downgrade_Most_Restrict else self.aspects[name].downgrade_to
            name = usual or self.most_restrictive
            yield name


def check_aspects(settings: LightSignalSettings, section: YamlNode) -> None:
    names = settings.aspect_names()
    if settings.most_restrictive not in names:
        section.at("most_restrictive" if section.get("most_restrictive") else "aspects").error(
            f'the most restrictive aspect, "{settings.most_restrictive}", is not among the aspects',
            f"Add it, or set most_restrictive to one of: {', '.join(names)}.",
        )
    _check_name(settings.national_aspect, [*names, NO_ASPECT], section.at("national_aspect"))
    holders: dict[frozenset[tuple[str, int]], str] = {}
    for name, aspect in settings.aspects.items():
        entry = section.at("aspects", name)
        if name == NO_ASPECT:
            entry.error(f'"{NO_ASPECT}" means that nothing is shown', "Choose another name.", at_key=True)
        if (twin := holders.setdefault(frozenset(aspect.codes().items()), name)) != name:
            entry.error(f'"{name}" has the same codes as "{twin}"', "Give them a code that differs.")
        if name == settings.most_restrictive and aspect.meaning not in (None, "stop"):
            entry.at("meaning").error("the most restrictive aspect always means stop", "Leave meaning out.")
        _check_downgrade(settings, name, entry.at("downgrade_to"))


def _check_name(name: str | None, known: list[str], entry: YamlNode) -> None:
    if name is not None and name not in known:
        entry.error(f'there is no aspect "{name}"', suggest(name, known))


def _check_downgrade(settings: LightSignalSettings, name: str, entry: YamlNode) -> None:
    lower = settings.aspects[name].downgrade_to
    _check_name(lower, settings.aspect_names(), entry)
    if lower is not None and name == settings.most_restrictive:
        entry.error("the most restrictive aspect cannot be downgraded", "Leave downgrade_to out.")
        return
    passed = {name}
    while lower is not None and lower in settings.aspects and lower not in passed:
        passed.add(lower)
        lower = settings.aspects[lower].downgrade_to
    if lower == name:
        entry.error(f'the downgrades of "{name}" lead back to it', "Each must be more restrictive.")
