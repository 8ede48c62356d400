"""A scenario as the text of its file."""

import io
import json
from collections.abc import Iterable, Mapping
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.scalarstring import SingleQuotedScalarString

from efes_sim.base.files import printable


def scenario_yaml(document: Mapping[str, Any], *remarks: str) -> str:
    """Return the text of the file, with each remark as a comment at its top.

    Each step is on one line, so that the file is easy to cut down by hand.
    """
    plain = json.loads(json.dumps(document))  # Tuples and enumerations would get YAML tags.
    station = plain["station"]
    elements = {name: _element(settings) for name, settings in station["elements"].items()}
    blocks = {
        "station": _line_for_each_key(station) | {"elements": elements},
        "steps": list(map(_line_for_each_key, plain["steps"])),
    }
    text = _dump({key: blocks[key] if key in blocks else _inline(value) for key, value in plain.items()})
    return "".join(f"# {printable(' '.join(remark.split()))}\n" for remark in remarks) + text


def steps_yaml(steps: Iterable[Mapping[str, Any]]) -> str:
    """Return only the `steps` of such a file."""
    return _dump({"steps": list(map(_line_for_each_key, json.loads(json.dumps(list(steps)))))})


def _dump(data: dict[str, Any]) -> str:
    yaml, text = YAML(), io.StringIO()
    yaml.width = 4096
    yaml.indent(sequence=4, offset=2)
    yaml.dump(data, text)
    return text.getvalue()


def _element(settings: dict[str, Any]) -> Any:
    is_nested = any(isinstance(value, dict) for value in settings.values())
    return _line_for_each_key(settings) if is_nested else _inline(settings)


def _line_for_each_key(data: dict[str, Any]) -> dict[str, Any]:
    return {key: _inline(value) for key, value in data.items()}


def _inline(data: Any) -> Any:
    if isinstance(data, str) and ":" in data:  # The parser of large files refuses a bare colon in braces.
        return SingleQuotedScalarString(data)
    if not isinstance(data, dict | list):
        return data
    styled = (
        CommentedMap((_inline(key), _inline(value)) for key, value in data.items())
        if isinstance(data, dict)
        else CommentedSeq(map(_inline, data))
    )
    styled.fa.set_flow_style()
    return styled
