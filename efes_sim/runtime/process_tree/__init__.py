"""Runs a shell command so that all its processes can be ended, in the way that each system offers."""
