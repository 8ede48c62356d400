"""The state machines of EULYNX Baseline 4, one table a module."""
