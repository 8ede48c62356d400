"""The values of an imported station file, before they are text."""

from typing import Any, NamedTuple, TypeAlias

from efes_sim.base.files import InputError, YamlNode
from efes_sim.railway.importers.plan import (
    Item,
)

Data: TypeAlias = dict[str, Any]


class Entry(NamedTuple):
    """One named value of the station file, and the object that it stands for."""

    item: Item
    data: Any


def first_mistake(node: YamlNode) -> str:
    try:
        node.finish()
    except InputError as error:
        return error.problems[0].message
    return ""


def without_empty(**values: Any) -> Data:
    return {key: value for key, value in values.items() if value}
