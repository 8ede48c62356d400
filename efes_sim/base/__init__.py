"""What everything else builds on: the agenda, the trace, actions, and reading files."""
