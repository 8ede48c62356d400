"""Tunes the garbage collector of processes that are wholly ours. The Python API leaves it alone."""

import gc


def collect_less_often() -> None:
    """Records and frames die young and form no cycles, so the usual pace only keeps searching the station."""
    gc.set_threshold(20_000, 20, 20)
