"""Measures each speed target beside its baseline, in one run. docs/performance.md has the method."""
