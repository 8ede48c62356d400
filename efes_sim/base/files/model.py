"""The base class of everything that is read from a user's file."""

import ast
import inspect
import textwrap
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

from pydantic import BaseModel, ConfigDict, GetJsonSchemaHandler, model_validator

from efes_sim.base.files.keys import BadKey, is_ignored, match_keys, spellings
from efes_sim.base.files.validation import Coercion, coercion_for


class Model(BaseModel):
    """Frozen. Keys and listed values match in any letter case, and an empty value means the default."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, allow_inf_nan=False, serialize_by_alias=True
    )

    @model_validator(mode="before")
    @classmethod
    def _match_keys(cls, data: Any) -> Any:
        if data is None:
            return {}
        if not isinstance(data, dict):
            return data
        plan, matched = _plan(cls), {}
        if cls.model_config["extra"] == "allow":
            matched = {key: data[key] for key in data if is_ignored(key, plan.spellings)}
        for key, name in match_keys(data, plan.spellings):
            if isinstance(name, BadKey):
                # pydantic refuses the extra key and hands its value, our explanation, to the report.
                matched[key] = name if cls.model_config["extra"] == "forbid" else data[key]
            elif data[key] is not None or name in plan.required:
                matched[name] = plan.coercions[name](data[key])
        return matched

    @classmethod
    def __get_pydantic_json_schema__(cls, core_schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        schema = handler(core_schema)
        properties = handler.resolve_ref_schema(schema).get("properties", {})
        descriptions = _attribute_docstrings(cls)
        defaults = cls.model_construct().model_dump(mode="json", by_alias=False, warnings=False)
        for name, field in cls.model_fields.items():
            entry = properties.get(field.alias or name, {})
            if name in descriptions:
                entry.setdefault("description", descriptions[name])
            if "default" in entry and name in defaults:
                # As it is typed: pydantic would show a duration's microseconds, which read as seconds.
                entry["default"] = defaults[name]
        return schema


@dataclass(frozen=True)
class _Plan:
    """How the keys of one model are matched, and how its values are prepared for pydantic."""

    spellings: dict[str, str]
    coercions: dict[str, Coercion]
    required: frozenset[str]


@cache
def _plan(model: type[Model]) -> _Plan:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    # Python code cannot pass an alias such as "for", so the attribute's own name is taken too.
    attributes = {name: field.alias or name for name, field in model.model_fields.items()}
    return _Plan(
        spellings(fields) | {name: alias for name, alias in attributes.items() if name not in fields},
        {key: coercion_for(field.annotation, field.metadata) for key, field in fields.items()},
        frozenset(key for key, field in fields.items() if field.is_required()),
    )


def _attribute_docstrings(model: type[Model]) -> dict[str, str]:
    """Return the docstring of each field. pydantic's own option would read all sources at start-up."""
    found = {}
    for owner in reversed(model.__mro__):
        if not issubclass(owner, Model):
            continue
        for statement, following in pairwise(_class_body(owner)):
            match statement, following:
                case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[name] = inspect.cleandoc(text)
    return found


def _class_body(owner: type) -> list[ast.stmt]:
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(owner))).body[0]
    except (OSError, TypeError, SyntaxError):
        return []
    return definition.body if isinstance(definition, ast.ClassDef) else []
