"""The Trio task of each element, and of each end of the built-in interlocking."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import trio

from efes_sim.base.sides import Side
from efes_sim.checks.zero_time_loop import ZeroTimeGuard
from efes_sim.station.ends import PdiEnd
from efes_sim.station.inbox import Input
from efes_sim.station.node import EndlessLoopError
from efes_sim.station.simulation import Simulation

CHANNEL_SIZE = 64


def task_name(end: PdiEnd) -> str:
    """Return "W1" for an element, and "EIL01/W1" for the interlocking's end of its connection."""
    return end.spec.id if end.side is Side.ELEMENT else f"{end.spec.interlocking_id}/{end.spec.id}"


class ElementTasks:
    """One task for each end. It runs that end's machines: the PDI, and in an element the EST and the SMI.

    Telegrams, SCP events, actions and expired timers reach a task through its bounded channel. A task lets
    the others run after each input. An exception in an end's code ends no task: `Node.post` silences
    that end, and its task drops what still comes.
    """

    def __init__(self, simulation: Simulation, guard: ZeroTimeGuard) -> None:
        self._simulation = simulation
        self._guard = guard
        # What did not fit into a channel. Its sender waits in `finish`, and makes no more input meanwhile.
        self._overflow: dict[trio.MemorySendChannel[Input], list[Input]] = {}
        self._all_taken = trio.lowlevel.ParkingLot()

    def start(self, nursery: trio.Nursery) -> None:
        for end in self._simulation.ends():
            sender, receiver = trio.open_memory_channel[Input](CHANNEL_SIZE)
            end.inbox.send = partial(self._send, sender)
            nursery.start_soon(self._run, end, receiver, name=task_name(end))

    @contextmanager
    def bypassed(self) -> Iterator[None]:
        """Let input run at once inside the block. This is for when the tasks cannot run."""
        senders = {end.inbox: end.inbox.send for end in self._simulation.ends()}
        try:
            for inbox in senders:
                inbox.send = None
            yield
        finally:
            for inbox, send in senders.items():
                inbox.send = send

    async def finish(self) -> None:
        """Wait until the tasks have run all the input that they were given."""
        while self._simulation.context.waiting_inputs:
            if self._overflow:
                sender, inputs = next(iter(self._overflow.items()))
                for waiting_input in inputs:
                    await sender.send(waiting_input)
                del self._overflow[sender]
            else:
                await self._all_taken.park()

    def _send(self, sender: trio.MemorySendChannel[Input], new_input: Input) -> None:
        if sender in self._overflow:
            self._overflow[sender].append(new_input)
            return
        try:
            sender.send_nowait(new_input)
        except trio.WouldBlock:
            self._overflow[sender] = [new_input]
            self._all_taken.unpark_all()

    async def _run(self, end: PdiEnd, inputs: trio.MemoryReceiveChannel[Input]) -> None:
        async for callback, arguments in inputs:
            if self._guard.has_found_loop:
                end.inbox.run(end.crash, (EndlessLoopError(),))
            else:
                end.inbox.run(callback, arguments)
            if not self._simulation.context.waiting_inputs:
                self._all_taken.unpark_all()
