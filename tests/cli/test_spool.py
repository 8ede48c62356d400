import os
import re

import pytest

from efes_sim.cli.spool import Spool

LINE = "x" * 200


def test_every_line_is_written_in_order_or_counted():
    reading, writing = os.pipe()
    with os.fdopen(reading) as reader, os.fdopen(writing, "w") as writer:
        spool = Spool(writer, room=100)
        for number in range(5000):  # More than the pipe holds, and nobody reads yet.
            print(number, LINE, file=spool)
        expected, dropped = 0, 0
        while expected < 5000:
            line = reader.readline()
            if gap := re.match(r"efes-sim: (\d+) lines were dropped", line):
                expected, dropped = expected + int(gap[1]), dropped + int(gap[1])
            else:
                assert line == f"{expected} {LINE}\n"
                expected += 1
        assert (expected, spool.finish()) == (5000, 0)
        assert dropped


def test_a_closed_pipe_is_raised_by_a_later_write():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as writer:
        spool = Spool(writer)
        spool.write("first\n")
        spool.finish()
        with pytest.raises(BrokenPipeError):
            spool.write("second\n")
