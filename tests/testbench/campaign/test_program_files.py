import hashlib
import sys

import pytest

from efes_sim.testbench.campaign.program_files import hashes_of

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="has commands for sh")

FILES = {
    "bin/tool": "",
    "build/ixl": "",
    "ixl.conf": "",
    "log.txt": "",
    "my dir/main.py": "import os, helper\nfrom logic.routes import set_route",
    "my dir/helper.py": "import main",
    "my dir/logic/routes.py": "",
    "my dir/unused.py": "",
    "package/__main__.py": "",
    "build/start": '#!/bin/sh\n# Do not forget the folder.\nexec "$(dirname "$0")/ixl" ixl.conf',
}


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "bin")


@pytest.mark.parametrize(
    ("command", "files"),
    [
        ("./build/ixl --config=ixl.conf 2>>log.txt", ["build/ixl", "ixl.conf"]),
        ("LEVEL=2 exec tool", ["bin/tool"]),
        ("build/ixl tool", ["build/ixl"]),
        ("cd build && ./ixl", ["build/ixl"]),
        (
            "tool 'my dir/main.py'",
            ["bin/tool", "my dir/main.py", "my dir/helper.py", "my dir/logic/routes.py"],
        ),
        ("tool -m package", ["bin/tool", "package/__main__.py"]),
        ("build/start", ["build/start", "build/ixl", "ixl.conf"]),
        (f"build/ixl 'unclosed {'x' * 5000}", ["build/ixl"]),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_the_files_that_a_command_names(command, files):
    assert hashes_of(command) == {name: hashlib.sha256(FILES[name].encode()).hexdigest() for name in files}
