"""The railway rules: accidents on the true state, and hazards on commands against reports.

They are efes-sim's own, and not EULYNX's. docs/railway-rules.md states each rule with its tolerance.
"""
