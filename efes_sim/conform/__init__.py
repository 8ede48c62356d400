"""Judges an outside program: by the user's scenarios, or by the bundled conformance cases."""

from efes_sim.conform.result import CaseResult, Verdict
from efes_sim.conform.stage import LiveStage, PartnerError, Stage
from efes_sim.conform.suite import conform
from efes_sim.conform.trial import Trial

__all__ = ["CaseResult", "LiveStage", "PartnerError", "Stage", "Trial", "Verdict", "conform"]
