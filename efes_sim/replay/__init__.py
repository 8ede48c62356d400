"""Runs the inputs of a recorded trace again in virtual time, and finds the first difference."""

from efes_sim.replay.difference import Difference
from efes_sim.replay.replayer import Replayed, replay

__all__ = ["Difference", "Replayed", "replay"]
