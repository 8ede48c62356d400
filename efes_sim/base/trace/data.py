"""The keys of each kind of trace record. docs/trace.md says when each kind is written.

At run time each of these is a plain dict. Its keys are part of the trace format, so they never change.
"""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

from efes_sim.base.sides import Direction

Values: TypeAlias = Mapping[str, Any]
"""Variables, fields or arguments by name. Which names there are depends on the element."""

FaultEvent: TypeAlias = Literal["starts", "strikes", "ends", "armed", "disarmed", "misses"]
ItemEvent: TypeAlias = Literal["checked", "activating", "installed"]
ScpEvent: TypeAlias = Literal["established", "terminated", "not connected"]

# "from" is a keyword, so this one cannot be written as a class.
TransitionData = TypedDict(
    "TransitionData",
    {
        "machine": str,  # The name of the state machine, such as "pdi" or "est".
        "from": str,  # The state that was left.
        "to": str,  # The state that was entered.
        "baseline": int,  # The baseline in which `requirement` is to be read.
        "requirement": str | None,  # The id of the row, if it has one.
        "official_id": NotRequired[str],  # Its id in Eu.Doc.119, if `requirement` is our own id for it.
    },
)
"""A state machine took a row of its table."""


class EntryData(TypedDict):
    """The entry action of a state ran."""

    machine: str
    """The name of the state machine."""
    state: str
    """The state that was entered."""
    baseline: int
    """The baseline in which `requirement` is to be read."""
    requirement: str | None
    """The id of the entry action, if it has one."""


class RuleData(TypedDict):
    """A rule that is in no state machine applied."""

    baseline: int
    """The baseline in which `requirement` is to be read."""
    requirement: str
    """The id of the rule."""
    text: str
    """What happened, for a person."""
    part: NotRequired[str]
    """The part that applied it, if not the element itself. Older traces lack this key."""


class StateData(TypedDict):
    """Variables changed."""

    part: NotRequired[str]
    """The part that they belong to, if not to the element itself."""
    values: Values
    """The variables that changed, with their new values."""


class SentData(TypedDict):
    """A telegram was handed to the SCP."""

    direction: Direction
    """Which way it goes."""
    name: str | None
    """None if its type is unknown."""
    hex: str
    """Its bytes."""


class TelegramData(SentData):
    """A telegram was delivered, or left for an outside program."""

    fields: Values
    """The header and the payload. Empty if the telegram is bad."""
    part: NotRequired[str]
    """The part that sent or receives it, if not the element itself."""
    error: NotRequired[str]
    """The class of error of a bad telegram: "formal" or "content"."""
    cause: NotRequired[str]
    """What is wrong with a bad telegram, as a key."""
    why: NotRequired[str]
    """What is wrong with a bad telegram, for a person."""


class ArrivalData(TypedDict):
    """A telegram came from outside while a fault of telegrams was in force."""

    direction: Direction
    """Which way it goes."""
    hex: str
    """Its bytes, before the fault changed them."""


class ScpData(TypedDict):
    """An SCP connection was established, terminated or not made."""

    side: str
    """The end that noticed it."""
    event: ScpEvent
    """What happened."""
    reason: NotRequired[str]
    """Why it was terminated or not made."""
    by_partner: NotRequired[bool]
    """Whether the other end terminated it."""
    hint: NotRequired[str]
    """What the user could check."""
    own_lag: NotRequired[float]
    """The seconds by which the simulator itself was late shortly before a timeout."""


class FrameData(TypedDict):
    """A frame of the SCP was sent."""

    side: str
    """The sender."""
    channel: NotRequired[int]
    """On RaSTA, 1 or 2."""
    hex: str
    """Its bytes, before any fault."""
    heartbeat: NotRequired[bool]
    """Whether it is a heartbeat. Only our own frames have this key."""


class DiscardData(TypedDict):
    """A frame, a telegram or a request was dropped."""

    side: NotRequired[str]
    """Who dropped it: an end, or "mdm". A frame that fits no element has no side."""
    what: str
    """The name of the telegram or request, or "frame"."""
    cause: str
    """Why it was dropped."""
    hint: NotRequired[str]
    """For a frame, what the user could check. It may be empty."""
    count: NotRequired[int]
    """For a frame, how many were dropped for this cause so far."""
    requirement: NotRequired[str | None]
    """For a telegram, the id of the rule that says to drop it."""


class DiagnosticData(TypedDict):
    """A diagnostic message of the standard, or a notice of the simulator."""

    name: str
    """Which message it is, as a key."""
    text: str
    """The message, for a person."""
    baseline: NotRequired[int]
    """The baseline in which `requirement` is to be read."""
    requirement: str | None
    """The id of the rule that asks for the message."""
    lag: NotRequired[float]
    """If the host cannot keep up, the seconds by which the simulator is late."""
    settings: NotRequired[list[str]]
    """The settings that would fit the partner, as a station file has them."""


class SmiData(TypedDict):
    """A flow on the maintenance interface."""

    direction: Direction
    """Which way it goes. The other end is the MDM."""
    flow: str
    """Its name in the standard."""
    fields: NotRequired[Values]
    """Its parameters, if it was accepted."""
    refused: NotRequired[str]
    """Why it was refused, as a key."""
    why: NotRequired[str]
    """Why it was refused, for a person."""


class ItemData(TypedDict):
    """An item of software or configuration data was checked, is being activated, or was installed."""

    event: ItemEvent
    """Which of the three happened."""
    item: str
    """The name of the item."""
    version: str
    """The name of its version."""
    checksum: str
    """The MD5 of its content, in hex."""
    est: NotRequired[str]
    """The state of the element at that time."""
    est_substate: NotRequired[str]
    """The substate of the element at that time."""
    baseline: int
    """The baseline in which `requirement` is to be read."""
    size: NotRequired[int]
    """When checked, the number of bytes that came."""
    given: NotRequired[str | None]
    """When checked, the checksum that the MDM gave."""
    valid: NotRequired[bool]
    """When checked, whether the item is accepted."""
    requirement: NotRequired[str]
    """When checked, the id of the rule that asks for the check."""
    css: NotRequired[str]
    """When installed, the element's checksum of its safety-relevant data."""


class BasicDataData(TypedDict):
    """An element read its Basic Data file."""

    id: NotRequired[str]
    """The element that the data belongs to."""
    identification: NotRequired[str]
    """The functional location."""
    readable: bool
    """False for a data carrier that is missing or damaged."""


class ActionData(TypedDict):
    """A tester's input."""

    side: str
    """Who carries it out: an end, or "mdm"."""
    part: NotRequired[str]
    """The part that it is meant for, if not the element itself."""
    action: str
    """Its name, as in a scenario."""
    arguments: Values
    """Its arguments. Durations are in microseconds."""


class OperatorData(TypedDict):
    """The operator made a request."""

    action: str
    """Its name, as in a scenario."""
    arguments: Values
    """Its arguments."""
    text: NotRequired[str]
    """The line, if the request was one or was handed to a program as one."""


class OutputData(TypedDict):
    """The program under test wrote a line to its log, or the built-in interlocking answered its operator."""

    text: str
    """The line."""
    built_in: NotRequired[bool]
    """True if it is the built-in interlocking's."""


class TrainData(TypedDict):
    """Something happened to a train on the layout."""

    train: str
    """Its name."""
    event: str
    """What happened, such as "enters", "passes", "overruns", "stops" or "leaves"."""
    values: Values
    """Those of its variables `state`, `before` and `passed` that changed."""
    at: NotRequired[str]
    """When it enters: the open end, or the signal before which it is put."""


class PositionData(TypedDict):
    """Where a train is, and how it moves until its next such record. The units are metres and seconds."""

    train: str
    """Its name."""
    tracks: list[str]
    """The tracks under it, from its tail to its head."""
    forward: list[bool]
    """For each of those, whether it runs from `from` to `to`."""
    head: float
    """How far its head is beyond the place at which it enters the first of those tracks."""
    length: float
    """From its head to its tail."""
    speed: float
    """It is never negative."""
    acceleration: float
    """It is negative while the train brakes."""


class RouteData(TypedDict):
    """Something happened to a route, as seen from the field. So it is the same for any interlocking."""

    route: str
    """The name of the route. A path that is in no table has the name ENTRY-EXIT."""
    entry: str
    """The signal."""
    exit: str
    """Empty if a facing point has no end position, so that the path has no end."""
    event: Literal["cleared", "passed", "arrived", "replaced"]
    """The signal was cleared, a train has passed it or reached the exit, or the signal is back at stop."""
    train: NotRequired[str]
    """The train that has passed or arrived."""


class TurnData(TypedDict, total=False):
    """What a replay needs of a program in lockstep. A turn with nothing but `wake` has no record."""

    level: str
    """Of its hello: "telegrams" or "frames"."""
    lines: list[str]
    """Its answer in one turn, without the `wake`."""
    cycle: int
    """When it changes: the microseconds between the ticks of a program that polls, or 0."""
    failure: Values
    """If it broke the rules of lockstep: the `code`, `cause`, `expected` and `instead` of the violation."""


class FaultData(TypedDict):
    """Something happened to an injected fault."""

    fault: str
    """The kind of fault."""
    layer: str
    """The layer that it acts on."""
    event: FaultEvent
    """What happened."""
    part: NotRequired[str]
    """The part that it was injected into, if not the element itself."""
    origin: NotRequired[str]
    """The element that it was injected into, if this one only shares that element's connection."""
    arguments: NotRequired[Values]
    """When it starts or is armed, its arguments. Durations are in microseconds."""
    direction: NotRequired[Direction]
    """When it acts on a frame or telegram, which way that goes."""
    name: NotRequired[str | None]
    """When it acts on a telegram, the name of the telegram."""


class TaintData(TypedDict):
    """A fault changed the telegrams of a connection in a way that no safe SCP would let through."""

    event: Literal["starts", "dropped"]
    """Whether this begins, or the connection is dropped because of it."""


class FindingData(TypedDict):
    """An outside partner broke a rule of the protocol."""

    side: str
    """The end that broke it."""
    severity: Literal["error", "warning"]
    """It is a warning if it rests only on a ruling of ours or on an inferred rule."""
    requirement: str
    """The id of the rule."""
    official_id: NotRequired[str]
    """Its id in Eu.Doc.119, if `requirement` is our own id for a row of that document."""
    baseline: int
    """The baseline in which `requirement` is to be read."""
    text: str
    """What happened and what was due, for a person."""
    telegram: str | None
    """The name of the telegram that broke the rule, if one did."""
    hex: str | None
    """The bytes of that telegram."""
    code: NotRequired[str]
    """For a finding of the judge of stability, its kind. docs/results.md lists the codes."""
    own_lag: NotRequired[float]
    """The seconds by which the simulator itself was late shortly before."""


class ViolationData(TypedDict):
    """A railway rule was broken. Or an invariant failed, or time stood still, outside a scenario."""

    code: str
    """The kind of violation. docs/results.md lists the codes."""
    cause: str | None
    """A key that is the same for all violations that seem to be one problem."""
    expected: str
    """What should have held, for a person."""
    instead: str
    """What happened, for a person."""
    severity: NotRequired[Literal["error", "warning", "notice", "expected"]]
    """Only for a railway rule. A notice is an accident for which the interlocking is not to blame."""
    trains: NotRequired[list[str]]
    """For an accident, the trains that had it."""


class TrafficData(TypedDict):
    """What one direction of a link carried during the run. The rates are in kbit/s."""

    direction: Direction
    """Which direction was measured."""
    profile: str
    """The name of the network profile that sets the limits."""
    frames: int
    """The number of frames."""
    mean_rate: float
    """The rate over the whole run."""
    committed_rate: int
    """The limit of `mean_rate`."""
    highest_rate: float
    """The rate in the busiest second."""
    peak_rate: int
    """The limit of `highest_rate`."""
    within: bool
    """Whether both limits were kept."""
    requirement: str
    """The id of the rule that sets the limits."""


class StepStartData(TypedDict):
    """A step of a scenario begins."""

    step: Values
    """The step as it stands in the file."""


class NoteData(TypedDict):
    """A remark of a scenario or of the simulator."""

    text: str
    """The remark."""


class ResultData(TypedDict):
    """A scenario has ended. Only a failed one has more keys than `passed`."""

    passed: bool
    """Whether it passed."""
    expected: NotRequired[str]
    """What should have happened, for a person."""
    instead: NotRequired[str]
    """What happened, for a person."""
    code: NotRequired[str]
    """The kind of violation. docs/results.md lists the codes. Older traces lack this and the next keys."""
    about: NotRequired[str]
    """The id of the element that the violation concerns."""
    broken: NotRequired[str]
    """The id of the requirement that was broken."""
    official_id: NotRequired[str]
    """Its id in Eu.Doc.119, if `broken` is our own id for a row of that document."""
