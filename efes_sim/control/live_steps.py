"""Plays steps on a station that is already running in real time."""

from collections.abc import Sequence

import trio

from efes_sim.checks.violation import Violation
from efes_sim.runtime.live import LiveRuntime
from efes_sim.testbench.scenario import Player
from efes_sim.testbench.scenario.step import PlacedStep


async def play_steps(runtime: LiveRuntime, player: Player, steps: Sequence[PlacedStep]) -> Violation | None:
    """Return the violation of the step that failed, or None.

    Cancelling it ends the steps. What they have already done stays done.
    """
    sender, results = trio.open_memory_channel[Violation | None](1)
    is_wanted = True

    def begin() -> None:
        if is_wanted:
            player.play(steps, sender.send_nowait)

    try:
        runtime.call(begin)
        return await results.receive()
    finally:
        is_wanted = False
        player.abandon()
