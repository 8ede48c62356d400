"""What every judge reports when something is wrong. docs/results.md lists the codes."""

import re
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Literal, TypeAlias

from efes_protocol.baseline4.official_ids import official_id, shown_id
from efes_sim.base.files import printable
from efes_sim.base.trace.text import seconds
from efes_sim.railway.rules import RULES

Severity: TypeAlias = Literal["error", "warning"]


class Code(StrEnum):
    """The kind of a violation. Traces and campaign results store these values, so they never change."""

    # The steps of a scenario
    NO_MATCH = "no_match"
    EARLY_MATCH = "early_match"
    FORBIDDEN_MATCH = "forbidden_match"
    STEP_NOT_POSSIBLE = "step_not_possible"
    REQUIREMENT_NOT_TAKEN = "requirement_not_taken"
    NO_RECOVERY = "no_recovery"
    # The invariants
    VERSION_AND_CSS = "version_and_css"
    COMMANDS_NEED_PDI = "commands_need_pdi"
    SOUND_DELIVERY = "sound_delivery"
    SAFE_STATE = "safe_state"
    TRUE_PICTURE = "true_picture"
    SOUND_ACTIVATION = "sound_activation"
    OWN_INVARIANT = "own_invariant"
    OWN_INVARIANT_ERROR = "own_invariant_error"
    # The program under test
    PROTOCOL = "protocol"
    GROUNDLESS_CLOSE = "groundless_close"
    KEEPS_FAILING = "keeps_failing"
    NOT_CONNECTED = "not_connected"
    PROGRAM_ENDED = "program_ended"
    PROGRAM_HUNG = "program_hung"
    ENDLESS_TURNS = "endless_turns"
    UNREADABLE_LINE = "unreadable_line"
    NOT_DETERMINISTIC = "not_deterministic"
    # The railway rules, as efes_sim.railway.rules lists them
    COLLISION = "collision"
    DERAILMENT = "derailment"
    RUN_THROUGH = "run_through"
    POINT_MOVED_UNDER_TRAIN = "point_moved_under_train"
    BUFFER_OVERRUN = "buffer_overrun"
    OPEN_CROSSING = "open_crossing"
    PROCEED_OVER_UNSET_POINT = "proceed_over_unset_point"
    PROCEED_INTO_OCCUPIED_SECTION = "proceed_into_occupied_section"
    CONFLICTING_SIGNALS = "conflicting_signals"
    THROW_IN_OCCUPIED_SECTION = "throw_in_occupied_section"
    THROW_IN_CLEARED_ROUTE = "throw_in_cleared_route"
    ROUTE_NOT_HELD = "route_not_held"
    NO_APPROACH_LOCKING = "no_approach_locking"
    SIGNAL_NOT_REPLACED = "signal_not_replaced"
    PROCEED_WITHOUT_CONNECTION = "proceed_without_connection"
    PROCEED_OVER_OPEN_CROSSING = "proceed_over_open_crossing"
    CROSSING_OPENED_EARLY = "crossing_opened_early"
    WRONG_ROUTE = "wrong_route"
    PROCEED_AFTER_CANCELLATION = "proceed_after_cancellation"
    CLEARED_WITHOUT_REQUEST = "cleared_without_request"
    OVERLAP_NOT_SECURED = "overlap_not_secured"
    FLANK_NOT_PROTECTED = "flank_not_protected"
    REQUEST_NOT_CARRIED_OUT = "request_not_carried_out"
    # The run itself
    ZERO_TIME_LOOP = "zero_time_loop"
    EXCEPTION = "exception"
    WORKER_DIED = "worker_died"
    INTERRUPTED = "interrupted"


FINDINGS = frozenset({Code.PROTOCOL, Code.GROUNDLESS_CLOSE, Code.KEEPS_FAILING, Code.NOT_CONNECTED})
"""The judge of one of these has written a `finding` record."""

PROGRAM_FAILURES = frozenset(
    {Code.PROGRAM_ENDED, Code.PROGRAM_HUNG, Code.ENDLESS_TURNS, Code.UNREADABLE_LINE}
)
"""After one of these, the program under test takes no further part in its run."""


SLOW_FAILURES = (Code.PROGRAM_HUNG, Code.ENDLESS_TURNS)
"""Each of these costs much real time."""

_OWN_ID = re.compile(r"B4\.\w+\.\d\d")
# The parts of a cause in which we name rows. Other parts may hold a user's words, which must stay.
_ROWS_IN_A_CAUSE = re.compile(r"(?:monitor, Baseline 4: |the case checks )[\w.-]+(?:, [\w.-]+)*")


def with_official_ids(text: str) -> str:
    """Replace each of our ids for a row of Eu.Doc.119. This lets an older release's text equal ours."""
    return _OWN_ID.sub(lambda found: shown_id(found[0]), text)


def shown_cause(cause: str) -> str:
    """Return a cause as people are shown it. As a key, it has our own ids."""
    return _ROWS_IN_A_CAUSE.sub(lambda found: with_official_ids(found[0]), cause)


def official_id_in(cause: str) -> str | None:
    """Return the official id of the first row that a cause names by our own id."""
    rows = _OWN_ID.findall(" ".join(_ROWS_IN_A_CAUSE.findall(cause)))
    return official_id(rows[0]) if rows else None


@dataclass(frozen=True)
class Violation:
    """One thing that went wrong: a failed step, a broken invariant, or an error that the monitor found.

    Programs decide by `code` and `cause`. `expected` and `instead` are for people, and may be reworded.
    A judge fills in what it knows, and the run adds the time, the place and the last exchanges.
    """

    code: Code
    expected: str
    instead: str
    _: KW_ONLY
    cause: str | None = None
    """The same for all violations that seem to be one problem, whatever the element and the time.

    A campaign groups its runs by it and names its files after it. So it is a key, and is never reworded.
    """
    element: str | None = None
    requirement: str | None = None
    severity: Severity = "error"
    """A warning fails a run only under `--fail-on warning`."""
    time: int = 0
    place: str = ""
    """The file and line of the step, or of the scenario."""
    variables: tuple[str, ...] = ()
    """The values of the variables that the step names: a line for each element or part."""
    exchanges: tuple[str, ...] = ()
    story: tuple[str, ...] = ()
    """With a layout: the last requests, commands, reports and train movements."""
    output: tuple[str, ...] = ()
    """The last lines of a program that was started for the run."""

    @property
    def official_id(self) -> str | None:
        """The id in Eu.Doc.119, if `requirement` is our own id for a row of that document."""
        return official_id(self.requirement)

    @property
    def is_finding(self) -> bool:
        return self.code in FINDINGS

    @property
    def is_railway(self) -> bool:
        """Whether a railway rule was broken. Its judge has written a `violation` record."""
        return self.code in RULES

    @property
    def summary(self) -> str:
        if self.is_finding and self.element:  # It says by itself what was due.
            return printable(f"on {self.element}, {self.instead} [{self.official_id or self.requirement}]")
        return printable(f"expected {self.expected}, but {self.instead}")

    def __str__(self) -> str:
        lines = [
            f"{self.place}: failed at {seconds(self.time)}",
            f"  expected: {self.expected}",
            f"  instead:  {self.instead}",
        ]
        if self.cause:
            lines.append(f"  cause:    {shown_cause(self.cause)}")
        if self.severity == "warning":
            lines.append("  This is a warning. It fails the run because of --fail-on warning.")
        if self.variables:
            lines += ["  variables:", *(f"    {line}" for line in self.variables)]
        if self.story:
            lines += ["  on the railway:", *(f"  {line}" for line in self.story)]
        if self.exchanges:
            lines += ["  last exchanges:", *(f"  {exchange}" for exchange in self.exchanges)]
        if self.output:
            lines += ["  the program's output ends with:", *(f"    {line}" for line in self.output)]
        return "\n".join(map(printable, lines))
