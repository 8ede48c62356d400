"""The type that a telegram's field has when a user writes it."""

from functools import cache
from typing import Annotated, Literal, TypeAlias

import pydantic

from efes_protocol.scp.stub_frames import MAX_TELEGRAM
from efes_protocol.telegrams.fields import Field
from efes_sim.base.actions import ValueType
from efes_sim.base.files import Hex, OneOrMore


def _fits_the_scp(text: str) -> str:
    if len(text) > 2 * MAX_TELEGRAM:
        raise ValueError(f"the SCP carries at most {MAX_TELEGRAM} bytes, and these are {len(text) // 2}")
    return text


RawTelegram: TypeAlias = Annotated[Hex, pydantic.AfterValidator(_fits_the_scp)]


@cache
def field_type(field: Field) -> ValueType:
    match field.kind:
        case "choice":
            return field.values
        case "integer":
            return Annotated[int, pydantic.Field(ge=0, le=field.maximum)]
        case "bytes":
            return Hex
        case "list":
            as_list = pydantic.AfterValidator(lambda values: list(values))
            return Annotated[OneOrMore[Literal[field.values]], as_list]  # type: ignore[name-defined]
