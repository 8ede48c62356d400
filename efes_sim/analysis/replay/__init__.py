"""Runs the inputs of a recorded trace again in virtual time, and finds the first difference."""

from efes_sim.analysis.replay.replayer import replay as replay
