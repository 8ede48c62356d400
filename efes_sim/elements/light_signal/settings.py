"""How a light signal is configured."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import AfterValidator, Field

from efes_protocol.telegrams.light_signal import DOWNGRADE, NATIONAL, NOT_APPLICABLE, ROUTE, SIGNAL_VECTOR
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import Duration, Hex, Model, YamlNode, format_duration, suggest
from efes_sim.elements.behaviour import Meaning
from efes_sim.elements.settings import ElementSettings

UNLIT_CODE = 0xFF
NO_ASPECT = "no_aspect"
LONGEST_SWITCHING = SECOND  # Eu.LS.735
LONGEST_SWITCHING_TO_STOP = 500 * MILLISECOND  # Eu.LS.6120

# The bytes of a Release 4 command that may tell aspects apart, beside the signal vector.
_FURTHER_FIELDS = (DOWNGRADE, ROUTE, NATIONAL)


def _filled_up(national: str) -> str:
    return national + str(NATIONAL.default)[len(national) :]


Code: TypeAlias = Annotated[int, Field(ge=0, le=0xFF)]
Luminosity: TypeAlias = Literal["day", "night"]


class AspectSettings(Model):
    """One aspect. A code that is left out may have any value. In Release 4, one of the first six is 0xFF."""

    basic_aspect: Code
    aspect_extension: Code | None = None
    speed: Code | None = None
    speed_announcement: Code | None = None
    direction: Code | None = None
    direction_announcement: Code | None = None
    downgrade: Code | None = None
    """Release 4: byte 49."""
    route: Code | None = None
    """Release 4: byte 50."""
    national: Annotated[Hex, AfterValidator(_filled_up)] | None = None
    """Release 4: bytes 52 to 60. Fewer than nine are filled up with 0xFE."""
    downgrade_to: str | None = None
    """What to show if its lamps fail. Left out: the most restrictive aspect."""
    downgrade_choices: dict[Code, str] | None = None
    """Release 4: what to show in place of `downgrade_to`, by the command's `downgrade` byte."""
    meaning: Meaning | None = None
    """What it tells a train. Left out: stop for the most restrictive aspect, and otherwise proceed."""

    def codes(self) -> dict[str, int | str]:
        """Return the fields that it lists."""
        names = (*SIGNAL_VECTOR, *(field.name for field in _FURTHER_FIELDS))
        return {name: code for name in names if (code := getattr(self, name)) is not None}

    def lower_aspects(self) -> list[str]:
        """Return all that it names as a downgrade."""
        names = (self.downgrade_to, *(self.downgrade_choices or {}).values())
        return [name for name in names if name is not None]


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
    """Send the status messages again on entering ESTABLISHED, as the models of Releases 3 and 4 do."""

    def aspect_names(self) -> list[str]:
        return list(self.aspects)

    def meaning(self, name: str) -> Meaning:
        if name in (self.most_restrictive, NO_ASPECT):
            return "stop"
        return self.aspects[name].meaning or "proceed"

    def codes_by_aspect(self) -> dict[str, dict[str, int | str]]:
        """Return the fields that a telegram must have for each aspect."""
        implied = dict.fromkeys(SIGNAL_VECTOR, NOT_APPLICABLE) if self.release == 4 else {}  # Eu.DK.259
        return {name: {**implied, **aspect.codes()} for name, aspect in self.aspects.items()}

    def aspect_with(self, fields: Mapping[str, Any]) -> str | None:
        """Return, of the aspects that fit a telegram, the one that names the most codes."""
        codes = self.codes_by_aspect()
        fitting = [name for name in codes if codes[name].items() <= fields.items()]
        return max(fitting, key=lambda name: len(codes[name]), default=None)

    def usual_downgrade(self, name: str, choice: int) -> str | None:
        """Return the downgrade that an aspect names for a command with this `downgrade` byte."""
        aspect = self.aspects[name]
        return (aspect.downgrade_choices or {}).get(choice, aspect.downgrade_to)

    def downgrades(self, name: str, choice: int = NOT_APPLICABLE) -> Iterator[str]:
        """Yield what may replace an aspect, in order, down to the most restrictive one."""
        while name != self.most_restrictive:
            usual = None if self.Con_Downgrade_Most_Restrict else self.usual_downgrade(name, choice)
            name = usual or self.most_restrictive
            yield name


def why_no_aspect(settings: LightSignalSettings, fields: Mapping[str, Any]) -> str:
    """Say how a telegram that fits no aspect differs from those that the signal has."""
    codes = settings.codes_by_aspect()
    compared = ["basic_aspect"]
    if settings.release == 4:
        # Only the bytes that are in use somewhere, or the text would be mostly 0xFF.
        compared = [
            name
            for name in fields
            if any(each.get(name, NOT_APPLICABLE) != NOT_APPLICABLE for each in codes.values())
            or (name in SIGNAL_VECTOR and fields[name] != NOT_APPLICABLE)
        ]
    given = ", ".join(f"{name} {_in_hex(fields[name])}" for name in compared)
    known = ", ".join(
        f"{aspect} ({', '.join(_in_hex(own.get(name)) for name in compared)})"
        for aspect, own in codes.items()
    )
    return f"no aspect has these codes ({given}); the signal has {known}"


def _in_hex(code: int | str | None) -> str:
    if code is None:
        return "any"
    return f"0x{code:02X}" if isinstance(code, int) else code


def check_aspects(settings: LightSignalSettings, section: YamlNode) -> None:
    names = settings.aspect_names()
    if settings.most_restrictive not in names:
        section.at("most_restrictive" if section.get("most_restrictive") else "aspects").error(
            f'the most restrictive aspect, "{settings.most_restrictive}", is not among the aspects',
            f"Add it, or set most_restrictive to one of: {', '.join(names)}.",
        )
    _check_name(settings.national_aspect, [*names, NO_ASPECT], section.at("national_aspect"))
    codes = settings.codes_by_aspect()
    holders: dict[frozenset[tuple[str, int | str]], str] = {}
    for name, aspect in settings.aspects.items():
        entry = section.at("aspects", name)
        if name == NO_ASPECT:
            entry.error(f'"{NO_ASPECT}" means that nothing is shown', "Choose another name.", at_key=True)
        if aspect.basic_aspect == UNLIT_CODE:
            message = "0xFF is also what the signal reports when it shows nothing"
            entry.at("basic_aspect").warn(message, "An interlocking may not be able to tell the two apart.")
        if (twin := holders.setdefault(frozenset(codes[name].items()), name)) != name:
            entry.error(f'"{name}" has the same codes as "{twin}"', "Give them a code that differs.")
        elif settings.release == 4:
            _check_further_codes(settings, name, entry)
        else:
            _refuse_release4_keys(aspect, entry)
        if name == settings.most_restrictive and aspect.meaning not in (None, "stop"):
            entry.at("meaning").error("the most restrictive aspect always means stop", "Leave meaning out.")
        _check_downgrade(settings, name, aspect.downgrade_to, entry.at("downgrade_to"))
        for lower in dict.fromkeys((aspect.downgrade_choices or {}).values()):
            _check_downgrade(settings, name, lower, entry.at("downgrade_choices"))


def check_switching_time(settings: LightSignalSettings, section: YamlNode) -> None:
    if settings.release == 4 and settings.switching_time > LONGEST_SWITCHING:
        limit = format_duration(LONGEST_SWITCHING)
        section.at("switching_time").warn(
            f"a signal of Release 4 shows an aspect within {limit} (Eu.LS.735)",
            "An interlocking may rely on that.",
        )


def _refuse_release4_keys(aspect: AspectSettings, entry: YamlNode) -> None:
    for key in (*(field.name for field in _FURTHER_FIELDS), "downgrade_choices"):
        if getattr(aspect, key) is not None:
            hint = 'Set release: 4, or leave it out. The next lower aspect goes under "downgrade_to".'
            entry.at(key).error(f'only an aspect of Baseline 4 Release 4 can have "{key}"', hint, at_key=True)


def _check_further_codes(settings: LightSignalSettings, name: str, entry: YamlNode) -> None:
    aspect, codes = settings.aspects[name], settings.codes_by_aspect()[name]
    given = [(field, codes[field.name], field.name) for field in _FURTHER_FIELDS if field.name in codes]
    given += [(DOWNGRADE, choice, "downgrade_choices") for choice in aspect.downgrade_choices or ()]
    for field, code, key in given:
        try:
            field.to_raw(code)
        except ValueError as error:
            entry.at(key).error(str(error), "Eu.Doc.33 allows no other value.")
    # A downgrade is reported with the defaults in the bytes that the aspect leaves open.
    taken_for = settings.aspect_with({field.name: field.default for field in _FURTHER_FIELDS} | codes)
    if taken_for not in (None, name) and settings.codes_by_aspect()[taken_for] != codes:
        entry.error(
            f'a telegram for "{name}" would be taken for "{taken_for}"', "Give them a code that differs."
        )


def _check_name(name: str | None, known: list[str], entry: YamlNode) -> None:
    if name is not None and name not in known:
        entry.error(f'there is no aspect "{name}"', suggest(name, known))


def _check_downgrade(settings: LightSignalSettings, name: str, lower: str | None, entry: YamlNode) -> None:
    _check_name(lower, settings.aspect_names(), entry)
    if lower is not None and name == settings.most_restrictive:
        entry.error("the most restrictive aspect cannot be downgraded", f"Leave {entry.key} out.")
        return
    reached, pending = set(), [lower]
    while pending:
        if (each := pending.pop()) in settings.aspects and each not in reached:
            reached.add(each)
            pending += settings.aspects[each].lower_aspects()
    if name in reached:
        entry.error(f'the downgrades of "{name}" lead back to it', "Each must be more restrictive.")
