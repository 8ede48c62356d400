"""The names in an imported station file."""

from hashlib import sha256

import pytest
from hypothesis import HealthCheck, given, settings, strategies as st

from tests.railway.importers.plans import do_import, placed, railjson


def named(folder, *names):
    signals = [placed(f"x line {10 * number} >")[0] | {"id": name} for number, name in enumerate(names, 1)]
    return do_import(railjson({"line": 900}, signals=signals), folder)


def digits(name):
    return sha256(name.encode()).hexdigest()[:4]


@pytest.mark.parametrize(
    "name",
    [
        "A",
        "60",
        "0012",
        "1e3",
        "NO",
        "null",
        "Bü 119.0",
        "a: b",
        "#1",
        "T1, T2",
        "*x",
        "<<",
        'a"\\',
        "x-1",
        "2024-01-02",
    ],
)
def test_a_valid_name_stays(tmp_path, name):
    result = named(tmp_path, name)
    assert list(result.layout.settings.signals) == [name]
    assert "Renamed" not in result.summary


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("signal.of.the.north.west", "signal.of.the.n"),
        ("Łódź Fabryczna 1", "ódz Fabryczna 1"),
        ("Ч1", "1"),
        ("A_", "A_"),
    ],
)
def test_another_is_changed_and_the_original_stands_beside_it(tmp_path, name, start):
    result = named(tmp_path, name)
    assert list(result.layout.settings.signals) == [f"{start}_{digits(name)}"]
    assert f"# was {name}" in result.text
    assert f"{name} is now {start}_{digits(name)}" in result.summary


def test_a_changed_name_never_takes_the_place_of_a_true_one(tmp_path):
    result = named(tmp_path, "A", "A", "A_2", "EIL01", "TDS1", "all")
    assert list(result.station.elements) == ["A", "A_3", "A_2", "EIL01_2", "TDS1", "all_2", "TDS1_2"]


@settings(suppress_health_check=list(HealthCheck), max_examples=40)
@given(st.lists(st.text(max_size=24) | st.text("a _\n\xa0#\x1b", max_size=3), min_size=1, max_size=4))
def test_any_names_give_a_valid_file_without_control_characters(tmp_path, names):
    plan = railjson({f"t{names[0]}": 900})
    plan["signals"] = [
        {"id": name, "track": f"t{names[0]}", "position": 10 * n, "direction": "START_TO_STOP"}
        for n, name in enumerate(names)
    ]
    result = do_import(plan, tmp_path)
    assert len(result.layout.settings.signals) == len(result.routes) == len(names)
    assert all(line.isprintable() for line in result.text.split("\n"))
