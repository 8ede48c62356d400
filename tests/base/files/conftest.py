from pathlib import Path

import pytest

from efes_sim.base.files import InputError, read


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Reads text or bytes as the file `a.yaml` of the current folder."""
    monkeypatch.chdir(tmp_path)

    def load(content):
        Path("a.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read(Path("a.yaml"))

    return load


@pytest.fixture
def complaints(load):
    """The first line of each error that reading the content, and then `use`, gives."""

    def complaints(content, use=lambda section: None):
        try:
            section = load(content)
            use(section)
            section.finish()
        except InputError as error:
            return [problem.render().splitlines()[0] for problem in error.problems]
        return []

    return complaints
