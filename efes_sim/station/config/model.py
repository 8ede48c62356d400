"""A station with every default filled in."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from inspect import get_annotations
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from efes_protocol.telegrams import Codec
from efes_sim.base.files import Problem, format_duration
from efes_sim.base.sides import Side
from efes_sim.elements import Behaviour
from efes_sim.elements.behaviour import Fields, Kind, Part
from efes_sim.elements.gists import applicable_values, telegram_gist
from efes_sim.elements.settings import ConnectionSettings
from efes_sim.station.config.interlocking import DEFAULT_REACTION_TIME, DEFAULT_RELEASE_TIME
from efes_sim.station.config.link import LinkSettings
from efes_sim.station.config.maintenance import BasicData, Maintenance
from efes_sim.station.config.opcua import OpcUaSettings

if TYPE_CHECKING:
    from efes_sim.railway.layout_file import Railway

FORMAT = 1


def declares(kind: type[Kind[Any]], key: str) -> bool:
    """Return whether a user's kind has a setting of its own under the name of a generic one."""
    owners = (owner for owner in kind.settings_model.__mro__ if key in get_annotations(owner))
    return next(owners, ConnectionSettings) is not ConnectionSettings


@dataclass(frozen=True)
class ElementSpec:
    """The settings of one element, and of the interlocking's end of its connection.

    The reader has checked them and filled in every default. They never change during a run.
    """

    id: str
    kind: type[Kind[Any]]
    baseline: int
    # An instance of the kind's `settings_model`.
    settings: Any
    css: bytes
    interlocking_id: str
    link: LinkSettings
    timers: Mapping[str, int]
    literal: frozenset[str]
    # Only with `mdm_used`.
    maintenance: Maintenance | None = None
    basic_data: BasicData | None = None
    basic_data_file: Path | None = field(default=None, compare=False)
    safety_data_file: Path | None = field(default=None, compare=False)
    release: int = 2
    """The release of Baseline 4. In Baseline 3 it is always 2, and means nothing."""
    given_technical_id: str | None = None
    controller: tuple[str, ...] = ()
    """The ids of all elements on its SCP connection, its own among them. Empty if it shares none."""

    @property
    def on_connection(self) -> tuple[str, ...]:
        """The ids of all elements on its SCP connection, whether or not it shares that."""
        return self.controller or (self.id,)

    @cached_property
    def technical_id(self) -> str:
        return self.given_technical_id or self.id

    @cached_property
    def identifiers(self) -> tuple[str, ...]:
        """All that stands for this element in the header of a telegram."""
        return tuple(dict.fromkeys((self.id, self.technical_id, *self.parts)))

    def header_ids(self, telegram: str, sent_by: Side, part: str | None = None) -> tuple[str, str]:
        """Return the sender and the receiver of a telegram of the element, or of one of its parts.

        A generic telegram has the technical identifier, and any other the operational one (Eu.DK.523, 524).
        """
        own = part or self.id
        if own == self.id and (layout := self.codec.layouts.get(telegram)) and layout.generic:
            own = self.technical_id
        return (own, self.interlocking_id) if sent_by is Side.ELEMENT else (self.interlocking_id, own)

    @cached_property
    def primary_side(self) -> Side:
        return self.kind.primary_side(self.settings)

    @property
    def is_field_element(self) -> bool:
        return issubclass(self.kind, Behaviour)

    @property
    def expected_versions(self) -> tuple[int, ...]:
        """The PDI versions that the built-in interlocking asks for, in their order."""
        expects = self.settings.expects
        return tuple(expects.pdi_version) if expects and expects.pdi_version else (self.settings.pdi_version,)

    @property
    def uses_css(self) -> bool:
        """Whether the version check compares the CSS. Only Baseline 3 can do without."""
        return self.baseline == 4 or bool(self.settings.css_used)

    @property
    def expected_css(self) -> bytes:
        expects = self.settings.expects
        return bytes.fromhex(expects.css) if expects and expects.css is not None else self.css

    @cached_property
    def parts(self) -> Mapping[str, type[Part]]:
        return self.kind.part_types(self.settings)

    def type_of(self, name: str) -> type[Part]:
        """The class behind the element's own id, or behind the id of one of its parts."""
        return self.parts.get(name, self.kind)

    @cached_property
    def codec(self) -> Codec:
        codec = self.kind.make_codec(self.settings, self.baseline).for_release(self.release)
        return codec.with_big_endian_types() if self.link.big_endian_types else codec

    def repairs(self, erratum: str) -> bool:
        """Whether our repair of this erratum applies, in place of the standard's literal text."""
        return erratum not in self.literal

    def to_data(self) -> dict[str, Any]:
        data = {
            "type": self.kind.kind,
            "baseline": self.baseline,
            **self.settings.model_dump(mode="json", exclude_none=True),
            "link": self.link.to_data(),
            "timers": {name: format_duration(value) for name, value in self.timers.items()},
            "literal": sorted(self.literal),
        }
        if self.release == 2 and not declares(self.kind, "release"):
            del data["release"]
        if self.maintenance:
            data |= self.maintenance.to_data()
        if self.basic_data:
            data["basic_data"] = self.basic_data.model_dump(exclude_none=True)
        return data


@dataclass(frozen=True)
class Station:
    """A station file once it has been read: one interlocking and its elements. It holds no state of a run."""

    interlocking_id: str
    elements: Mapping[str, ElementSpec]
    warnings: tuple[Problem, ...] = field(default=(), compare=False)
    # Only while a faulty file is read: steps that name these elements are not reported as well.
    unreadable: frozenset[str] = frozenset()
    # Only `serve` heeds it, so it is no part of what a trace needs to be run again.
    opcua: OpcUaSettings | None = field(default=None, compare=False)
    # By the name of an operator's action: the line that the user's interlocking understands.
    commands: Mapping[str, str] = field(default_factory=dict)
    reaction_time: int = DEFAULT_REACTION_TIME
    release_time: int = DEFAULT_RELEASE_TIME
    cycle: int = 0
    railway: "Railway | None" = None
    """The layout and its routes, if the file has one."""
    has_unreadable_layout: bool = False
    """Only while a faulty file is read: steps that need the layout are not reported as well."""

    @cached_property
    def owners(self) -> Mapping[str, ElementSpec]:
        """The element that each id belongs to: its own, or that of one of its parts."""
        return {name: spec for spec in self.elements.values() for name in (spec.id, *spec.parts)}

    @cached_property
    def addressees(self) -> Mapping[str, ElementSpec]:
        """The element that each identifier in a telegram's header stands for."""
        return {name: spec for spec in self.elements.values() for name in spec.identifiers}

    def telegram_gist(self, element: str, telegram: str, fields: Fields) -> str:
        """Return what a valid telegram means, such as "proceed". The text is empty if its name says all."""
        spec = self.elements.get(element)
        if spec is None or telegram not in spec.codec.layouts:
            return ""
        return telegram_gist(spec.kind, spec.settings, spec.codec.layouts[telegram], fields)

    def applicable_values(self, element: str, values: Fields) -> Fields:
        """Return fields or variables without those whose code says that they do not apply."""
        spec = self.elements.get(element)
        return applicable_values(spec.kind, spec.settings, values) if spec else values

    def with_only(self, specs: Iterable[ElementSpec]) -> Self:
        """Return the station with these elements, and with all that share a connection with one of them.

        The layout stays only if no element on the track is missing.
        """
        given = {spec.id: spec for spec in specs}
        elements: dict[str, ElementSpec] = {}
        for spec in given.values():
            if spec.id not in elements:
                elements |= {name: given.get(name) or self.elements[name] for name in spec.on_connection}
        part = replace(self, elements=elements)
        if self.railway and not self.railway.layout.placed <= part.owners.keys():
            return replace(part, railway=None)
        return part

    def to_data(self) -> dict[str, Any]:
        """The station in the form of its file, needing no other file and no default."""
        interlocking: dict[str, Any] = {"id": self.interlocking_id}
        if self.commands:
            interlocking["commands"] = dict(self.commands)
        if self.reaction_time != DEFAULT_REACTION_TIME:
            interlocking["reaction_time"] = format_duration(self.reaction_time)
        if self.release_time != DEFAULT_RELEASE_TIME:
            interlocking["release_time"] = format_duration(self.release_time)
        if self.cycle:
            interlocking["cycle"] = format_duration(self.cycle)
        data = {
            "format": FORMAT,
            "interlocking": interlocking,
            "elements": {name: spec.to_data() for name, spec in self.elements.items()},
        }
        if self.railway:
            data["layout"] = self.railway.to_data()
        return data
