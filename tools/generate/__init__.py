"""Writes the reference pages and the JSON Schemas from the code: `python -m tools.generate`."""
