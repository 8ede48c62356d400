"""Runs the inputs of a recorded trace again in virtual time, and finds the first difference."""

from efes_sim.replay.difference import Difference as Difference
from efes_sim.replay.replayer import Replayed as Replayed, replay as replay
