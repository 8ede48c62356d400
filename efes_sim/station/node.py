"""The base of everything that runs state machines: its queue of inputs, its variables and its timers."""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from efes_protocol.baseline4.official_ids import official_id
from efes_protocol.statechart import Chart, Machine, Row
from efes_protocol.statechart.machine import NO_PARAMETERS
from efes_sim.base.agenda import Timer
from efes_sim.base.trace.data import DiagnosticData, RuleData, TransitionData
from efes_sim.station.config import ElementSpec
from efes_sim.station.context import Context
from efes_sim.station.inbox import Inbox, Input

# No correct input causes nearly so many others.
_MOST_FOLLOW_UPS = 100_000
# No correct node has so many timers expire in one instant, plus a few for each of its parts.
_MOST_EXPIRIES = 5000
_MOST_EXPIRIES_OF_A_PART = 10

Parameters = Mapping[str, Any]


class EndlessLoopError(Exception):
    """Breaks a loop that would never let its run end in order."""

    def __init__(self) -> None:
        super().__init__("things keep happening, and no time passes")


class Node:
    """A part of the simulation that reacts to input: an end of a connection, or the built-in MDM.

    Telegrams, SCP events, actions and timers drive it, and all of them enter through `post`. A node runs to
    completion (E5): all that one input causes is done before the next is taken. It never waits, and it owns
    no clock and no socket. Its `values` are the variables that scenarios and the trace see.
    """

    def __init__(self, spec: ElementSpec, context: Context) -> None:
        self.spec = spec
        self.context = context
        self.inbox = Inbox(context)
        self.values: dict[str, dict[str, Any]] = {name: {} for name in (spec.id, *spec.parts)}
        self.machines: list[HostedMachine] = []
        self.record = context.trace.recorder_for(spec.id)
        self._queue: deque[Input] = deque()
        self._running = False
        self.has_crashed = False
        self._last_expiry_at = -1
        self._expiries_in_instant = 0
        # While frozen: the inputs that wait, and the timers that have come due.
        self._deferred: list[Callable[[], object]] | None = None

    def post(self, callback: Callable[..., object], *arguments: Any) -> None:
        """Give the node an input. From outside, in real time, it takes effect only once its task has run."""
        if self.inbox.send is not None:
            self.inbox.submit(self.post, callback, *arguments)
            return
        if self.has_crashed:
            return
        if self._deferred is not None:
            self._deferred.append(partial(self.post, callback, *arguments))
            return
        queue = self._queue
        queue.append((callback, arguments))
        if self._running:
            return
        self._running = True
        try:
            for _ in range(_MOST_FOLLOW_UPS):
                callback, arguments = queue.popleft()
                callback(*arguments)
                if not queue:
                    return
            raise EndlessLoopError
        except OSError:
            raise  # Nodes do no I/O, so a listener of the trace has failed, and that concerns the whole run.
        except Exception as error:
            self.crash(error)
        finally:
            queue.clear()
            self._running = False

    def crash(self, error: Exception) -> None:
        """Silence this node after an error in its code. Raises the error if nobody handles crashes."""
        if self.context.on_crash is None:
            raise error
        if not self.has_crashed:
            self.has_crashed = True
            self.fall_silent()
            self.context.on_crash(self.spec.id, error)

    def fall_silent(self) -> None:
        """Take no further part."""

    def set_frozen(self, frozen: bool) -> None:
        """Freeze or thaw the node. When it thaws, it does all that it has missed, late."""
        missed = self._deferred or []
        if frozen:
            self._deferred = missed
            return
        self._deferred = None
        for catch_up in missed:
            catch_up()

    def timer(self, callback: Callable[[], object]) -> Timer:
        """Return a timer whose expiry is an input of this node."""

        def expire() -> None:
            if self.context.on_crash:
                self._count_expiry()
            if self._deferred is None:
                self.post(callback)
            else:  # It stays due, so that an input which waits before it can still cancel it.
                timer.due = self.context.agenda.now
                self._deferred.append(lambda: timer.set(timer.due))

        timer = Timer(self.context.agenda, expire)
        return timer

    def _count_expiry(self) -> None:
        """Silence a node whose timers loop. In real time, the others cannot wait for the ZeroTimeGuard."""
        if self._last_expiry_at != self.context.agenda.now:
            self._last_expiry_at, self._expiries_in_instant = self.context.agenda.now, 0
        self._expiries_in_instant += 1
        if self._expiries_in_instant > _MOST_EXPIRIES + _MOST_EXPIRIES_OF_A_PART * len(self.spec.parts):
            self.inbox.submit(self.crash, EndlessLoopError())

    def publish(self, values: Mapping[str, Any], part: str | None = None) -> bool:
        """Set variables, trace those that have changed, and return whether there are any."""
        held = self.values[part or self.spec.id]
        changes = {name: value for name, value in values.items() if name not in held or held[name] != value}
        if changes:
            held.update(changes)
            if part is None or part == self.spec.id:
                self.record("state", {"values": changes})
            else:
                self.record("state", {"part": part, "values": changes})
        return bool(changes)

    def publish_if_unusual(self, variable: str, value: Any, *, usual: Any) -> None:
        """Publish what the SDI or the display needs, but only once it has left its usual value."""
        if self.values[self.spec.id].get(variable, usual) != value:
            self.publish({variable: value})

    def rule(self, requirement: str, text: str, part: str | None = None) -> None:
        data: RuleData = {"baseline": self.spec.baseline, "requirement": requirement, "text": text}
        if part is not None and part != self.spec.id:
            data["part"] = part
        self.record("rule", data)

    def diagnose(
        self, name: str, text: str, requirement: str | None = None, *, setting: str | None = None
    ) -> None:
        """Trace a notice. `setting` is a line of the station file that would fit the partner."""
        data: DiagnosticData = {
            "name": name,
            "text": text,
            "baseline": self.spec.baseline,
            "requirement": requirement,
        }
        if setting:
            data["settings"] = [setting]
        self.record("diagnostic", data)


class HostedMachine:
    """A statechart inside a node. It traces its rows, books its timers and publishes its outputs.

    `names` gives the variable for each output. `on_signal` gets what the chart emits, and `on_step` runs
    after each step.
    """

    def __init__(
        self,
        node: Node,
        name: str,
        chart: Chart,
        variables: dict[str, Any],
        *,
        names: Mapping[str, str],
        on_signal: Callable[[str, Parameters], None],
        on_step: Callable[[], None],
    ) -> None:
        self.name = name
        self.chart = chart
        self.variables = variables
        self._node = node
        self._names = names
        self._on_signal = on_signal
        self._on_step = on_step
        self._machine = Machine(chart, variables, self)
        self._timers: dict[Row, Timer] = {}
        self._assigned: dict[str, Any] = {}
        node.machines.append(self)

    @property
    def state(self) -> str:
        return self._machine.state

    def is_in(self, state: str) -> bool:
        return self._machine.is_in(state)

    def start(self) -> None:
        self._machine.start()
        self._finish_step()

    def dispatch(self, signal: str, parameters: Parameters = NO_PARAMETERS) -> bool:
        """Return whether a row took the signal. Only code that the node's queue is running may call it."""
        taken = self._machine.dispatch(signal, parameters)
        if taken:
            self._finish_step()
        return taken

    def post(self, signal: str, parameters: Parameters = NO_PARAMETERS) -> None:
        self._node.post(self.dispatch, signal, parameters)

    def _expire(self, row: Row) -> None:
        self._machine.expire(row)
        self._finish_step()

    def _finish_step(self) -> None:
        if self._assigned:
            assigned, self._assigned = self._assigned, {}
            self._node.publish(assigned)
        self._on_step()

    def row_taken(self, row: Row) -> None:
        record, baseline, requirement = self._node.record, self.chart.baseline, row.requirement
        if row.is_entry:
            record(
                "entry",
                {"machine": self.name, "state": row.source, "baseline": baseline, "requirement": requirement},
            )
        else:
            data: TransitionData = {
                "machine": self.name,
                "from": row.source,
                "to": row.target,
                "baseline": baseline,
                "requirement": requirement,
            }
            if official := official_id(requirement):
                data["official_id"] = official
            record("transition", data)

    def emitted(self, signal: str, parameters: Parameters) -> None:
        self._on_signal(signal, parameters)

    def assigned(self, variable: str, value: Any) -> None:
        # cOp1_init empties a variable only for the next entry action to fill it.
        if variable in self._names and value != "":
            self._assigned[self._names[variable]] = value

    def timer_started(self, row: Row, duration: int) -> None:
        if row not in self._timers:
            self._timers[row] = self._node.timer(partial(self._expire, row))
        self._timers[row].start(duration)

    def timer_cancelled(self, row: Row) -> None:
        self._timers[row].cancel()
