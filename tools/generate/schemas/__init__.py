"""JSON Schemas of stations, scenarios and campaigns, for editors."""

import json
from typing import Any

from tools.generate.markdown import NOTICE
from tools.generate.schemas.campaign import campaign_schema
from tools.generate.schemas.scenario import scenario_schema
from tools.generate.schemas.station import station_schema

# The draft that editors know best.
_DRAFT = "http://json-schema.org/draft-07/schema#"
_WIDTH = 160


def schema_files() -> dict[str, str]:
    schemas = {"station": station_schema(), "scenario": scenario_schema(), "campaign": campaign_schema()}
    return {
        f"{name}.schema.json": _text(
            {"$schema": _DRAFT, "$comment": NOTICE, "title": f"efes-sim {name}", **schema}
        )
        + "\n"
        for name, schema in schemas.items()
    }


def _text(data: Any, indent: str = "") -> str:
    """What is short stays on one line."""
    line, deeper = json.dumps(data), indent + "  "
    if len(line) <= _WIDTH or not isinstance(data, dict | list):
        return line
    if isinstance(data, dict):
        entries, ends = [f"{json.dumps(key)}: {_text(value, deeper)}" for key, value in data.items()], "{}"
    else:
        entries, ends = [_text(value, deeper) for value in data], "[]"
    return f"{ends[0]}\n{deeper}" + f",\n{deeper}".join(entries) + f"\n{indent}{ends[1]}"
