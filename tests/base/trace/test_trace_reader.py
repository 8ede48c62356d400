import pytest

from efes_sim.base.files import InputError
from efes_sim.base.trace import Record
from efes_sim.base.trace.file import read_trace

HEADER = b'{"format":1,"t":0.0,"element":null,"kind":"run","seed":7}\n'
NOTE = b'{"t":1.025,"element":"W1","kind":"note","text":"hi"}\n'


def read(tmp_path, content):
    path, warnings = tmp_path / "t.jsonl", []
    path.write_bytes(content)
    return [(run.header["seed"], list(run.lines)) for run in read_trace(path, warnings.append)], warnings


def test_reads_several_runs_and_warns_of_a_torn_last_line(tmp_path):
    runs, (warning,) = read(tmp_path, HEADER + HEADER + NOTE + NOTE[:20])
    assert runs == [(7, []), (7, [(3, Record(1_025_000, "W1", "note", {"text": "hi"}))])]
    assert "t.jsonl:4: the last line is cut off" in warning.render()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n", ":1: this is no trace"),
        (NOTE, ":1: this is no trace"),
        (HEADER + NOTE[:20] + b"\n" + NOTE, ":2: this line is damaged"),
        (HEADER + NOTE.replace(b"1.025", b"NaN"), ":2: this line is damaged"),
        (HEADER + b"[1]\n", ":2: this line is damaged"),
        (HEADER + HEADER.replace(b":1,", b":2,"), ":2: this efes-sim reads format 1, not format 2"),
    ],
)
def test_a_bad_file_is_one_error_with_its_line(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)
