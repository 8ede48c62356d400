"""Runs tests on a station: the Testbed, scenarios, the conformance suite and campaigns."""
