import pytest

from efes_sim.base.files.writing import write_new_files


def test_new_files_are_written_together_or_not_at_all(tmp_path):
    (mine := tmp_path / "mine").write_text("kept")
    with pytest.raises(FileExistsError):
        write_new_files({tmp_path / "a" / "b" / "first": b"1", mine: b"2"})
    assert (list(tmp_path.iterdir()), mine.read_text()) == ([mine], "kept")
