"""The two owners of time. Import the one that is needed: only the live one loads Trio."""
