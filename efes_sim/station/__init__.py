"""A station at work: its file, the two ends of each connection, links, faults and maintenance."""
