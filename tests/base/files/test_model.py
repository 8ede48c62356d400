import pickle
from typing import Literal

import pytest
from pydantic import Field, ValidationError, field_validator

from efes_sim.base.files import Duration, Identifier, Model, OneOrMore, from_data


class Point(Model):
    name: Identifier
    position: Literal["left", "right"] = "right"
    Con_tmax: Duration = 20_000_000
    """How long to wait."""
    lasting: Duration | None = Field(None, alias="for")
    versions: OneOrMore[int] = Field((1,), min_length=1)
    machines: int = Field(1, ge=1)

    @field_validator("name")
    @classmethod
    def _not_taken(cls, name, info):
        if name in (info.context or ()):
            raise ValueError("this name is taken")
        return name


class Station(Model):
    points: OneOrMore[Point] = ()


def test_any_case_and_empty_values(load):
    point = load("NAME: 0012\nPosition: LEFT\ncon_tmax:\nFOR: 1,5s\nversions: 2").parse(Point)
    assert point == Point(name="0012", position="left", lasting="1.5s", versions=[2])
    assert (point.Con_tmax, point.lasting) == (20_000_000, 1_500_000)


def test_all_mistakes_at_once_each_at_its_place(complaints):
    text = """\
Points:
  - nmae: W1
    POSITION: rigth
  - {name: W2, machines: 0, versions: [x]}
  - {for: 1s, FOR: 2s}
  - name:
  - W5
"""
    assert complaints(text, lambda section: section.parse(Station, context={"W2"})) == [
        'a.yaml:2:5: there is no key "nmae" here',
        'a.yaml:3:15: "rigth" is not a choice for "position"',
        "a.yaml:4:12: this name is taken",
        'a.yaml:4:26: expected at least 1, but found "0"',
        'a.yaml:4:40: expected a whole number, but found "x"',
        'a.yaml:5:5: the key "name" is missing',
        'a.yaml:5:15: "FOR" and "for" are the same key',
        "a.yaml:6:5: expected an identifier, but found an empty value",
        'a.yaml:7:5: expected a mapping, but found "W5"',
    ]


def test_a_mistake_in_a_single_value_given_for_a_list(complaints):
    assert complaints("points: {name: W1, machines: x}", lambda section: section.parse(Station)) == [
        'a.yaml:1:30: expected a whole number, but found "x"'
    ]


def test_a_model_survives_dumping_and_pickling():
    station = Station(points=Point(name="null", lasting="0.25ms"))
    assert station.model_dump(mode="json")["points"][0]["for"] == "0.25ms"
    assert from_data(station.model_dump(mode="json"), "trace").parse(Station) == station
    assert pickle.loads(pickle.dumps(station)) == station


def test_a_model_is_frozen():
    with pytest.raises(ValidationError, match="frozen"):
        Point(name="W1").name = "W2"


def test_the_schema_has_docstrings_and_defaults_as_typed():
    entry = Station.model_json_schema()["$defs"]["Point"]["properties"]["Con_tmax"]
    assert (entry["description"], entry["default"]) == ("How long to wait.", "20s")
