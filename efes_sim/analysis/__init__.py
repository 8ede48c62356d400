"""Works on what a run left behind: reports, replay and packet captures."""
