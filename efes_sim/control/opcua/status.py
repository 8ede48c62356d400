"""The status code for each way in which a request can be wrong."""

import os
from collections.abc import Sequence
from typing import Any

from asyncua import ua

from efes_sim.station.storage.items import Reason

OF_REASON = {
    Reason.NOT_CONNECTED: ua.StatusCodes.BadNotConnected,
    Reason.WRONG_STATE: ua.StatusCodes.BadInvalidState,
    Reason.BAD_ARGUMENT: ua.StatusCodes.BadInvalidArgument,
    Reason.TOO_LARGE: ua.StatusCodes.BadOutOfRange,
    Reason.STORAGE_FAILED: ua.StatusCodes.BadResourceUnavailable,
}
# OPC UA lets an empty text travel as null.
_EMPTY = {"String": "", "ByteString": b""}


class StatusError(Exception):
    """A request is refused with this status code, and has changed nothing."""

    def __init__(self, code: int) -> None:
        super().__init__(code)
        self.code = code


def status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


def reason(error: OSError) -> str:
    """Return the error's text, without the address that asyncio puts into its own wording."""
    is_system_error = error.errno is not None and error.errno > 0
    return (os.strerror(error.errno or 0) if is_system_error else str(error.strerror or error)).lower()


def unpack(given: ua.Variant | None, type_name: str, otherwise: int) -> Any:
    if given is None or given.VariantType.name != type_name or given.is_array:
        raise StatusError(otherwise)
    return _EMPTY.get(type_name) if given.Value is None else given.Value


def unpack_arguments(given: Sequence[ua.Variant], declared: Sequence[tuple[str, str]]) -> list[Any]:
    if len(given) < len(declared):
        raise StatusError(ua.StatusCodes.BadArgumentsMissing)
    if len(given) > len(declared):
        raise StatusError(ua.StatusCodes.BadTooManyArguments)
    wrong = ua.StatusCodes.BadInvalidArgument
    return [unpack(value, type_name, wrong) for value, (_, type_name) in zip(given, declared, strict=True)]
