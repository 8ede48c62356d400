"""The maintenance interface (SMI) of a field element, and the built-in MDM that uses it."""
