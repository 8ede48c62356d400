"""Why a received telegram is bad (Eu.Gen.3728, Eu.Gen.3729)."""

from collections.abc import Mapping
from typing import Final

ERROR_CLASSES: Final[Mapping[str, str]] = {
    "protocol_type": "formal",
    "message_type": "formal",
    "length": "formal",
    "identifier": "formal",
    "value": "content",
    "local_value": "content",
    "combination": "content",
}


class TelegramError(Exception):
    """The partner's mistake, to which the standard prescribes a reaction. Our own are `ValueError`s."""

    def __init__(self, cause: str, why: str, name: str | None = None) -> None:
        if cause not in ERROR_CLASSES:
            raise ValueError(f"{cause!r} is no cause of a telegram error; use: {', '.join(ERROR_CLASSES)}")
        super().__init__(cause, why, name)
        self.error_class = ERROR_CLASSES[cause]
        self.cause = cause
        self.why = why
        self.name = name

    def __str__(self) -> str:
        return self.why
