"""The state machines of EULYNX Baseline 3, one table a module."""
