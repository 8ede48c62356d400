"""One stream of records feeds expectations, live output and trace files."""

from efes_sim.trace.record import Record, Trace

__all__ = ["Record", "Trace"]
