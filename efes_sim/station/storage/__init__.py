"""What an element and an MDM exchange and keep: items, the MDM's files, and refusals."""
