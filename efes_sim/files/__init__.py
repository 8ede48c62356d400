"""The one place that reads users' YAML and data, and that words their mistakes.

Scalars stay text until a schema gives them a type, so `0012`, `NO` and `1:30` arrive as typed.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from efes_sim.files.durations import format_duration, parse_duration
from efes_sim.files.problems import InputError, Place, Problem
from efes_sim.files.section import Section, from_data, read
from efes_sim.files.wording import printable, suggest

if TYPE_CHECKING:
    from efes_sim.files.model import Model
    from efes_sim.files.values import Duration, Hex, Identifier, OneOrMore, PositiveDuration, Probability

__all__ = [
    "Duration",
    "Hex",
    "Identifier",
    "InputError",
    "Model",
    "OneOrMore",
    "Place",
    "PositiveDuration",
    "Probability",
    "Problem",
    "Section",
    "format_duration",
    "from_data",
    "parse_duration",
    "printable",
    "read",
    "suggest",
]

if not TYPE_CHECKING:

    def __getattr__(name):
        # Every command needs InputError, but only those that read a file should pay for pydantic.
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{'model' if name == 'Model' else 'values'}"), name)
