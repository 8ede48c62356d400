"""Turns planning data (PlanPro, railML, RailJSON) into a station file. docs/import.md explains it.

Theory of operation
-------------------
`source` opens the file and tells its format. The reader of that format fills a `Plan`, which is the same for
all formats: tracks with their ends, and the objects on them. These refer to each other directly, and have no
names yet. `junctions` and `zones` work out what a format leaves open. `station` then gives the `names`, and
checks the track and the `route_table` with the code that reads a station file. `writer` makes the text.
"""
