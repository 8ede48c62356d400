import json
import subprocess
from copy import deepcopy

import pytest

from tools.promises import probe, release
from tools.promises.comparing import (
    differences,
    first_difference,
    input_changes,
    name_changes,
    parameter_changes,
)
from tools.promises.recordings import read_runs
from tools.promises.routes import answer_changes, document_changes
from tools.promises.same_results import folder_differences, run_differences
from tools.promises.serving import Answer


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ({"a": [{"b": 1}]}, {"c": 0, "a": [{"b": 1, "d": 2}]}, []),
        ({"a": [{"b": 1}]}, {"a": [{}]}, ["a[0].b is gone"]),
        ({"a": None}, {}, ["a is gone"]),
        ({"a": 1, "b": "x"}, {"a": 2, "b": "y"}, ["a was 1, and is now 2", 'b was "x", and is now "y"']),
        ({"a": 1}, {"a": True}, ["a was 1, and is now true"]),
        ([1], [1, 2], ["the value was [1], and is now [1, 2]"]),
    ],
)
def test_data_may_only_gain_keys(old, new, expected):
    assert list(differences(old, new)) == expected


def test_only_the_first_line_that_differs_is_told():
    lines = [{"t": 0}, {"t": 1}, {"t": 2}]
    assert first_difference(lines, [line | {"more": 1} for line in lines]) is None
    assert first_difference(lines, lines[:2]) == 'line 3 is gone: {"t": 2}'
    assert first_difference(lines[:2], lines, 10) == 'line 12 is new: {"t": 2}'
    assert first_difference(lines, [{"t": 0}, {"t": 5}, {"t": 6}]).splitlines() == [
        "line 2: t was 1, and is now 5",
        'released: {"t": 1}',
        'present:  {"t": 5}',
    ]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (lambda a, *, b=1: 0, lambda a=0, b=1, c=2, *more, **keys: 0, []),
        (lambda a, /, *more, **keys: 0, lambda b, /, *rest, **fields: 0, []),
        (lambda *, a, b: 0, lambda *, b, a: 0, []),
        (lambda a: 0, lambda b: 0, ["the parameter a is gone", "the new parameter b is required"]),
        (lambda **keys: 0, lambda: 0, ["the parameter keys is gone"]),
        (lambda a=1: 0, lambda a: 0, ["the parameter a is now required"]),
        (lambda a=1: 0, lambda a=2: 0, ["the default of a was 1, and is now 2"]),
        (lambda a=1: 0, lambda b=0, a=1: 0, ["the parameter a has moved from position 1 to 2"]),
        (lambda *more: 0, lambda a=0, *more: 0, ["the parameter more has moved from position 1 to 2"]),
        (lambda a: 0, lambda *, a: 0, ["the parameter a was positional or keyword, and is now keyword-only"]),
    ],
)
def test_parameters_must_take_every_old_call(old, new, expected):
    assert list(parameter_changes(probe._parameters(old), probe._parameters(new))) == expected


def test_the_probe_finds_every_sort_of_member():
    class Sample:
        __module__ = "efes_sim.anywhere"
        field: int

        def method(self, a):
            pass

        @classmethod
        def make(cls):
            pass

        @property
        def now(self):
            pass

        def __len__(self):
            return 0

        def _private(self):
            pass

    assert probe._members(Sample) == {
        "field": {"kind": "value"},
        "method": {"kind": "method", "parameters": [{"name": "a", "kind": "positional or keyword"}]},
        "make": {"kind": "class method", "parameters": []},
        "now": {"kind": "value"},
        "__len__": {"kind": "method", "parameters": []},
    }


def test_the_probe_finds_attributes_that_only_an_instance_has():
    class Sample:
        def __init__(self, other):
            self.mine = other.theirs = self.read

    assert list(probe._assigned(Sample)) == ["mine"]


NAMES = {
    "m.Error": {"kind": "class", "bases": ["AssertionError"], "abstract": [], "parameters": []},
    "m.Error.text": {"kind": "value"},
    "m.TABLE": {"kind": "value", "keys": ["'p'"]},
}


@pytest.mark.parametrize(
    ("name", "change", "expected"),
    [
        ("m.Error", {"bases": ["Exception"]}, "it is no longer a subclass of AssertionError"),
        ("m.Error", {"abstract": ["stop"]}, "a subclass must now define stop"),
        ("m.Error.text", {"kind": "method"}, "its kind was value, and is now method"),
        ("m.TABLE", {"keys": ["'ls'"]}, "the key 'p' is gone"),
    ],
)
def test_a_name_can_break_and_still_exist(name, change, expected):
    assert list(name_changes(NAMES, NAMES | {name: NAMES[name] | change})) == [f"{name}: {expected}"]


def test_a_lost_class_is_told_without_its_members():
    assert list(name_changes(NAMES, NAMES | {"m.more": {"kind": "value"}})) == []
    assert list(name_changes(NAMES, {"m.TABLE": NAMES["m.TABLE"]})) == ["m.Error is gone"]
    without_member = {name: facts for name, facts in NAMES.items() if name != "m.Error.text"}
    assert list(name_changes(NAMES, without_member)) == ["m.Error.text is gone"]


OPTION = {"takes": "a value", "default": "a", "choices": ["a", "b"], "repeats": True, "minimum": 1}


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        ({"--x": OPTION | {"choices": ["c", "b", "a"], "minimum": 0}, "--y": {"required": False}}, []),
        ({}, ["run: --x is gone"]),
        ({"--x": OPTION, "--y": {"required": True}}, ["run: --y is new and required"]),
        ({"--x": OPTION | {"required": True}}, ["run: --x: it is now required"]),
        ({"--x": OPTION | {"choices": ["a"]}}, ["run: --x: the choice b is gone"]),
        ({"--x": OPTION | {"default": "b"}}, ['run: --x: default was "a", and is now "b"']),
        ({"--x": OPTION | {"repeats": False}}, ["run: --x: it can no longer be repeated"]),
        ({"--x": OPTION | {"minimum": 2}}, ["run: --x: it must now be at least 2"]),
        ({"--x": OPTION | {"maximum": 9}}, ["run: --x: it must now be at most 9"]),
    ],
)
def test_a_command_must_take_every_old_call(inputs, expected):
    assert list(input_changes({"run": {"--x": OPTION}}, {"run": inputs, "new": {}})) == expected


ELEMENT = {"$ref": "#/components/schemas/Element"}
DOCUMENT = {
    "paths": {"/a": {"get": {"responses": {"200": {"description": "An element.", "schema": ELEMENT}}}}},
    "components": {
        "schemas": {"Element": {"required": ["id"], "properties": {"title": {}, "parts": {"items": ELEMENT}}}}
    },
}


def test_a_document_may_grow_and_be_reworded():
    new = json.loads(json.dumps(DOCUMENT).replace("Element", "Thing").replace("An element", "A thing"))
    new["paths"]["/b"] = {"post": {}}
    new["components"]["schemas"]["Thing"]["required"].insert(0, "type")
    assert list(document_changes(DOCUMENT, new)) == []


def test_a_document_may_lose_no_route_and_no_key():
    assert list(document_changes(DOCUMENT, DOCUMENT | {"paths": {}})) == ["GET /a is gone"]
    new = deepcopy(DOCUMENT)
    del new["components"]["schemas"]["Element"]["properties"]["title"]
    assert list(document_changes(DOCUMENT, new)) == ["GET /a: responses.200.schema.properties.title is gone"]


@pytest.mark.parametrize(
    ("status", "data", "expected"),
    [
        (200, [{"id": "W0"}, {"id": "W1", "t": 2, "more": 0}], []),
        (200, [{"id": "W1"}], ["W1.t is gone"]),
        (404, {}, ["the status was 200, and is now 404"]),
    ],
)
def test_an_answer_keeps_its_status_and_keys(status, data, expected):
    old = Answer(200, "application/json", [{"id": "W1", "t": 1}])
    assert list(answer_changes(old, Answer(status, "application/json", data))) == expected


def test_traces_are_compared_run_by_run_whatever_the_version(tmp_path):
    def runs(version, last):
        opening = {"kind": "run", "version": version, "scenario": {"name": "Move"}}
        lines = [opening, {"kind": "note"}, opening, {"kind": last}]
        (tmp_path / "trace").write_text("\n".join(map(json.dumps, lines)))
        return read_runs(tmp_path / "trace")

    assert list(run_differences(runs("1", "result"), runs("2", "result"))) == []
    (found,) = run_differences(runs("1", "result"), runs("1", "step"))
    assert found.startswith('"Move", line 4: kind was "result", and is now "step"')


RESULTS = {
    "campaign-journal.jsonl": '{"fingerprint": "a"}\n{"run": 0}\n',
    "findings/a.yaml": "# Run 0\nsteps: [{wait: 1s}]\n",
    "junit.xml": '<suite tests="1"><case name="a"/></suite>',
    "summary.json": '{"version": "1", "runs": 1}',
}


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("campaign-journal.jsonl", '{"fingerprint": "b"}\n{"run": 0, "more": 1}\n', None),
        ("campaign-journal.jsonl", '{"fingerprint": "a"}\n', ': line 2 is gone: {"run": 0}'),
        ("findings/a.yaml", "# Run 0\nsteps: [{wait: 2s}]\n", ': steps[0].wait was "1s", and is now "2s"'),
        ("findings/b.yaml", "", " is new"),
        ("junit.xml", '<suite tests="1" more="1"><case name="a"/></suite>', None),
        ("junit.xml", '<suite tests="1"><case name="b"/></suite>', ': case[0].name was "a", and is now "b"'),
        ("summary.json", '{"version": "2", "runs": 1, "more": 1}', None),
        ("summary.json", '{"version": "1", "runs": 2}', ": runs was 1, and is now 2"),
    ],
)
def test_results_are_the_same_but_for_added_keys(tmp_path, name, text, expected):
    for folder, files in (("old", RESULTS), ("new", RESULTS | {name: text})):
        (tmp_path / folder / "findings").mkdir(parents=True)
        for file, content in files.items():
            (tmp_path / folder / file).write_text(content)
    found = list(folder_differences(tmp_path / "old", tmp_path / "new"))
    assert found == ([name + expected] if expected else [])


def test_a_missing_commit_is_told_with_the_way_out(tmp_path, monkeypatch):
    monkeypatch.setattr(subprocess, "run", lambda command, **_: subprocess.CompletedProcess(command, 1))
    with pytest.raises(release.SetupError, match="git fetch --unshallow"):
        release.install("0000000", tmp_path)


def test_a_scratch_folder_with_other_files_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(release, "_commit_of", str)
    (tmp_path / "source").mkdir()
    with pytest.raises(release.SetupError, match="holds other files"):
        release.install("0000000", tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["source"]
