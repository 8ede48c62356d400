"""Stands in for the outside: what the SCP and the tester did in a live run happens again, at its time."""

from collections.abc import Collection, Hashable, Mapping, Sequence

from efes_protocol.scp import Established, Failed, Output, Terminated
from efes_sim.base.files import InputError, from_data
from efes_sim.base.trace import Record
from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.pipeline import Carry
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario import Player, read_steps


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

    def receive(self, frame: bytes, route: Hashable, now: int) -> Sequence[Output]:
        return ()

    def wake(self, now: int) -> Sequence[Output]:
        return ()

    def repeat(self, event: object, reason: str, by_partner: bool) -> None:
        """An end that the node has brought about itself has happened already."""
        if self.end.scp.connected:
            self._tell([Terminated(reason, by_partner)] if event == "terminated" else [])
        elif event != "terminated":
            self._tell([Established() if event == "established" else Failed(reason)])


class _AbsentMdm:
    """A trace does not hold the data that an outside MDM sent, so nothing can stand in for it."""

    def flow(self, name: str, fields: Mapping[str, object]) -> None: ...

    def changed(self, values: Mapping[str, object]) -> None: ...


def _past_all_faults(carry: Carry, data: bytes, route: Hashable) -> None:
    """A filter that is in no pipeline. A `telegram` line has what came out of the faults."""


class RecordedPartner:
    def __init__(self, simulation: Simulation, with_outside_mdm: Collection[str], is_scripted: bool) -> None:
        self._simulation = simulation
        # Steps from the control API may overlap. Those of a scenario follow one another.
        self._is_scripted = is_scripted
        self._player: Player | None = None
        for name in with_outside_mdm:
            simulation.connections[name].hand_smi_to(_AbsentMdm())
        scps = [_RecordedScp(end) for end in simulation.ends()]
        self._by_side = {(each.end.spec.id, each.end.side.value): each for each in scps}
        self._receivers = {(each.end.spec.id, each.end.side.partner.direction): each.end for each in scps}

    def repeat(self, record: Record, place: str) -> None:
        """Does nothing for a record that is no input."""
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
        """None unless it is about a telegram from outside."""
        return self._receivers.get((record.element or "", str(record.data.get("direction"))))

    def _play(self, step: object, place: str) -> None:
        section = from_data([step], place)
        steps = read_steps(section, self._simulation.station)
        section.finish()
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
