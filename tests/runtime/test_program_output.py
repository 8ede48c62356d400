import os
import re

from efes_sim.runtime.program_output import ProgramOutput


def lines_of(*chunks):
    reading, writing = os.pipe()
    output = ProgramOutput(reading)
    with os.fdopen(writing, "wb") as pipe:
        for chunk in chunks:
            pipe.write(chunk)
            pipe.flush()
    output.last_text(60)
    assert output.is_over
    return output.take(10**9)


def test_lines_may_end_in_any_way_and_need_not_be_utf_8():
    assert lines_of(b"one\r\ntw", b"o\n\n\xff\nno end") == ["one", "two", "", "\ufffd", "no end"]


def test_an_endless_line_is_cut():
    first, second = lines_of(b"start", *[b"x" * 2**16] * 100, b"\nnext\n")
    assert (first[:6], len(first), second) == ("startx", 8192, "next")


def test_of_a_flood_the_end_and_the_number_of_lines_are_kept():
    lines = lines_of(b"y\n" * 10**6, b"last words\n")
    notes = [found for line in lines if (found := re.match(r"\(efes-sim left out ([\d,]+) lines", line))]
    assert len(lines) < 10**5
    assert lines[-1] == "last words"
    assert lines.count("y") + sum(int(note[1].replace(",", "")) for note in notes) == 10**6
