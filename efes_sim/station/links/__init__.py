"""What lies between two nodes: the SCP at each end, and the pipelines in which faults sit."""
