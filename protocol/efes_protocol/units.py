"""Times and durations are whole microseconds, so that ordering them never depends on rounding."""

from typing import Final

MILLISECOND: Final = 1_000
SECOND: Final = 1_000 * MILLISECOND
MINUTE: Final = 60 * SECOND
HOUR: Final = 60 * MINUTE
