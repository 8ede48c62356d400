"""The OpenAPI description of the control API."""

from typing import Any, get_args

from efes_sim.base.sides import BOTH_SIDES
from efes_sim.base.trace.text import Party, Style
from efes_sim.station.diagnostics import DISPLAY
from efes_sim.testbench.scenario.reader import STEPS
from efes_sim.version import VERSION

PREFIX = "/api/v1"

Schema = dict[str, Any]


def _of(kind: str | list[str], text: str = "", **more: Any) -> Schema:
    return {"type": kind, **({"description": text} if text else {}), **more}


def _ref(name: str) -> Schema:
    return {"$ref": f"#/components/schemas/{name}"}


def _list(items: Schema | str, text: str = "") -> Schema:
    return _of("array", text, items=_ref(items) if isinstance(items, str) else items)


def _object(text: str, required: Schema, /, **optional: Schema) -> Schema:
    return _of("object", text, required=list(required), properties=required | optional)


_TEXT = _of("string")
_FLAG = _of("boolean")
_TEXT_OR_NULL = _of(["string", "null"])
_TIME = _of("number", "Seconds since the station started.")
_SIDE = _of("string", enum=list(BOTH_SIDES))
_TYPES = ["choice", "list", "boolean", "integer", "number", "duration", "probability", "hex", "text"]
_TYPED = {"name": _TEXT, "type": _of("string", enum=_TYPES)}
_LIMITS = {"choices": _list({}), "minimum": _of("number"), "maximum": _of("number")}
_SIGNATURE = {"name": _TEXT, "summary": _TEXT, "undo": _TEXT_OR_NULL, "parameters": _list("Parameter")}


def _party(text: str) -> Schema:
    return _of(["string", "null"], text, enum=[*get_args(Party), None])


def _step() -> Schema:
    scalars = {"wait": ["string", "number"], "note": ["string"]}
    scalars |= {word: ["object", "string"] for word in ("lift", "recover")}
    bodies = {
        word: _of(scalars.get(word, "object"), " ".join((step.__doc__ or "").split()))
        for word, step in STEPS.items()
    }
    text = "One step, as in a scenario file. Its keys are in the element's vocabulary."
    return _of(
        "object", text, properties=bodies, minProperties=1, maxProperties=1, additionalProperties=False
    )


_SCHEMAS = {
    "Station": _object(
        "What is being simulated.",
        {
            "version": _TEXT,
            "t": _TIME,
            "diagram": _of("boolean", "Whether it has a track diagram."),
            "seed": _of("integer"),
            "sides": _list(_SIDE, "The other side, if any, is an outside program."),
            "station": _of("object", "The station file, with every default filled in."),
        },
    ),
    "Element": _object(
        "An element or a part. Each of its variables is a further key. `est` and `pdi` may be null.",
        {
            "id": _TEXT,
            "type": _TEXT,
            "est": _TEXT_OR_NULL,
            "pdi": _TEXT_OR_NULL,
            "active_faults": _list(_TEXT),
        },
        parts=_list("Element"),
        part_of=_TEXT,
        primary_side=_SIDE,
        display=_object(
            "The maintainer's display of a simulated field element.", dict.fromkeys(DISPLAY, _TEXT)
        ),
    ),
    "DataPoint": _object("A value of the SDI.", {"name": _TEXT, "value": {}, "requirement": _TEXT_OR_NULL}),
    "Vocabulary": _object(
        "What steps can say about an element or a part, given the simulated sides.",
        {
            "id": _TEXT,
            "variables": _list("Variable"),
            "actions": _list("Action"),
            "faults": _list("Fault"),
            "telegrams": _list("Telegram"),
            "commands": _list("Command"),
            "parts": _list("Vocabulary"),
        },
    ),
    "Command": _object(
        "A telegram that the built-in interlocking can send to this id.",
        {"telegram": _TEXT, "presets": _list("Preset")},
    ),
    "Preset": _object("A named set of fields for a command.", {"name": _TEXT, "fields": _of("object")}),
    "Variable": _object("For `expect` and `never`.", _TYPED | {"side": _SIDE}, **_LIMITS),
    "Parameter": _object("A key of a step.", _TYPED | {"required": _FLAG, "default": {}}, **_LIMITS),
    "Action": _object(
        "For `do`.",
        _SIGNATURE
        | {"side": _SIDE, "key": _of(["string", "null"], "Takes the id in the step. Null for `train`.")}
        | {"generic": _of("boolean", "It does not depend on the kind of element.")},
    ),
    "Fault": _object("For `fault` and `lift`.", _SIGNATURE | {"layer": _TEXT, "for": _TEXT_OR_NULL}),
    "Telegram": _object(
        "For `send`, `expect` and `never`. A `generic` one belongs to the PDI connection.",
        {"name": _TEXT, "generic": _FLAG, "note": _TEXT, "fields": _list("Parameter")},
    ),
    "Machine": _object(
        "A state machine. `name` is that of the trace, and `state` the present innermost state.",
        {
            "name": _TEXT,
            "side": _SIDE,
            "title": _TEXT,
            "baseline": _of("integer"),
            "state": _TEXT_OR_NULL,
            "states": _list("State"),
            "rows": _list("Row"),
        },
    ),
    "State": _object(
        "Initial pseudo-states and junctions are `transient`.",
        {"name": _TEXT, "parent": _TEXT_OR_NULL, "transient": _FLAG},
    ),
    "Row": _object(
        "A row of a machine's table. `label` is: trigger [guard] / effects.",
        {
            "requirement": _TEXT_OR_NULL,
            "official_id": _TEXT_OR_NULL,
            "from": _TEXT,
            "to": _TEXT,
            "label": _TEXT,
            "internal": _FLAG,
        },
    ),
    "Train": _object(
        "A train that has been dispatched and has not left. `before` and `passed` may be `none`.",
        {
            "name": _TEXT,
            "state": _of("string", enum=["running", "waiting", "crashed"]),
            "before": _TEXT,
            "passed": _TEXT,
            "length": _of("number", "In metres."),
            "speed": _of("number", "In km/h."),
            "head": _of(
                ["object", "null"],
                "The `track`, the metres `at` which it is, and the way it is `facing`. Null until it enters.",
            ),
            "sections": _list(_TEXT, "Those that have one of its axles."),
        },
    ),
    "Route": _object(
        "A route of the table. Its state is as seen from the field, so it is the same for any interlocking.",
        {
            "name": _TEXT,
            "entry": _TEXT,
            "exit": _TEXT,
            "kind": _of("string", enum=["train", "shunt"]),
            "state": _of("string", enum=["idle", "cleared", "passed"]),
            "train": _of(["string", "null"], "The train that has passed its signal."),
        },
    ),
    "Violation": _object(
        "A broken railway rule or invariant, or a finding of the protocol monitor.",
        {
            "t": _TIME,
            "severity": _of("string", enum=["error", "warning", "notice", "expected"]),
            "code": _of("string", "The kind of violation. Unlike the texts, it never changes."),
            "text": _of("string", "What happened."),
            "element": _TEXT_OR_NULL,
            "trains": _list(_TEXT, "Those that had an accident."),
            "story": _list(_TEXT, "The last events on the railway before it."),
        },
        expected=_TEXT,
        requirement=_TEXT,
    ),
    "Diagram": _object(
        "For the panel. Its form may change.",
        {
            "drawing": _of("array", "An SVG element: its tag, its attributes and its children."),
            "obstacles": _of("object", "For each request of the operator: why it cannot be made, or null."),
        },
    ),
    "Scene": _object(
        "What the diagram shows now. It is for the panel, and its form may change.",
        {"t": _TIME} | {group: _of("object") for group in ("states", "lost", "routes", "trains", "alarms")},
    ),
    "Step": _step(),
    "Passed": _object("Every step passed.", {"passed": _FLAG, "t": _TIME, "warnings": _list("Problem")}),
    "Failed": _object(
        "A step failed, and those after it did not run.",
        {
            "passed": _FLAG,
            "t": _TIME,
            "code": _of("string", "The kind of failure. Unlike the texts, it never changes."),
            "error": _TEXT,
            "step": _of("integer", "Its index, from 0."),
            "expected": _TEXT,
            "instead": _TEXT,
            "variables": _list(_TEXT, "The values of the variables that the step names."),
            "exchanges": _list(_TEXT, "The last telegrams, decoded, and ends of the SCP connection."),
        },
    ),
    "Invalid": _object("No step ran.", {"error": _TEXT, "problems": _list("Problem")}),
    "Problem": _object(
        "A mistake, and the indexes and keys that lead to it.",
        {"path": _list(_of(["string", "integer"])), "message": _TEXT, "hint": _TEXT},
    ),
    "Record": _object(
        "A line of the trace. Its kind decides the further keys.",
        {"t": _TIME, "element": _TEXT_OR_NULL, "kind": _TEXT},
        description=_ref("Description"),
    ),
    "Description": _object(
        "A record in words, and its place in a sequence diagram. Only with `describe=true`.",
        {
            "caption": _of("string", "For people. The wording may change."),
            "meaning": _of("string", "What a telegram means, such as `T1 occupied`. It may be empty."),
            "style": _of("string", enum=list(get_args(Style))),
            "source": _party("Where an arrow starts, or where a note stands. Null for a band."),
            "target": _party("Where an arrow ends. Null for a note or a band."),
        },
    ),
    "Error": _object("Why the request was refused.", {"error": _TEXT}),
}


def _reply(text: str, schema: Schema | str = "Error", media_type: str = "application/json") -> Schema:
    content = {"schema": _ref(schema) if isinstance(schema, str) else schema}
    return {"description": text, "content": {media_type: content}}


_GUARDED = {"401": _reply("The token is missing or wrong."), "403": _reply("A foreign Host or Origin.")}
_UNKNOWN = {"404": _reply("There is no such element.")}
_NO_DIAGRAM = {"404": _reply("The station has no layout, or it is too large.")}


def _operation(name: str, summary: str, responses: Schema, **more: Any) -> Schema:
    return {"operationId": name, "summary": summary, **more, "responses": responses | _GUARDED}


def _get(name: str, summary: str, schema: Schema | str, refusals: Schema | None = None) -> Schema:
    return {"get": _operation(name, summary, {"200": _reply(summary, schema)} | (refusals or {}))}


def _get_by_id(name: str, summary: str, schema: Schema | str) -> Schema:
    identifier = {"name": "id", "in": "path", "required": True, "schema": _TEXT}
    responses = {"200": _reply(summary, schema)} | _UNKNOWN
    return {"get": _operation(name, summary, responses, parameters=[identifier])}


def _post_steps() -> Schema:
    responses = {
        "200": _reply("The steps passed.", "Passed"),
        "409": _reply("An expectation failed.", "Failed"),
        "413": _reply("The body is larger than 1 MiB."),
        "422": _reply("The steps are invalid, or need a side that is not simulated.", "Invalid"),
    }
    body = _reply("The steps, in order.", _list("Step")) | {"required": True}
    return {"post": _operation("playSteps", "Play steps from the present.", responses, requestBody=body)}


_ONLY = {"name": "element", "in": "query", "schema": _list(_TEXT, "Only these elements or parts.")}


def _get_elements() -> Schema:
    responses = {"200": _reply("The elements.", _list("Element"))} | _UNKNOWN
    return {"get": _operation("listElements", "Every element.", responses, parameters=[_ONLY])}


def _get_scenario() -> Schema:
    responses = {
        "200": _reply("A scenario file that has passed in virtual time.", _TEXT, "application/yaml"),
        "409": _reply("Nothing has been done yet."),
    }
    return {"get": _operation("saveScenario", "What was done so far, and the reactions.", responses)}


def _get_events() -> Schema:
    text = "Server-sent events, from now on. The data of each is a Record, as JSON."
    responses = {"200": _reply(text, _TEXT, "text/event-stream")} | _UNKNOWN
    past = {"name": "past", "in": "query", "schema": _of("boolean", "Start with the latest records.")}
    describe = {
        "name": "describe",
        "in": "query",
        "schema": _of("boolean", "Add a `description` to records."),
    }
    parameters = [_ONLY, past, describe]
    return {"get": _operation("followEvents", "Follow the trace.", responses, parameters=parameters)}


def description() -> Schema:
    paths = {
        "station": _get("getStation", "The station and its time.", "Station"),
        "elements": _get_elements(),
        "elements/{id}": _get_by_id("getElement", "One element or part.", "Element"),
        "vocabulary/{id}": _get_by_id("getVocabulary", "What steps can say about it.", "Vocabulary"),
        "machines/{id}": _get_by_id("listMachines", "The machines of its connection.", _list("Machine")),
        "diagnostics/{id}": _get_by_id("listDataPoints", "Its SDI.", _list("DataPoint")),
        "trains": _get("listTrains", "The trains.", _list("Train")),
        "routes": _get("listRoutes", "The routes, and which are set.", _list("Route")),
        "violations": _get("listViolations", "The latest violations, oldest first.", _list("Violation")),
        "diagram": _get("getDiagram", "The track diagram.", "Diagram", _NO_DIAGRAM),
        "scene": _get("getScene", "What the track diagram shows.", "Scene", _NO_DIAGRAM),
        "scenario": _get_scenario(),
        "steps": _post_steps(),
        "events": _get_events(),
        "openapi.json": _get("getDescription", "This description.", _of("object")),
    }
    schemes = {
        "bearer": {"type": "http", "scheme": "bearer"},
        "query": {"type": "apiKey", "in": "query", "name": "token", "description": "For GET only."},
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "efes-sim control API", "version": VERSION},
        "paths": {f"{PREFIX}/{path}": item for path, item in paths.items()},
        "components": {"schemas": _SCHEMAS, "securitySchemes": schemes},
        "security": [{}, {"bearer": []}, {"query": []}],
    }
