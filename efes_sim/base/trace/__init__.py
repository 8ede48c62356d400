"""One stream of records feeds expectations, live output and trace files."""

from efes_sim.base.trace.record import Record as Record, Trace as Trace
