"""Judges an outside program: by the user's scenarios, or by the bundled conformance cases."""

from efes_sim.testbench.conform.suite import CaseResult as CaseResult, conform as conform
from efes_sim.testbench.dut import LiveStage as LiveStage, Stage as Stage
from efes_sim.testbench.dut_run import Trial as Trial
