"""Runs the inputs of a recorded trace again in virtual time, and finds the first difference."""

from efes_sim.replay.arrivals import trace_arrivals as trace_arrivals
from efes_sim.replay.replayer import replay as replay
