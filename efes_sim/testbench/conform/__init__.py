"""The conformance suite: bundled and generated cases that judge a program under test."""

from efes_sim.testbench.conform.suite import CaseResult as CaseResult, conform as conform
