"""Real time on Trio.

Theory of operation
-------------------
One nursery supervises four kinds of task:

    socket ADDRESS   reads frames into the socket's ReceiveBuffer
    links ADDRESS    runs the SCP of each link on that socket; a heartbeat ends here
    clock            makes the agenda's calls when they are due, and those that other tasks ask for
    W1, EIL01/W1     one for each end; runs its machines on what the link and the clock send it

The clock task and the link tasks take turns, in the order in which they ask. In its turn, a task moves the
agenda to the present and does its work. Whenever that has given an end some input, it waits until the
end's task has run it. So the agenda's time stands still while any input waits, and each end sees the same
order of events as it would in virtual time. That is why a live trace can be replayed.

Catching up
-----------
If the host is overloaded, the agenda falls behind. To jump to the present would then be wrong: a
heartbeat may have waited in a socket since before its timeout was due, and the partner would be blamed for
the simulator's own delay. So a late runtime first delivers what has arrived, at the time just before the
first overdue call. Then it moves on by 100 ms, reads again, and so on until it is on time. Records of such a
period carry times that are too early. `Lag` marks the timeouts and findings among them.
"""

import math
from collections import deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

import trio

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.checks.zero_time_loop import ZeroTimeGuard
from efes_sim.runtime.element_tasks import ElementTasks
from efes_sim.runtime.transports import Transport
from efes_sim.runtime.transports.receive_buffer import ReceiveBuffer
from efes_sim.runtime.virtual import VirtualClock
from efes_sim.station.inbox import Input
from efes_sim.station.simulation import Simulation

# The runtime is late when a call is overdue by this much.
_LATE = 20 * MILLISECOND
_CATCH_UP_STEP = 100 * MILLISECOND
# Time that was lost earlier than this is made up in one step.
_LONGEST_CATCH_UP = 30 * SECOND
# Between two steps, reading ends once the sockets are quiet. A flood cannot prolong it beyond its limit.
_SECONDS_OF_QUIET = 0.002
_SECONDS_TO_READ = 0.05


class LiveRuntime:
    """Keeps a simulation's agenda in step with Trio's clock. Other tasks reach the simulation by `call`."""

    def __init__(self, simulation: Simulation, transports: list[Transport], guard: ZeroTimeGuard) -> None:
        self.simulation = simulation
        self.transports = transports
        self._agenda = simulation.agenda
        self._context = simulation.context
        self._guard = guard
        self._tasks = ElementTasks(simulation, guard)
        self._nursery: trio.Nursery | None = None
        self._turn = trio.Lock()
        self._calls: deque[Input] = deque()
        self._origin = trio.current_time()
        self._sleep = trio.CancelScope()
        self._sleeping_until: int | None = None
        self._has_read = False
        self._paused_at: int | None = None

    @property
    def present(self) -> int:
        """Real time since the start. The agenda follows it whenever something happens."""
        if self._paused_at is not None:
            return self._paused_at
        return round((trio.current_time() - self._origin) * SECOND)

    def pause(self) -> None:
        """Stop the time, while a partner starts. Frames and calls are still handled."""
        self._paused_at = self.present

    def resume(self) -> None:
        """Let the time go on from where it was paused, if it was."""
        if self._paused_at is not None:
            self._origin = trio.current_time() - self._paused_at / SECOND
            self._paused_at = None
            self._sleep.cancel()

    def call(self, callback: Callable[..., object], *arguments: Any) -> None:
        """Have the callback called as soon as possible, after all that was due before."""
        self._calls.append((callback, arguments))
        self._sleep.cancel()

    async def settle(self) -> None:
        """Wait until the agenda is at the present, and all earlier calls have had their effect."""
        done = trio.Event()
        self.call(done.set)
        await done.wait()

    def catch_up_now(self) -> None:
        """Move the agenda to the present, for a reader that cannot await.

        It leaves the calls that have just become due to the tasks. But a caller that has blocked Trio keeps
        the tasks from running. Then the overdue calls are made here, so that it reads no old values.
        """
        if self._context.waiting_inputs or trio.lowlevel.current_task().parent_nursery is self._nursery:
            return
        present, due = self.present, self._agenda.next_time
        if self._overdue(present) is None:
            self._agenda.now = max(self._agenda.now, present if due is None else min(present, due - 1))
            return
        with self._tasks.bypassed():
            VirtualClock(self._agenda, self._guard).run_to(present)
        self._sleep.cancel()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        """Run the tasks. Afterwards each end says goodbye to its partner."""
        try:
            async with trio.open_nursery() as nursery:
                self._nursery = nursery
                self._tasks.start(nursery)
                nursery.start_soon(self._keep_time, name="clock")
                for transport in self.transports:
                    buffer = ReceiveBuffer(self._context)
                    nursery.start_soon(transport.receive_forever, buffer, name=f"socket {transport.address}")
                    nursery.start_soon(self._manage_links, buffer, name=f"links {transport.address}")
                try:
                    yield
                    await self._turn.acquire()  # So that no input is left half done.
                finally:
                    nursery.cancel_scope.cancel()
        finally:
            with self._tasks.bypassed():
                self.simulation.stop()

    async def _keep_time(self) -> None:
        while True:
            time = await self._catch_up()
            async with self._turn:
                await self._run_to(time)
                await self._make_calls()
            self._sleeping_until = next_time = self._agenda.next_time
            self._sleep = trio.CancelScope(deadline=self._deadline_of(next_time))
            with self._sleep:
                await trio.sleep_forever()

    async def _manage_links(self, buffer: ReceiveBuffer) -> None:
        while True:
            await buffer.wait_for_frames()
            try:  # Waiting for a free lock would add a task switch to every answer.
                self._turn.acquire_nowait()
            except trio.WouldBlock:
                await self._turn.acquire()
            try:
                await self._deliver(buffer)
            finally:
                self._turn.release()
            buffer.end_round()
            next_time = self._agenda.next_time
            if next_time is not None and (self._sleeping_until is None or next_time < self._sleeping_until):
                self._sleeping_until = next_time
                self._sleep.deadline = self._deadline_of(next_time)

    def _deadline_of(self, time: int | None) -> float:
        if time is None or (self._paused_at is not None and time > self._paused_at):
            return math.inf
        return self._origin + time / SECOND

    async def _deliver(self, buffer: ReceiveBuffer) -> None:
        await self._make_calls()
        present = self.present
        overdue = self._overdue(present)
        await self._run_to(present if overdue is None else overdue - 1)
        self._has_read = True
        buffer.deliver_round()
        await self._run_to(self._agenda.now)

    async def _make_calls(self) -> None:
        while self._calls:
            callback, arguments = self._calls.popleft()
            self._overdue(present := self.present)
            await self._run_to(present)
            callback(*arguments)
            await self._run_to(self._agenda.now)

    async def _run_to(self, time: int) -> None:
        """Make the agenda's calls that are due by `time`. Each has its whole effect before the next."""
        agenda, context, guard = self._agenda, self._context, self._guard
        guard.restart()
        calls = 0
        while context.waiting_inputs or agenda.is_due_by(time):
            if context.waiting_inputs:
                await self._tasks.finish()
                continue
            agenda.step()
            calls += 1
            if calls % guard.interval == 0:
                guard.check()
        agenda.now = max(agenda.now, time)

    def _overdue(self, present: int) -> int | None:
        """If the runtime is late, measure the lag and return when the next call was due."""
        due = self._agenda.next_time
        if due is None or present - due < _LATE:
            return None
        self._context.lag.measure(due, present)
        return due

    async def _catch_up(self) -> int:
        """Make up lost time, unless a call waits. Return the time to which the agenda may now move."""
        while not self._calls:
            present = self.present
            if (due := self._overdue(present)) is None:
                return present
            await self._read_what_has_arrived()
            async with self._turn:
                await self._run_to(min(present, max(due + _CATCH_UP_STEP, present - _LONGEST_CATCH_UP)))
        return self._agenda.now

    async def _read_what_has_arrived(self) -> None:
        self._has_read = bool(self.transports)
        with trio.move_on_after(_SECONDS_TO_READ):
            while self._has_read:
                self._has_read = False
                await trio.sleep(_SECONDS_OF_QUIET)
