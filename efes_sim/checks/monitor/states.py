"""The states of an end, as far as the wire can tell them apart."""

from enum import Enum
from typing import NamedTuple


class Phase(Enum):
    """Each value completes "while it ...". The OWES phases lie inside a row, and so take no input."""

    UNKNOWN = "was in an unknown state"
    IDLE = "had no PDI connection"
    RELEASED = "had no PDI connection, and had dropped a release"
    SUSPENDED = "was suspended"
    IMPERMISSIBLE = "had to stay IMPERMISSIBLE until an operator's reset"
    AWAITS_CHECK = "had to wait for Cd_PDI_Version_Check"
    AWAITS_ANSWER = "had to wait for Msg_PDI_Version_Check"
    AWAITS_REQUEST = "had to wait for Cd_Initialisation_Request"
    AWAITS_START = "had to wait for Msg_Start_Initialisation"
    AWAITS_COMPLETION = "had to wait for Msg_Initialisation_Completed"
    OTHER_VERSION = "had to try another version"
    VERSION_UNEQUAL = "had to wait for the primary to give up"
    RECEIVING_REPORT = "had to wait for the end of the status report"
    CHECKING_REPORT = "was checking the status report"
    STARTING_REPORT = "had to send its status report"
    SENDING_REPORT = "had to complete its status report"
    ESTABLISHED = "was ESTABLISHED"
    OWES_CHECK = "had to send Cd_PDI_Version_Check"
    OWES_ANSWER = "had to send Msg_PDI_Version_Check"
    OWES_REQUEST = "had to send Cd_Initialisation_Request"
    OWES_START = "had to send Msg_Start_Initialisation"
    OWES_RELEASE = "had to send Cd_Release_PDI_for_Maintenance"
    OWES_CLOSE = "had to send Cd_Close_PDI({})"
    OWES_RESET = "had to send Msg_Reset_PDI({})"
    OWES_END = "had to end the SCP connection"

    __hash__ = object.__hash__  # An enum's own hash is slow, and every telegram needs several.


OWES_REFUSAL = frozenset({Phase.OWES_RELEASE, Phase.OWES_CLOSE, Phase.OWES_RESET, Phase.OWES_END})
OWES_STEP = frozenset({Phase.OWES_CHECK, Phase.OWES_ANSWER, Phase.OWES_REQUEST, Phase.OWES_START})
BUSY = OWES_REFUSAL | OWES_STEP
OWING = BUSY | {Phase.STARTING_REPORT, Phase.SENDING_REPORT}


class State(NamedTuple):
    phase: Phase
    rule: str = ""
    """The requirement that a departure from this state breaks."""
    cause: str = ""
    """What led here, to complete "after ..."."""
    detail: str | int = ""
    """The reason that is owed, the version that was asked for, or what a status report has held."""
    barred_by: str = ""
    """The row that keeps the end IMPERMISSIBLE from here on."""
    firm: bool = True
    """False if a departure is only a warning."""
    optional: bool = False
    """The end need not have come here, so another state is the better one to blame."""

    @property
    def situation(self) -> str:
        duty = self.phase.value.format(self.detail)
        return f"after {self.cause} it {duty}" if self.cause else f"it {duty}"


UNKNOWN = State(Phase.UNKNOWN)


class Departure(NamedTuple):
    rule: str
    text: str
    firm: bool = True
