"""Plays steps on a station that is already running live."""

from collections.abc import Sequence

import trio

from efes_sim.checks.violation import Violation
from efes_sim.runtime.live import LiveRuntime
from efes_sim.testbench.scenario import Player
from efes_sim.testbench.scenario.step import PlacedStep


async def play_steps(runtime: LiveRuntime, player: Player, steps: Sequence[PlacedStep]) -> Violation | None:
    """Cancelling it ends the steps. What they have already done stays done."""
    sender, results = trio.open_memory_channel[Violation | None](1)
    try:
        runtime.call(player.play, steps, sender.send_nowait)
        return await results.receive()
    finally:
        player.abandon()


def catch_up(runtime: LiveRuntime) -> None:
    """Bring the simulation's time to the present, before reading from it."""
    runtime.call(lambda: None)
