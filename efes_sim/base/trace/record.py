"""What happened, when, and to which element. docs/trace.md lists the kinds of record.

At run time there is one class of record, and its `data` is a plain dict. To a type checker, `Record` is a
union that is tagged by `kind`: after `if record.kind == "telegram":` it knows the keys of `record.data`.

A new kind needs its keys in data.py, and here an alias, a place in `Record` and a line in `RecordFunction`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import (
    TYPE_CHECKING,
    Any,
    Generic,
    Literal,
    Protocol,
    TypeAlias,
    TypeVar,
    TypeVarTuple,
    cast,
    overload,
)

from efes_protocol.units import SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.base.trace.data import (
    ActionData,
    ArrivalData,
    BasicDataData,
    DiagnosticData,
    DiscardData,
    EntryData,
    FaultData,
    FindingData,
    FrameData,
    ItemData,
    NoteData,
    OperatorData,
    OutputData,
    PositionData,
    ResultData,
    RouteData,
    RuleData,
    ScpData,
    SentData,
    SmiData,
    StateData,
    StepStartData,
    TaintData,
    TelegramData,
    TrafficData,
    TrainData,
    TransitionData,
    TurnData,
    Values,
    ViolationData,
)

if TYPE_CHECKING:
    from efes_protocol.telegrams import Telegram

_Kind = TypeVar("_Kind", bound=str)
_Data = TypeVar("_Data", bound=Mapping[str, object])
_Element = TypeVarTuple("_Element")

_HEADER_FIELDS = ("protocol", "sender", "receiver")


@dataclass(slots=True)
class RecordOf(Generic[_Kind, _Data]):
    """One event of a run, and one line of a trace file."""

    time: int
    """Microseconds since the start of the run."""
    element: str | None
    """The id of the element, or None if the event concerns none."""
    kind: _Kind
    data: _Data

    def to_json(self) -> dict[str, Any]:
        return {"t": self.time / SECOND, "element": self.element, "kind": self.kind, **self.data}


TransitionRecord: TypeAlias = RecordOf[Literal["transition"], TransitionData]
EntryRecord: TypeAlias = RecordOf[Literal["entry"], EntryData]
RuleRecord: TypeAlias = RecordOf[Literal["rule"], RuleData]
StateRecord: TypeAlias = RecordOf[Literal["state"], StateData]
SentRecord: TypeAlias = RecordOf[Literal["sent"], SentData]
TelegramRecord: TypeAlias = RecordOf[Literal["telegram"], TelegramData]
ArrivalRecord: TypeAlias = RecordOf[Literal["arrival"], ArrivalData]
ScpRecord: TypeAlias = RecordOf[Literal["scp"], ScpData]
FrameRecord: TypeAlias = RecordOf[Literal["frame"], FrameData]
DiscardRecord: TypeAlias = RecordOf[Literal["discard"], DiscardData]
DiagnosticRecord: TypeAlias = RecordOf[Literal["diagnostic"], DiagnosticData]
SmiRecord: TypeAlias = RecordOf[Literal["smi"], SmiData]
ItemRecord: TypeAlias = RecordOf[Literal["item"], ItemData]
BasicDataRecord: TypeAlias = RecordOf[Literal["basic_data"], BasicDataData]
ActionRecord: TypeAlias = RecordOf[Literal["action"], ActionData]
OperatorRecord: TypeAlias = RecordOf[Literal["operator"], OperatorData]
OutputRecord: TypeAlias = RecordOf[Literal["output"], OutputData]
TrainRecord: TypeAlias = RecordOf[Literal["train"], TrainData]
PositionRecord: TypeAlias = RecordOf[Literal["position"], PositionData]
RouteRecord: TypeAlias = RecordOf[Literal["route"], RouteData]
TurnRecord: TypeAlias = RecordOf[Literal["turn"], TurnData]
FaultRecord: TypeAlias = RecordOf[Literal["fault"], FaultData]
TaintRecord: TypeAlias = RecordOf[Literal["taint"], TaintData]
FindingRecord: TypeAlias = RecordOf[Literal["finding"], FindingData]
ViolationRecord: TypeAlias = RecordOf[Literal["violation"], ViolationData]
TrafficRecord: TypeAlias = RecordOf[Literal["traffic"], TrafficData]
StepRecord: TypeAlias = RecordOf[Literal["step"], StepStartData]
NoteRecord: TypeAlias = RecordOf[Literal["note"], NoteData]
ResultRecord: TypeAlias = RecordOf[Literal["result"], ResultData]
# The line that opens a run in a trace file. No listener gets it.
RunRecord: TypeAlias = RecordOf[Literal["run"], Values]

if TYPE_CHECKING:
    Record: TypeAlias = (
        TransitionRecord
        | EntryRecord
        | RuleRecord
        | StateRecord
        | SentRecord
        | TelegramRecord
        | ArrivalRecord
        | ScpRecord
        | FrameRecord
        | DiscardRecord
        | DiagnosticRecord
        | SmiRecord
        | ItemRecord
        | BasicDataRecord
        | ActionRecord
        | OperatorRecord
        | OutputRecord
        | TrainRecord
        | PositionRecord
        | RouteRecord
        | TurnRecord
        | FaultRecord
        | TaintRecord
        | FindingRecord
        | ViolationRecord
        | TrafficRecord
        | StepRecord
        | NoteRecord
        | ResultRecord
        | RunRecord
    )
else:
    Record = RecordOf

Listener: TypeAlias = Callable[[Record], object]


def unchecked_record(time: int, element: str | None, kind: str, data: Values) -> Record:
    """Make a record of a line that was read. Its kind may be unknown, and nothing checks its keys."""
    return cast("Record", RecordOf(time, element, kind, data))


if TYPE_CHECKING:

    class RecordFunction(Protocol[*_Element]):
        """A function that takes a kind and the data of that kind, with or without an element before them."""

        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["transition"], TransitionData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["entry"], EntryData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["rule"], RuleData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["state"], StateData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["sent"], SentData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["telegram"], TelegramData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["arrival"], ArrivalData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["scp"], ScpData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["frame"], FrameData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["discard"], DiscardData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["diagnostic"], DiagnosticData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["smi"], SmiData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["item"], ItemData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["basic_data"], BasicDataData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["action"], ActionData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["operator"], OperatorData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["output"], OutputData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["train"], TrainData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["position"], PositionData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["route"], RouteData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["turn"], TurnData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["fault"], FaultData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["taint"], TaintData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["finding"], FindingData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["violation"], ViolationData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["traffic"], TrafficData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["step"], StepStartData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["note"], NoteData]) -> None: ...
        @overload
        def __call__(self, *args: *tuple[*_Element, Literal["result"], ResultData]) -> None: ...


class Trace:
    """The stream of all records of one run. Nodes write to it, and checks, files and displays listen.

    It hands each record to the listeners at once and keeps none, so memory does not grow with time.
    """

    def __init__(self, agenda: Agenda) -> None:
        self.with_frames = False
        # A trace file always holds these, to make a capture from. It then gets the `turn` records too.
        self.with_rasta_frames = False
        # Only a trace file and the panel need the `position` records.
        self.with_positions = False
        self._agenda = agenda
        self._listeners: tuple[Listener, ...] = ()

    def prepare_for_file(self, *, frames: bool) -> None:
        """Turn on the records that a trace file holds, and that other runs do without."""
        self.with_frames = frames
        self.with_rasta_frames = self.with_positions = True

    @property
    def listeners(self) -> tuple[Listener, ...]:
        return self._listeners

    def listen(self, listener: Listener) -> None:
        self._listeners += (listener,)

    def forget(self, listener: Listener) -> None:
        self._listeners = tuple(other for other in self._listeners if other != listener)

    def close(self) -> None:
        """End the run. What the nodes do while shutting down is no part of it."""
        self._listeners = ()

    def _record(self, element: str | None, kind: str, data: Values) -> None:
        if self._listeners:
            record: Any = RecordOf(self._agenda.now, element, kind, data)
            for listener in self._listeners:
                listener(record)

    if TYPE_CHECKING:
        record: RecordFunction[str | None]
        """`record(element, kind, data)` hands a record with the present time to the listeners."""
    else:
        record = _record

    def recorder_for(self, element: str) -> "RecordFunction[()]":
        """Return a function `record(kind, data)` for the records of one element."""
        return partial(self._record, element)


def with_header(telegram: "Telegram") -> dict[str, Any]:
    """Return the fields as a record lists them: the header, then the payload."""
    header = {"protocol": telegram.protocol, "sender": telegram.sender, "receiver": telegram.receiver}
    return {**header, **telegram.fields}


def without_header(fields: Values) -> dict[str, Any]:
    """Return the fields as a step names them: only the payload."""
    return {name: value for name, value in fields.items() if name not in _HEADER_FIELDS}
