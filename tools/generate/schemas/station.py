"""The schema of a station."""

from collections.abc import Iterable

from efes_sim.base.files import Duration, Identifier, OneOrMore, format_duration
from efes_sim.elements import Behaviour
from efes_sim.elements.registry import BUILT_IN, KindClass
from efes_sim.elements.settings import Release, TimerRule
from efes_sim.station.config.interlocking import InterlockingSettings
from efes_sim.station.config.link import LinkSettings
from efes_sim.station.config.maintenance import BasicData, MdmSettings, SmiSettings
from efes_sim.station.config.model import FORMAT
from efes_sim.station.config.opcua import OpcUaSettings
from efes_sim.station.config.reader import (
    MAX_ELEMENTS,
    Baseline,
    Repair,
    timer_rules_of,
)
from tools.generate.schemas.layout import layout_definitions
from tools.generate.schemas.parts import Keys, defined, format_key, only, when
from tools.generate.values import TEXT, Schema, any_of, by_name, key, mapping, properties_of, schema_of


def station_schema() -> Schema:
    elements = {
        "description": "The elements by id.",
        "type": "object",
        "minProperties": 1,
        "maxProperties": MAX_ELEMENTS,
        "propertyNames": schema_of(Identifier),
        "additionalProperties": _element(),
    }
    keys = {
        "format": format_key(FORMAT),
        "interlocking": schema_of(InterlockingSettings),
        **_inherited(rule for kind in BUILT_IN.values() for rule in timer_rules_of(kind)),
        "release": key(Release, "The release of Baseline 4. An element may set its own.", 2),
        "mdm": defined("mdm"),
        "opcua": key(OpcUaSettings, "The OPC UA server of `serve`."),
        "elements": elements,
        "layout": defined("layout"),
    }
    definitions = {
        "link": key(LinkSettings, "How an element and the interlocking reach each other."),
        "mdm": _mdm(),
        **layout_definitions(),
        **{name: only(_keys_of(kind), ["type"]) for name, kind in BUILT_IN.items()},
    }
    return mapping(keys, ["elements"]) | {"definitions": definitions}


def _element() -> Schema:
    return {
        "type": "object",
        "properties": {"type": key(tuple(BUILT_IN), "The kind of element.")},
        "required": ["type"],
        "allOf": [{"if": when("type", [name]), "then": defined(name)} for name in BUILT_IN],
    }


def _keys_of(kind: KindClass) -> Keys:
    keys = {
        **properties_of(kind.settings_model),
        **_inherited(timer_rules_of(kind)),
        "safety_data": key(str, "A file whose MD5 is the CSS."),
    }
    of_field_elements = {
        "basic_data": key(str | BasicData, "The Basic Data, or the name of its file."),
        "smi": key(SmiSettings, "The element's own part in an update."),
        "mdm": defined("mdm"),
    }
    return keys | of_field_elements if issubclass(kind, Behaviour) else keys


def _inherited(timer_rules: Iterable[TimerRule]) -> Keys:
    timers = {
        name: key(Duration, f"From {rule.source}.", format_duration(rule.default))
        for rule in timer_rules
        for name in filter(None, (rule.name, rule.baseline3_name))
    }
    return {
        "baseline": key(Baseline, "Left out: the station's, or 4."),
        "link": defined("link"),
        "timers": mapping(timers) | {"description": "The time values of the standard."},
        "literal": key(OneOrMore[Repair], "The repairs to switch off."),
    }


def _mdm() -> Schema:
    content = any_of([TEXT, mapping({"base64": TEXT})])
    return mapping(
        {
            "folder": key(str, "A folder of the MDM's files."),
            "files": by_name(content) | {"description": "The MDM's files by name."},
            **properties_of(MdmSettings),
        }
    )
