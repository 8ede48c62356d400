"""From a station file to a `Station`, reporting every mistake on the way."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from efes_protocol.telegrams.generic import LONGEST_CHECKSUM, RELEASE4_VERSIONS
from efes_protocol.telegrams.header import pack_identifier
from efes_protocol.units import SECOND
from efes_sim.base import bundled
from efes_sim.base.files import (
    Duration,
    OneOrMore,
    PositiveDuration,
    YamlNode,
    format_duration,
    from_data,
    read,
)
from efes_sim.base.files.doubts import several_names_doubt
from efes_sim.base.files.errors import describe
from efes_sim.base.files.file_kinds import check_format, kind_of
from efes_sim.base.files.keys import is_extension
from efes_sim.elements.behaviour import Behaviour
from efes_sim.elements.registry import BUILT_IN, KindClass, find_kind, kind_names
from efes_sim.elements.settings import ConnectionSettings, ElementSettings, Release, TimerRule
from efes_sim.station.config.interlocking import InterlockingSettings
from efes_sim.station.config.link import LinkSettings
from efes_sim.station.config.link_reader import complete_links, overridden_link
from efes_sim.station.config.maintenance import Maintenance, MdmSource, SmiSettings, read_basic_data
from efes_sim.station.config.model import FORMAT, ElementSpec, Station, declares
from efes_sim.station.config.opcua import read_opcua
from efes_sim.station.storage.items import md5
from efes_sim.station.storage.safety_data import css_of_file

# The time values under `timers`.
GENERIC_TIMERS = (
    TimerRule("Con_tmax_PDI_Connection", 20 * SECOND, "Eu.Gen.3624"),
    TimerRule("Con_tmax_No_Maintenance", 10 * SECOND, "Eu.Gen.4250", shortest=SECOND, longest=30 * SECOND),
)
BOOTING_TIMER = TimerRule("Con_tmax_Booting", 120 * SECOND, "Eu.Gen.158")
SMI_TIMERS = (
    TimerRule("Con_t_Ini_Def_Delay", 10 * SECOND, "Eu.Gen.3273", shortest=8 * SECOND, longest=20 * SECOND),
    TimerRule("Con_t_Ini_Step", 30 * SECOND, "Eu.Gen.3275", shortest=10 * SECOND, longest=60 * SECOND),
    TimerRule("Con_t_Ini_Max", 3600 * SECOND, "Eu.Gen.3274", shortest=600 * SECOND, longest=6000 * SECOND),
    TimerRule("Con_tmax_Response_MDM", 10 * SECOND, "Eu.Gen.161"),
    TimerRule("Con_tmax_DataTransmission", 300 * SECOND, "Eu.Gen.160"),
    TimerRule("Con_tmax_DataInstallation", 60 * SECOND, "Eu.Gen.159"),
    TimerRule("Con_tmax_SMI_Connection", 20 * SECOND, "Eu.Gen-SMI.167"),
)

MAX_ELEMENTS = 20_000

Baseline = Literal[3, 4]
Repair = Literal["E9", "E11", "E13", "E20", "E21"]

_MD5_DIGITS = 32
_NO_RELEASES = "only Baseline 4 has releases here, so this is ignored"
_WHERE_ANCHORS_GO = 'Every key under "elements" is an id. Keep anchors in an "x-" key at the top of the file.'
_INHERITED_KEYS = ("baseline", "link", "timers", "literal")
_STATION_KEYS = ("format", "interlocking", "elements", "layout", "mdm", "opcua", "release", *_INHERITED_KEYS)
_ELEMENT_KEYS = ("type", "safety_data", *_INHERITED_KEYS)
_FIELD_ELEMENT_KEYS = (*_ELEMENT_KEYS, "basic_data", "smi", "mdm")
_FIELD_ELEMENT_TIMERS = (*GENERIC_TIMERS, BOOTING_TIMER, *SMI_TIMERS)


def read_timers(node: YamlNode | None, rules: Iterable[TimerRule]) -> dict[str, int]:
    """Return the values that a `timers` key sets."""
    if node is None:
        return {}
    by_name = {name: rule for rule in rules for name in (rule.name, rule.baseline3_name) if name}
    timers: dict[str, int] = {}
    for name, entry in node.fields(by_name, "timer").items():
        rule = by_name[name]
        if rule.name in timers:
            entry.error(f"{rule.baseline3_name} and {rule.name} are the same timer", "Keep one of them.")
        elif entry.data is not None:
            value = entry.parse(Duration if rule.zero_is_off else PositiveDuration)
            if value is not None:
                timers[rule.name] = value
                _warn_outside_range(entry, rule, value)
    return timers


def _warn_outside_range(entry: YamlNode, rule: TimerRule, value: int) -> None:
    if rule.shortest is not None and rule.longest is not None and not rule.shortest <= value <= rule.longest:
        allowed = f"{format_duration(rule.shortest)} to {format_duration(rule.longest)}"
        entry.warn(f"{rule.name} is outside the standard's range of {allowed} ({rule.source})")


@dataclass(frozen=True)
class _Inherited:
    """What an element takes over from the station, unless it sets its own."""

    baseline: int
    link: LinkSettings
    timers: dict[str, int]
    literal: frozenset[str]
    # An element's own is among the settings of its kind.
    release: int = 2

    def overridden_by(self, node: YamlNode, timer_rules: tuple[TimerRule, ...]) -> "_Inherited":
        baseline = node.optional("baseline", Baseline)
        literal = node.optional("literal", OneOrMore[Repair])
        return _Inherited(
            baseline=baseline or self.baseline,
            link=overridden_link(self.link, node),
            timers=self.timers | read_timers(node.get("timers"), timer_rules),
            literal=self.literal if literal is None else frozenset(literal),
            release=self.release,
        )


def load_station(source: str | Path | dict[str, Any]) -> Station:
    """Read a station from its file, or from data in the form of that file."""
    node = from_data(source, "station", Path()) if isinstance(source, dict) else read(bundled.locate(source))
    return finished_station(node)


def timer_rules_of(kind: KindClass) -> tuple[TimerRule, ...]:
    return (_FIELD_ELEMENT_TIMERS if issubclass(kind, Behaviour) else GENERIC_TIMERS) + kind.timer_rules


def finished_station(node: YamlNode) -> Station:
    """Read a document that is nothing but a station. Raises InputError with all its mistakes."""
    station = read_station(node)
    node.finish()
    assert station is not None
    return replace(station, warnings=tuple(node.warnings))


def read_station_reference(node: YamlNode, baseline: int | None = None) -> Station | None:
    """Read the value of a `station` key: a path, or the station itself."""
    if not isinstance(node.data, str):
        return read_station(node, baseline)
    path = bundled.locate(node.data) if node.data.startswith(bundled.PREFIX) else node.file()
    included = node.include(path) if path else None
    return read_station(included, baseline) if included else None


def read_station(node: YamlNode, baseline: int | None = None) -> Station | None:
    """Return a station of the elements that could be read. A `baseline` replaces the station's own."""
    if (kind := kind_of(node)) in ("scenario", "campaign") and not node.get("elements"):
        node.error(f"this is a {kind}, but a station is needed here", 'A station lists "elements".')
        return None
    fields = node.fields(_STATION_KEYS)
    if not check_format(node, FORMAT):
        return None
    interlocking = node.optional("interlocking", InterlockingSettings) or InterlockingSettings()
    entries = _element_entries(node, fields.get("elements"))
    kinds = {name: _read_kind(entry) for name, entry in entries.items()}
    known_kinds = dict.fromkeys([*BUILT_IN.values(), *filter(None, kinds.values())])
    every_timer = _FIELD_ELEMENT_TIMERS + tuple(rule for kind in known_kinds for rule in kind.timer_rules)
    inherited = _Inherited(4, LinkSettings(), {}, frozenset()).overridden_by(node, every_timer)
    release = node.optional("release", Release) or 2
    if release == 4 and inherited.baseline == 3 and not any(e.get("baseline") for e in entries.values()):
        node.at("release").warn(_NO_RELEASES)
    inherited = replace(inherited, baseline=baseline or inherited.baseline, release=release)
    mdm = MdmSource().overridden_by(node.get("mdm"))
    mdm.warn_of_unused_files(entries)
    specs = {
        name: _read_element(name, entries[name], kind, interlocking.id, inherited, mdm) if kind else None
        for name, kind in kinds.items()
    }
    elements = complete_links({name: spec for name, spec in specs.items() if spec}, entries, node)
    _check_identifiers(elements, entries, interlocking.id)
    unreadable = frozenset(specs.keys() - elements.keys())
    opcua = read_opcua(node.get("opcua"), entries)
    if not entries:
        return None
    station = Station(
        interlocking.id,
        elements,
        unreadable=unreadable,
        opcua=opcua,
        commands=interlocking.commands.model_dump(exclude_none=True),
        reaction_time=interlocking.reaction_time,
        release_time=interlocking.release_time,
        cycle=interlocking.cycle,
    )
    if "layout" in fields and fields["layout"].data is not None:
        return _with_layout(station, fields["layout"])
    return station


def _with_layout(station: Station, node: YamlNode) -> Station:
    from efes_sim.railway.layout_file import Equipment, read_railway

    equipment = {name: Equipment(spec.type_of(name), spec.settings) for name, spec in station.owners.items()}
    railway = read_railway(
        node,
        None if station.unreadable else equipment,
        reaction_time=station.reaction_time,
        release_time=station.release_time,
    )
    return replace(station, railway=railway, has_unreadable_layout=railway is None)


def _element_entries(station: YamlNode, node: YamlNode | None) -> dict[str, YamlNode]:
    if node is None or not node.data:
        example = "For example: elements: {W1: {type: point}}"
        station.missing("elements", 'a station needs at least one entry under "elements"', example)
        return {}
    entries = node.entries()
    if len(entries) > MAX_ELEMENTS:
        limit = f"the limit is {MAX_ELEMENTS:,} elements, and this station has {len(entries):,}"
        node.error(limit, "Split it into several stations.", at_key=True)
        return {}
    node.warn_of(filter(None, (several_names_doubt(name, "give each a key of its own") for name in entries)))
    for name, entry in entries.items():
        if is_extension(name) and entry.has_anchor:
            entry.warn(f"{describe(name)} is read as an element", _WHERE_ANCHORS_GO, at_key=True)
    return entries


def _read_kind(node: YamlNode) -> KindClass | None:
    entry = node.get("type")
    if entry is None:
        hint = f"Write it like {{type: point}}. Choose from: {', '.join(kind_names())}."
        if isinstance(node.data, list):
            hint = f"Remove the dashes before its keys. {hint}"
        elif is_extension(node.key):
            hint += f"\n{_WHERE_ANCHORS_GO}"
        node.missing("type", 'this element has no "type"', hint)
        return None
    name = str(entry.data).casefold()
    chosen = name if name in BUILT_IN else entry.choose(kind_names(), "type")
    try:
        return find_kind(chosen) if chosen else None
    except ImportError as error:
        entry.error(str(error), "Mend or reinstall the package that offers it.")
        return None


def _read_element(
    name: str, node: YamlNode, kind: KindClass, interlocking_id: str, station: _Inherited, mdm: MdmSource
) -> ElementSpec | None:
    rules = timer_rules_of(kind)
    own = station.overridden_by(node, rules)
    settings = _read_settings(node, kind, rules)
    file_css, safety_data_file = _read_safety_data(node.get("safety_data"))
    if settings is None:
        return None
    release = _release_of(settings, kind, own, node)
    if not declares(kind, "release"):
        settings = settings.model_copy(update={"release": release})
    if release == 4:
        settings = _with_release4_version(settings, kind)
        _check_release4_versions(settings, node)
    else:
        _check_css_lengths(settings, own.baseline, node)
    _check_generic_settings(settings, own.baseline, node)
    kind.check_settings(settings, own.baseline, node)
    css = file_css if settings.css is None else settings.css
    maintenance = _read_maintenance(name, node, settings, mdm)
    basic_data, basic_data_file = read_basic_data(node.get("basic_data"), name)
    in_use = rules if maintenance else [rule for rule in rules if rule not in SMI_TIMERS]
    return ElementSpec(
        id=name,
        kind=kind.variant(settings),
        baseline=own.baseline,
        settings=settings.model_copy(update={"css": css}),
        css=bytes.fromhex(css),
        interlocking_id=interlocking_id,
        link=own.link,
        timers={rule.name: own.timers.get(rule.name, rule.default) for rule in in_use},
        literal=own.literal,
        maintenance=maintenance,
        basic_data=basic_data,
        basic_data_file=basic_data_file,
        safety_data_file=safety_data_file,
        release=release,
        given_technical_id=None if declares(kind, "technical_id") else settings.technical_id,
    )


def _release_of(settings: ConnectionSettings, kind: KindClass, own: _Inherited, node: YamlNode) -> int:
    is_given = "release" in settings.model_fields_set and not declares(kind, "release")
    if own.baseline == 4:
        return settings.release if is_given else own.release
    if is_given and settings.release == 4:
        node.at("release").warn(_NO_RELEASES)
    return 2


def _with_release4_version(settings: ConnectionSettings, kind: KindClass) -> ConnectionSettings:
    version = kind.interface.release4_version if issubclass(kind, Behaviour) else None
    if version is None or "pdi_version" in settings.model_fields_set or declares(kind, "pdi_version"):
        return settings
    return settings.model_copy(update={"pdi_version": version})


def _check_release4_versions(settings: ConnectionSettings, node: YamlNode) -> None:
    expected = settings.expects.pdi_version if settings.expects else None
    places = [
        (node.at("pdi_version"), [settings.pdi_version]),
        (node.at("expects", "pdi_version"), expected or ()),
    ]
    for entry, versions in places:
        for version in versions:
            if version not in RELEASE4_VERSIONS:
                message = (
                    f"in Release 4 a PDI version is {RELEASE4_VERSIONS} (Eu.SCI-XX.PDI.76), not {version}"
                )
                entry.error(message, "Choose another, or set release: 2.")


def _check_css_lengths(settings: ConnectionSettings, baseline: int, node: YamlNode) -> None:
    """Before Release 4 a CSS is an MD5, so another length is most likely a slip."""
    expected = settings.expects.css if settings.expects else None
    way_out = "Check it, or set release: 4, which allows any length." if baseline == 4 else "Check it."
    for entry, css in ((node.at("css"), settings.css), (node.at("expects", "css"), expected)):
        if css is None or len(css) == _MD5_DIGITS:
            continue
        message = f"a CSS is an MD5 of {_MD5_DIGITS} hex digits (Eu.Gen.3930), but this one has {len(css)}"
        if len(css) > 2 * LONGEST_CHECKSUM[2]:
            entry.error(f"{message}, and does not fit a telegram", way_out)
        else:
            entry.warn(message, way_out)


def _read_maintenance(
    name: str, node: YamlNode, settings: ConnectionSettings, station_mdm: MdmSource
) -> Maintenance | None:
    if not isinstance(settings, ElementSettings):
        return None
    if not settings.mdm_used:
        for key in ("mdm", "smi"):
            if entry := node.get(key):
                entry.warn("this element uses no MDM, so this is ignored", "Add mdm_used: true.", at_key=True)
        return None
    mdm = station_mdm.overridden_by(node.get("mdm"))
    if mdm is not station_mdm:
        mdm.warn_of_unused_files({name: None})
    return mdm.resolve(name, node.optional("smi", SmiSettings) or SmiSettings())


def _read_settings(
    node: YamlNode, kind: KindClass, rules: tuple[TimerRule, ...]
) -> ConnectionSettings | None:
    timer_names = [rule.name for rule in rules]
    for name in timer_names:
        if misplaced := node.get(name):
            misplaced.error(f'{name} belongs under "timers"', f"Write timers: {{{name}: ...}}", at_key=True)
    keys = _FIELD_ELEMENT_KEYS if issubclass(kind, Behaviour) else _ELEMENT_KEYS
    return node.without(*timer_names).parse_beside(keys, kind.settings_model)


def _read_safety_data(entry: YamlNode | None) -> tuple[str, Path | None]:
    """Return the CSS, and the file that it is calculated from."""
    if entry is not None and entry.data is not None and (path := entry.file()):
        try:
            return css_of_file(path), path.absolute()
        except OSError as error:
            entry.error(f"cannot read {path}: {error.strerror}", 'You can give its MD5 as "css" instead.')
    return md5(b""), None


def _check_generic_settings(settings: ConnectionSettings, baseline: int, node: YamlNode) -> None:
    if settings.css is not None and (safety_data := node.get("safety_data")) and safety_data.data is not None:
        safety_data.error('"safety_data" and "css" both give the CSS', "Keep one of them.", at_key=True)
    if not settings.css_used and baseline == 4:
        node.at("css_used").warn("Baseline 4 always uses the CSS, so this is ignored")
    if baseline == 3 and settings.expects and len(settings.expects.pdi_version or ()) > 1:
        hint = "Give one version, or use Baseline 4."
        node.at("expects", "pdi_version").error("a Baseline 3 interlocking cannot try several versions", hint)


def _check_identifiers(
    elements: dict[str, ElementSpec], entries: dict[str, YamlNode], interlocking: str
) -> None:
    holders = {interlocking: "the interlocking"}
    for name, entry in entries.items():
        spec = elements.get(name)
        places = [(identifier, entry) for identifier in (name, *(spec.parts if spec else ()))]
        if spec and spec.technical_id != name:
            places.append((spec.technical_id, entry.at("technical_id")))
        for identifier, place in places:
            try:
                pack_identifier(identifier)
            except ValueError as error:
                place.error(str(error), at_key=place is entry)
            if identifier in holders:
                message = f'the id "{identifier}" is already used by {holders[identifier]}'
                place.error(message, "Every id in a station must be different.", at_key=place is entry)
            holders[identifier] = f'element "{name}"'
