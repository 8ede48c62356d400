"""Judges an outside program: by the user's scenarios, or by the bundled conformance cases."""

from efes_sim.conform.result import CaseResult as CaseResult
from efes_sim.conform.stage import LiveStage as LiveStage, Stage as Stage
from efes_sim.conform.suite import conform as conform
from efes_sim.conform.trial import Trial as Trial
