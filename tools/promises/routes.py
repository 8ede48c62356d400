"""Checks the control API: what its OpenAPI document describes, and what a running station answers."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tools.promises.comparing import Result, differences, input_changes
from tools.promises.serving import API, FREE_PORT, Answer, Server, serving
from tools.promises.versions import CommandError, Version, Versions

_ELEMENTS = {
    "W1": {"type": "point"},
    "S1": {"type": "light_signal", "baseline": 3},
    "TDS1": {"type": "train_detection", "sections": ["T1"]},
    "IO1": {"type": "io", "inputs": {"key": {}}, "outputs": {"lamp": {}}},
    "LC1": {"type": "level_crossing"},
}
# Without `past`, a quiet station would keep the stream's first event waiting.
_QUERIES = {f"{API}/events": "?past=true&element=W1"}
_POSTS = {
    "a step that passes": [{"do": {"element": "W1", "action": "obstruct"}}],
    "a step that fails": [{"expect": {"element": "W1", "position": "left", "within": "0s"}}],
    "an invalid step": [{"expect": {"element": "W9", "position": "left"}}],
}
_WORDING = ("description", "summary", "title")


def routes(versions: Versions) -> Result:
    station = versions.write("routes.yaml", {"link": FREE_PORT, "elements": _ELEMENTS})
    document, old_answers = _visit(versions.released, station, None)
    new_document, new_answers = _visit(versions.present, station, document)
    broken = list(document_changes(document, new_document))
    for call, answer in old_answers.items():
        broken += (f"{call}: {change}" for change in answer_changes(answer, new_answers[call]))
    return Result(f"{len(_operations(document))} routes, {len(old_answers)} calls", broken)


def _visit(version: Version, station: Path, released_document: Any) -> tuple[Any, dict[str, Answer]]:
    """The version's own document, and its answers on the routes of the release."""
    with serving(version, "serve", station, "--with-interlocking") as server:
        described = server.request("GET", f"{API}/openapi.json")
        if described.status != 200:
            raise CommandError(version, f"GET {API}/openapi.json answers {described.status}, not 200")
        server.play(*({"expect": {"element": name, "est": "OPERATIONAL"}} for name in _ELEMENTS))
        return described.data, _call_all(server, released_document or described.data)


def _call_all(server: Server, document: Any) -> dict[str, Answer]:
    answers = {}
    for title, steps in _POSTS.items():
        answers[f"POST {API}/steps with {title}"] = server.request("POST", f"{API}/steps", steps)
    paths = ["/", f"{API}/elements?element=W1", f"{API}/elements/unknown"]
    for path, methods in document["paths"].items():
        if "get" in methods and path != f"{API}/openapi.json":
            paths += (path.replace("{id}", name) + _QUERIES.get(path, "") for name in (*_ELEMENTS, "T1"))
    return answers | {f"GET {path}": server.request("GET", path) for path in dict.fromkeys(paths)}


def answer_changes(old: Answer, new: Answer) -> Iterator[str]:
    if old.status != new.status:
        yield f"the status was {old.status}, and is now {new.status}"
    elif old.media_type != new.media_type:
        yield f"the answer was {old.media_type}, and is now {new.media_type}"
    else:
        yield from differences(_outline(old.data), _outline(new.data))


def _outline(data: Any) -> dict[str, Any]:
    """The keys of an answer, with a list's items under their names. The values depend on the moment."""
    if isinstance(data, dict):
        return {key: _outline(value) for key, value in data.items()}
    if not isinstance(data, list):
        return {}
    outline: dict[str, Any] = {}
    for item in data:
        if isinstance(item, dict):
            outline.setdefault(item.get("id") or item.get("name") or "item", {}).update(_outline(item))
    return outline


def document_changes(old: Any, new: Any) -> Iterator[str]:
    """How one OpenAPI document breaks a client that was written against another."""
    old_operations, new_operations = _operations(old), _operations(new)
    yield from input_changes(_inputs(old_operations), _inputs(new_operations))
    for name, operation in old_operations.items():
        if name in new_operations:
            changes = differences(_contract(operation, old), _contract(new_operations[name], new))
            yield from (f"{name}: {change}" for change in changes)


def _operations(document: Any) -> dict[str, Any]:
    paths = document["paths"].items()
    return {f"{method.upper()} {path}": each for path, methods in paths for method, each in methods.items()}


def _inputs(operations: dict[str, Any]) -> dict[str, Any]:
    return {name: _parameters(operation) for name, operation in operations.items()}


def _parameters(operation: Any) -> dict[str, Any]:
    return {
        f"the {each['in']} parameter {each['name']}": {
            "required": each.get("required", False),
            "takes": each["schema"].get("type"),
        }
        for each in operation.get("parameters", ())
    }


def _contract(operation: Any, document: Any) -> Any:
    parts = {key: operation[key] for key in ("operationId", "requestBody", "responses") if key in operation}
    return _resolved(parts, document, ())


def _resolved(part: Any, document: Any, inside: tuple[str, ...]) -> Any:
    """A part of the document without references and wording. Its lists become keys, so that they may grow."""
    if isinstance(part, list) and not any(isinstance(each, dict) for each in part):
        return dict.fromkeys(map(str, part))
    if isinstance(part, list):
        return {str(index): _resolved(each, document, inside) for index, each in enumerate(part)}
    if not isinstance(part, dict):
        return part
    if reference := part.get("$ref"):
        if reference in inside:
            return {}
        schema = document["components"]["schemas"][reference.rpartition("/")[2]]
        return _resolved(schema, document, (*inside, reference))
    # A property that is called "title" holds a schema, not text.
    kept = {key: value for key, value in part.items() if not (key in _WORDING and isinstance(value, str))}
    return {key: _resolved(value, document, inside) for key, value in kept.items()}
