"""The one place that reads users' YAML and data, and that words their mistakes.

Scalars stay text until a schema gives them a type, so `0012`, `NO` and `1:30` arrive as typed.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from efes_sim.base.files.durations import format_duration as format_duration, parse_duration as parse_duration
from efes_sim.base.files.errors import (
    InputError as InputError,
    Problem as Problem,
    printable as printable,
    suggest as suggest,
)
from efes_sim.base.files.yaml_node import YamlNode as YamlNode, from_data as from_data, read as read

if TYPE_CHECKING:
    from efes_sim.base.files.field_types import (
        ByName as ByName,
        Duration as Duration,
        Hex as Hex,
        Identifier as Identifier,
        OneOrMore as OneOrMore,
        PositiveDuration as PositiveDuration,
        Probability as Probability,
    )
    from efes_sim.base.files.model import Model as Model


_NEED_PYDANTIC = (
    "Model",
    "ByName",
    "Duration",
    "Hex",
    "Identifier",
    "OneOrMore",
    "PositiveDuration",
    "Probability",
)

if not TYPE_CHECKING:

    def __getattr__(name):
        # Every command needs InputError, but only those that read a file should pay for pydantic.
        if name not in _NEED_PYDANTIC:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{'model' if name == 'Model' else 'field_types'}"), name)
