"""Replays a trace whose inputs came from outside. Each SCP event and step is repeated at its time."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from efes_protocol.scp import Established, Failed, Output, Terminated
from efes_sim.analysis.replay.compare import Difference, Streams, as_written, is_compared
from efes_sim.analysis.replay.inputs import Inputs
from efes_sim.base.files import InputError, from_data
from efes_sim.base.trace import Record
from efes_sim.base.trace.file import Line
from efes_sim.runtime.attachment import Attachment
from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.pipeline import Carry
from efes_sim.station.simulation import Simulation
from efes_sim.station.storage.safety_data import CSS_CHANGED
from efes_sim.testbench.scenario import Player, read_steps
from efes_sim.testbench.testbed import Clock, Setup, Testbed


class _RecordedScp:
    """An SCP that does nothing of its own accord."""

    deadline = None

    def __init__(self, end: PdiEnd) -> None:
        self.initiator = end.is_primary
        self.end = end
        self._tell = end.scp.substitute(self)

    def open(self, now: int) -> Sequence[Output]:
        return ()

    def close(self, now: int) -> Sequence[Output]:
        return [Terminated("closed", False)] if self.end.scp.connected else ()

    def send(self, telegram: bytes, now: int) -> Sequence[Output]:
        return ()

    def receive(self, frame: bytes, path: Hashable, now: int) -> Sequence[Output]:
        return ()

    def wake(self, now: int) -> Sequence[Output]:
        return ()

    def repeat(self, event: object, reason: str, by_partner: bool) -> None:
        """Repeat an SCP event. If the node has ended the connection itself, that has happened already."""
        if self.end.scp.connected:
            self._tell([Terminated(reason, by_partner)] if event == "terminated" else [])
        elif event == "established":
            self._tell([Established()])
        elif event != "terminated":
            self._tell([Failed(reason)])


class _AbsentMdm:
    """A trace does not hold the data that an outside MDM sent, so nothing can stand in for it."""

    def flow(self, name: str, fields: Mapping[str, object]) -> None: ...

    def changed(self, values: Mapping[str, object]) -> None: ...


def _past_all_faults(carry: Carry, data: bytes, path: Hashable) -> None:
    """A filter that is in no pipeline. A `telegram` line has what came out of the faults."""


class RecordedPartner:
    """Stands in for the program under test and for the tester, by repeating what the trace says they did."""

    def __init__(self, simulation: Simulation, with_outside_mdm: Collection[str], is_scripted: bool) -> None:
        self._simulation = simulation
        # Steps from the control API may overlap. Those of a scenario follow one another.
        self._is_scripted = is_scripted
        self._player: Player | None = None
        for name in with_outside_mdm:
            simulation.connections[name].hand_smi_to(_AbsentMdm())
        scps = [_RecordedScp(end) for end in simulation.ends()]
        self._by_side = {(scp.end.spec.id, scp.end.side.value): scp for scp in scps}
        self._receivers: dict[tuple[str, str], PdiEnd] = {
            (scp.end.spec.id, scp.end.side.partner.direction): scp.end for scp in scps
        }

    def repeat(self, record: Record, place: str) -> None:
        """Repeat an input. Do nothing for a record that is no input."""
        data, element = record.data, record.element or ""
        if record.kind == "step":
            self._play(data.get("step"), place)
        elif record.kind == "scp" and (scp := self._by_side.get((element, str(data.get("side"))))):
            scp.repeat(data.get("event"), str(data.get("reason")), bool(data.get("by_partner")))
        elif record.kind == "arrival" and (end := self.receiver_of(record)):
            end.telegrams_in.carry(_bytes(data.get("hex"), place), 0)
        elif record.kind == "telegram" and (end := self.receiver_of(record)):
            end.telegrams_in.carry_after(_past_all_faults, _bytes(data.get("hex"), place), 0)

    def receiver_of(self, record: Record) -> PdiEnd | None:
        """Return the end that received a telegram from outside, or None for any other record."""
        return self._receivers.get((record.element or "", str(record.data.get("direction"))))

    def _play(self, step: object, place: str) -> None:
        node = from_data([step], place)
        steps = read_steps(node, self._simulation.station)
        node.finish()
        # A `recover` may have ended on the monitor's word, which a replay does not have.
        if self._player and self._is_scripted:
            self._player.close()
        self._player = player = Player(self._simulation)
        player.play(steps, lambda failure: player.close())


def _bytes(text: object, place: str) -> bytes:
    try:
        return bytes.fromhex(str(text))
    except ValueError:
        raise InputError(f'{place}: this line is damaged. A telegram needs its bytes in "hex".') from None


# These may come while the simulation is still waiting for the program's first frame.
_BEFORE_THE_START = ("frame", "discard", "diagnostic", "output")


class LeftOut(NamedTuple):
    line_number: int
    why: str


class RecordedInputs:
    """Feeds a simulation with the inputs that a trace holds, and compares its telegrams and transitions."""

    def __init__(self, inputs: Inputs, path: Path) -> None:
        self.left_out: dict[str, LeftOut] = {}
        self._path = path
        self._outside_mdm = inputs.outside_mdm
        self._streams = Streams()
        # The monitor would miss the telegrams that the trace holds only as a fault has left them.
        setup = Setup(inputs.sides, Clock.VIRTUAL, Attachment())
        self._testbed = Testbed(
            inputs.station, setup, seed=inputs.seed, stores=inputs.stores(), monitored=False
        )
        self._simulation = simulation = self._testbed.simulation
        inputs.prepare(simulation)
        simulation.trace.listen(self._on_replayed)
        simulation.context.partner.write_line = lambda text: None
        simulation.context.on_crash = lambda element, error: None
        self._partner = RecordedPartner(simulation, inputs.outside_mdm, inputs.scenario is not None)
        self._has_arrivals = inputs.arrivals
        # The elements on which a fault has met a telegram whose `arrival` is not in the trace.
        self._in_doubt: set[str] = set()

    def compare(self, lines: Iterable[Line]) -> Difference | None:
        has_started = False
        for line in lines:
            self._testbed.virtual_clock.run_to(line.record.time)
            if not has_started and line.record.kind not in _BEFORE_THE_START:
                has_started = True
                self._testbed.start()
            while difference := self._streams.surplus(line.number, before=line.record.time):
                if not self._excuse(difference):
                    return difference
            if (difference := self._on_recorded(line)) and not self._excuse(difference):
                return difference
        return None

    def _on_recorded(self, line: Line) -> Difference | None:
        record, element = line.record, line.record.element or ""
        is_request = record.kind == "smi" and record.data.get("direction") == "to_element"
        if is_request and element in self._outside_mdm:
            self._leave_out(element, line.number, "a trace does not hold what an outside MDM sent")
        if record.kind == "diagnostic" and record.data["name"] == CSS_CHANGED:
            self._leave_out(element, line.number, "its file of safety data changed during the run")
        if element in self.left_out:
            return None
        self._has_arrivals |= record.kind == "arrival"
        is_unaccounted = not self._has_arrivals and self._partner.receiver_of(record)
        if is_unaccounted and record.kind != "smi" and self._simulation.has_telegram_fault(element):
            self._in_doubt.add(element)
        # A telegram may be there already, by way of its `arrival`.
        if not (is_compared(record) and self._streams.has_one_for(record)):
            self._partner.repeat(record, f"{self._path}:{line.number}")
        return self._streams.match(line) if is_compared(record) else None

    def _on_replayed(self, record: Record) -> None:
        if record.element not in self.left_out:
            self._streams.add(as_written(record))

    def _excuse(self, difference: Difference) -> bool:
        element = difference.first.element or ""
        if element in self._in_doubt:
            why = "it differs after a fault met received telegrams, and this trace lacks them as they came"
            self._leave_out(element, difference.line_number, why)
        return element in self._in_doubt

    def _leave_out(self, element: str, line_number: int, why: str) -> None:
        if element not in self.left_out:
            self.left_out[element] = LeftOut(line_number, why)
            self._streams.forget(element)
