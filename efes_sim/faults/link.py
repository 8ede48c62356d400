"""Faults of the link, below the SCP."""

from collections.abc import Hashable
from typing import Literal

from efes_sim.connection import Connection
from efes_sim.faults.fault import Fault, Lift
from efes_sim.links.pipeline import Carry
from efes_sim.sides import BOTH_SIDES


class Partition(Fault):
    """No frame gets through."""

    kind = "partition"
    direction: Literal["both", "to_element", "from_element"] = "both"

    def apply(self, connection: Connection) -> Lift:
        def swallow(forward: Carry, frame: bytes, route: Hashable) -> None:
            """The cable is cut."""

        pipelines = [
            connection.frames_from(side) for side in BOTH_SIDES if self.direction in ("both", side.direction)
        ]
        for pipeline in pipelines:
            pipeline.insert(swallow)

        def lift() -> None:
            for pipeline in pipelines:
                pipeline.remove(swallow)

        return lift
