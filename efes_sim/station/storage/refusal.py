"""Why an element turns a request of an MDM down."""

from enum import StrEnum


class Reason(StrEnum):
    NOT_CONNECTED = "not_connected"
    WRONG_STATE = "wrong_state"
    BAD_ARGUMENT = "bad_argument"
    TOO_LARGE = "too_large"
    STORAGE_FAILED = "storage_failed"


class RefusedError(Exception):
    """The request has changed nothing."""

    def __init__(self, reason: Reason, why: str) -> None:
        super().__init__(why)
        self.reason = reason
