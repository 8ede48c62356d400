"""A long RaSTA run in virtual time, on the worst network that Eu.Gen.3905 and 3907 allow.

Usage, from the checkout: .venv/bin/python -m tools.rasta_soak [--hours 24] [--seed 0]
"""

import argparse
import sys
from collections import deque
from collections.abc import Hashable
from functools import partial

from efes_protocol.scp import rasta
from efes_protocol.units import HOUR, SECOND
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace import Record
from efes_sim.base.trace.text import seconds
from efes_sim.station.config import load_station
from efes_sim.station.faults import fault_kinds
from efes_sim.station.links.pipeline import Carry
from efes_sim.testbench.testbed import Testbed

STATION = {"link": {"protocol": "rasta", "delay": "50ms"}, "elements": {"W1": {"type": "point"}}}
BETWEEN_THROWS = 5 * SECOND


class Soak:
    """Throws a point to and fro, and compares what each side receives with what the other sent."""

    def __init__(self, loss: float, seed: int) -> None:
        self.delivered = self.wrong = self.retransmissions = 0
        self.losses: list[str] = []
        self._testbed = Testbed(load_station(STATION), seed=seed)
        self._simulation = self._testbed.simulation
        self._connection = self._simulation.connections["W1"]
        self._under_way: dict[str, deque[str]] = {side.direction: deque() for side in BOTH_SIDES}
        self._recent: deque[tuple[int, Side, bytes, list[int]]] = deque(maxlen=24)
        self._is_up = False
        self._simulation.trace.listen(self._follow)
        drop = fault_kinds(self._connection.spec)["drop"]
        for channel in ("1", "2"):
            self._simulation.faults.start(
                self._connection, "W1", drop, {"channel": channel, "probability": loss}
            )
        for side in BOTH_SIDES:
            self._connection.frames_from(side).insert(partial(self._note_sent, side), first=True)
            self._connection.frames_from(side).insert(self._note_passed)

    def run(self, duration: int) -> None:
        clock, interlocking = self._testbed.virtual_clock, self._connection.ends[Side.INTERLOCKING]
        self._testbed.start()
        for throw, time in enumerate(range(BETWEEN_THROWS, duration, BETWEEN_THROWS)):
            clock.run_to(time)
            if interlocking.pdi == "ESTABLISHED":
                interlocking.post(
                    interlocking.send, "Cd_Move_Point", {"target": ("left", "right")[throw % 2]}
                )
        clock.run_to(duration)
        self.wrong += sum(map(len, self._under_way.values())) if self._is_up else 0

    def _follow(self, record: Record) -> None:
        data = record.data
        if record.kind == "sent":
            self._under_way[data["direction"]].append(data["hex"])
        elif record.kind == "telegram":
            awaited = self._under_way[data["direction"]]
            self.delivered += 1
            self.wrong += not awaited or awaited.popleft() != data["hex"]
        elif record.kind == "scp" and data["event"] == "established":
            self._is_up = True
            self._under_way[Side(data["side"]).direction].clear()
        elif record.kind == "scp" and data["event"] == "terminated" and self._is_up:
            self._is_up = False
            heading = f"at {seconds(record.time)} the {data['side']} ended it: {data['reason']}. Before that:"
            self.losses.append("\n".join([heading, *(_describe(*each) for each in self._recent)]))

    def _note_sent(self, side: Side, onward: Carry, frame: bytes, route: Hashable) -> None:
        if route == 0:
            self._recent.append((self._simulation.agenda.now, side, frame, []))
            self.retransmissions += int.from_bytes(frame[10:12], "little") == rasta.PduType.RETR_RESP
        onward(frame, route)

    def _note_passed(self, onward: Carry, frame: bytes, route: Hashable) -> None:
        self._recent[-1][3].append(route)
        onward(frame, route)


def _describe(time: int, sender: Side, frame: bytes, channels: list[int]) -> str:
    kind = rasta.decode(frame, rasta.Settings().codes).pdu.type.label
    return f"  {seconds(time)}  {sender:<12}  {kind}{'' if channels else '  LOST on both channels'}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.rasta_soak")
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--loss", type=float, default=0.01, help="on each channel, from 0 to 1")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    soak = Soak(arguments.loss, arguments.seed)
    soak.run(round(arguments.hours * HOUR))
    print(f"{soak.delivered} telegrams delivered; {soak.wrong} lost, repeated or out of order")
    print(
        f"{soak.retransmissions} retransmissions; {len(soak.losses)} connections lost", *soak.losses, sep="\n"
    )
    sys.exit(1 if soak.wrong else 0)


if __name__ == "__main__":
    main()
