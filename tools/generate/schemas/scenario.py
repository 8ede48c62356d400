"""The schema of a scenario."""

from collections.abc import Callable, Iterator
from typing import Any

from efes_sim.base.actions import Action, actions_of
from efes_sim.base.files import OneOrMore
from efes_sim.base.sides import BOTH_SIDES
from efes_sim.station.config.reader import Baseline
from efes_sim.station.ends import mdm_class, node_class
from efes_sim.station.ends.interlocking import PREFIX, UNKNOWN, field_type
from efes_sim.testbench.scenario.conditions import NOT, ONE_OF
from efes_sim.testbench.scenario.derived import derived_group
from efes_sim.testbench.scenario.group_reader import OUTPUT
from efes_sim.testbench.scenario.pattern_reader import TARGET_KEYS, variables_of
from efes_sim.testbench.scenario.reader import FORMAT, STEPS
from tools.generate.samples import PLACEHOLDER, Sample, every_sample
from tools.generate.schemas.parts import (
    Keys,
    defined,
    fault_parameters,
    keys_by,
    keys_of_a_run,
    merged,
    one_of_keys,
    only,
    parameters_by_name,
    when,
)
from tools.generate.steps import (
    GROUPS,
    KEYS,
    MATCHING_STEPS,
    OF_A_TRAIN,
    OPERATOR,
    PATTERN,
    SCALARS,
    TRAIN,
    TRAIN_ACTIONS,
    summary_of,
)
from tools.generate.values import NOTHING, TEXT, Schema, any_of, key, list_of, mapping, one_or_more, schema_of

_TIMING = list(dict.fromkeys(name for step in MATCHING_STEPS for name in KEYS[step]))
_OF_AN_ELEMENT = ("element", "requirement", "flow", "refused")
_WITHOUT_ELEMENT = (OUTPUT, "violation", "train")


def scenario_schema() -> Schema:
    keys = {
        **keys_of_a_run(FORMAT),
        "baselines": key(OneOrMore[Baseline], "Run once under each, in place of the station's."),
        "requirements": key(OneOrMore[str], "The run fails unless these rows and rules are taken."),
        "seed": key(int, "Of every random choice.", 0),
        "steps": list_of(_step()) | {"minItems": 1, "description": "What happens, in order."},
    }
    definitions = {"pattern": _pattern(), "operator": _operator()}
    return mapping(keys, ["station", "steps"]) | {"definitions": definitions}


def _step() -> Schema:
    faults = fault_parameters()
    bodies = {
        **{keyword: _matching(keyword) for keyword in MATCHING_STEPS},
        "send": _body(
            KEYS["send"], one_of_keys("to", "from"), one_of_keys("telegram", "raw"), *_fields(KEYS["send"])
        ),
        "do": _choosing(
            KEYS["do"], "action", parameters_by_name(_actions()) | {"train": TRAIN} | TRAIN_ACTIONS | OPERATOR
        ),
        "fault": _choosing(KEYS["fault"], "kind", faults),
        "lift": _or_scalar(
            "lift",
            _body(
                _with_choices(KEYS["lift"], "kind", faults),
                only({}, KEYS["lift"]),
                one_of_keys("link", "element"),
            ),
        ),
        "recover": _or_scalar("recover", mapping(KEYS["recover"], ["element"])),
    }
    keys = {
        keyword: {"description": summary_of(step)} | (bodies.get(keyword) or schema_of(SCALARS[keyword]))
        for keyword, step in STEPS.items()
    }
    return mapping(keys) | {"type": "object"} | one_of_keys(*keys)


def _body(keys: Keys, *rules: Schema) -> Schema:
    return {"type": "object", "properties": keys, "allOf": list(rules)}


def _or_scalar(keyword: str, body: Schema) -> Schema:
    return {"if": {"type": "string"}, "then": schema_of(SCALARS[keyword]), "else": body}


def _with_choices(keys: Keys, name: str, choices: dict[str, Keys]) -> Keys:
    return keys | {name: key(tuple(choices), keys[name]["description"])}


def _choosing(keys: Keys, name: str, further: dict[str, Keys]) -> Schema:
    return _body(_with_choices(keys, name, further), {"required": [name]}, *keys_by(name, further, keys))


def _actions() -> Iterator[tuple[Action, Any]]:
    for spec, name in every_sample():
        owners = [node_class(spec, side).actions(spec, name) for side in BOTH_SIDES]
        for actions in (*owners, actions_of(mdm_class(spec))):
            yield from ((action, spec.settings) for action in actions.values())


def _matching(keyword: str) -> Schema:
    """The pattern lets the timing keys of all three steps pass."""
    return _body(dict.fromkeys(_TIMING, False) | KEYS[keyword], defined("pattern"))


def _pattern() -> Schema:
    of_telegrams = [name for name in PATTERN if name not in (*_OF_AN_ELEMENT, *_WITHOUT_ELEMENT)]
    form = {
        "if": {"required": ["element"]},
        "then": only(_variables(), [*_OF_AN_ELEMENT, *_TIMING]),
        "else": {
            "if": one_of_keys(*GROUPS, *_WITHOUT_ELEMENT),
            "then": {
                "if": {"required": ["train"]},
                "then": only(
                    {name: _condition(each) for name, each in OF_A_TRAIN.items()}, ["train", *_TIMING]
                ),
                "else": only({}, [*GROUPS, *_WITHOUT_ELEMENT, *_TIMING]),
            },
            "else": {"allOf": _fields([*of_telegrams, *_TIMING], _condition)},
        },
    }
    # The timing keys belong to the step, not to a pattern in its list.
    members = list_of(_body(dict.fromkeys(_TIMING, False), defined("pattern"))) | {"minItems": 1}
    keys = {name: {"description": PATTERN[name]["description"]} | _pattern_key(name) for name in PATTERN}
    keys |= {name: members | {"description": schema["description"]} for name, schema in GROUPS.items()}
    return _body(keys, one_of_keys(*TARGET_KEYS, *_WITHOUT_ELEMENT, *GROUPS), form)


def _pattern_key(name: str) -> Schema:
    if name in ("element", "violation"):
        return one_or_more(PATTERN[name])
    return PATTERN[name] if name in (*TARGET_KEYS, *_WITHOUT_ELEMENT) else _condition(PATTERN[name])


def _condition(value: Schema) -> Schema:
    """One value, a list of values, or `one_of` or `not`, whose values only efes-sim checks."""
    return {"if": {"type": "object"}, "then": defined("operator"), "else": one_or_more(value)}


def _operator() -> Schema:
    keys = {
        ONE_OF: {"description": "One of these values matches."},
        NOT: {"description": "Every value but this one, or but those in this list, matches."},
    }
    return mapping(keys) | one_of_keys(*keys)


def _fields(beside: Keys | list[str], wrap: Callable[[Schema], Schema] = dict) -> list[Schema]:
    """A name that no interface has is taken for one of an adjacent system's own telegrams."""
    variants: dict[str, list[Keys]] = {}
    for spec, _ in every_sample():
        for name, layout in spec.codec.layouts.items():
            fields = {field.name: schema_of(field_type(field)) for field in layout.fields}
            variants.setdefault(name, []).append(fields)
    wrapped = {
        name: {label: wrap(schema) for label, schema in merged(keys).items()}
        for name, keys in variants.items()
    }
    known = {name: keys for name, keys in wrapped.items() if not PLACEHOLDER.fullmatch(name)}
    (declared,) = variants.keys() - known.keys()
    return [
        {"properties": {"telegram": {"examples": list(known)}}},
        {"if": when("telegram", known), "else": only(wrapped[declared], beside)},
        *keys_by("telegram", known, beside),
    ]


def _variables() -> Keys:
    plain: Keys = {}
    groups: dict[str, Keys] = {}
    for label, schema in merged(map(_variables_of, every_sample())).items():
        group, dot, member = label.partition(".")
        if not dot:
            plain[label] = _condition(schema)
        else:
            groups.setdefault(group, {})[member] = _condition(_member(label, schema))
    # Some of the SDI's points are named after an element's machines and channels.
    return plain | {
        name: mapping(members) | {"additionalProperties": name == "sdi"} for name, members in groups.items()
    }


def _member(label: str, schema: Schema) -> Schema:
    if label.startswith(PREFIX):
        return any_of([schema, schema_of((UNKNOWN,))])
    return any_of([schema, NOTHING]) if schema == TEXT else schema


def _variables_of(sample: Sample) -> Keys:
    types = variables_of(*sample)
    if sample.spec.is_field_element:
        for group in ("sdi", "display"):
            values = derived_group(group, *sample)
            types |= {f"{group}.{name}": value.value_type for name, value in values.items()}
    return {label: schema_of(of_type) for label, of_type in types.items() if not PLACEHOLDER.search(label)}
