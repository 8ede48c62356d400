"""The types of the records, the table in docs/trace.md and what the simulator writes all agree."""

import re
from pathlib import Path
from typing import get_type_hints

import pytest

from efes_sim.base import bundled
from efes_sim.base.trace import record as records
from efes_sim.base.trace.file import read_trace
from efes_sim.base.trace.record import unchecked_record
from efes_sim.base.trace.validation import DATA_TYPES, is_valid, is_valid_header
from tests.helpers import efes_sim

ROOT = Path(__file__).parents[3]
# These need real time or an outside program.
NOT_IN_VIRTUAL_TIME = {"arrival", "basic_data", "finding", "turn", "violation"}


def documented_keys():
    table = (ROOT / "docs/trace.md").read_text("utf-8").split("| `kind` | When |")[1].split("\n\n")[0]
    rows = [row.strip("| ").split(" | ") for row in table.splitlines()[2:]]
    return {kind.strip("`"): set(re.findall(r"`(\w+)`", keys)) for kind, _, keys in rows}


def test_the_docs_list_the_kinds_and_keys_of_the_types():
    # The text above the table explains `part`.
    typed = {kind: get_type_hints(data).keys() - {"part"} for kind, data in DATA_TYPES.items()}
    assert documented_keys() == typed


def test_each_kind_is_in_the_union_and_can_be_recorded():
    source = Path(records.__file__).read_text("utf-8")
    union = re.search(r"Record: TypeAlias = \((.*?)\)", source, re.DOTALL)[1]
    assert set(re.findall(r"\w+", union)) == {*re.findall(r"^(\w+Record): TypeAlias", source, re.MULTILINE)}
    overloads = re.findall(r'\*_Element, Literal\["(\w+)"\], (\w+)\]', source)
    assert dict(overloads) == {kind: data.__name__ for kind, data in DATA_TYPES.items()}


def test_the_bundled_scenarios_write_what_the_types_say(tmp_path):
    names = (
        "element",
        "connection",
        "faults",
        "maintenance",
        "rasta",
        "adjacent",
        "train_detection",
        "point",
        "railway",
    )
    folders = [bundled.FOLDER / name for name in names]
    path = tmp_path / "trace.jsonl"
    result = efes_sim("run", *folders, "--quiet", "--traffic", "--trace", path)
    assert result.returncode == 0, result.stdout + result.stderr
    keys_of = {kind: get_type_hints(data).keys() for kind, data in DATA_TYPES.items()}
    kinds = set()
    for run in read_trace(path, pytest.fail):
        assert is_valid_header(run.header)
        for _, record in run.lines:
            kinds.add(record.kind)
            assert DATA_TYPES[record.kind].__required_keys__ <= record.data.keys() <= keys_of[record.kind], (
                record
            )
            assert is_valid(record), record
    assert kinds == DATA_TYPES.keys() - NOT_IN_VIRTUAL_TIME


@pytest.mark.parametrize(
    ("kind", "data", "valid"),
    [
        ("note", {"text": "a", "a later key": 1}, True),
        ("a later kind", {}, True),
        ("taint", {"event": "a later event"}, True),
        ("scp", {"side": "element", "event": "terminated", "own_lag": 1}, True),
        ("note", {}, False),
        ("note", {"text": None}, False),
        ("scp", {"side": "element", "event": "terminated", "reason": 3}, False),
        ("smi", {"direction": "to_element", "flow": "Data", "refused": "wrong_state"}, False),
        ("telegram", {"direction": "to_element", "name": None, "hex": ""}, False),
        ("result", {"passed": False}, False),
    ],
)
def test_validation(kind, data, valid):
    assert is_valid(unchecked_record(0, "W1", kind, data)) is valid
