"""The command `import`, as a user runs it."""

import os
import re
import shlex
import shutil
import sys
import zipfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

from efes_sim.base.files import InputError
from efes_sim.cli.app import app
from efes_sim.station.config import load_station
from tests.conftest import REPOSITORY
from tests.helpers import efes_sim
from tests.railway.importers.samples import SAMPLES

MEBIBYTE = 2**20
HALT = REPOSITORY / "docs" / "examples" / "halt.railml"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_the_example_of_the_docs():
    page = (REPOSITORY / "docs" / "import.md").read_text("utf-8")
    command, output = re.search(r"```sh\n(.*?)\n```\n\n```text\n(.*?)```", page, re.DOTALL).groups()
    Path("docs/examples").mkdir(parents=True)
    shutil.copy(HALT, "docs/examples")
    assert invoke(*shlex.split(command)[1:]).stdout == output
    station = load_station("halt.yaml")
    assert station.warnings == ()
    assert {each.name: dict(each.points) for each in station.railway.routes} == {
        "A-N1": {"W1": "right"},
        "A-N2": {"W1": "left"},
        "N1-East": {"W2": "left"},
        "N2-East": {"W2": "right"},
    }


@pytest.mark.parametrize(
    ("options", "baseline", "release"), [((), 4, 2), (("--release", 4), 4, 4), (("--baseline", 3), 3, 2)]
)
def test_baseline_and_release(options, baseline, release):
    Path("plan").write_text(SAMPLES["planpro"], "utf-8")
    invoke("import", "plan", "-o", "new/station.yaml", *options)
    station = load_station("new/station.yaml")
    assert {(each.baseline, each.settings.release) for each in station.elements.values()} == {
        (baseline, release)
    }
    assert station.warnings == ()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((HALT, "-o", "old.yaml"), "old.yaml exists already, and import overwrites nothing"),
        ((HALT, "-o", "old.yaml/new.yaml"), "cannot write old.yaml/new.yaml"),
        ((HALT, "-o", "new.yaml", "--baseline", 3, "--release", 4), "only Baseline 4 has a Release 4"),
        (
            ("old.yaml", "-o", "new.yaml"),
            "cannot import old.yaml: this file is neither XML nor a JSON object",
        ),
        (("olf.yaml", "-o", "new.yaml"), 'there is no file "olf.yaml"'),
        ((".", "-o", "new.yaml"), "cannot read ."),
    ],
)
def test_a_refusal_leaves_all_as_it_was(arguments, message):
    Path("old.yaml").write_text("mine")
    with pytest.raises(InputError, match=re.escape(message)):
        invoke("import", *arguments)
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"old.yaml": "mine"}


def test_the_same_bytes_whatever_the_order_of_hashes():
    Path("plan").write_text(SAMPLES["planpro"], "utf-8")
    for seed in "12":
        assert (
            efes_sim("import", "plan", "-o", seed, env=os.environ | {"PYTHONHASHSEED": seed}).returncode == 0
        )
    assert Path("1").read_bytes() == Path("2").read_bytes()


def capped(*arguments):
    import resource

    return efes_sim(
        *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (300 * MEBIBYTE,) * 2)
    )


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a limit on memory")
def test_the_size_is_limited_also_after_unpacking():
    with Path("large.xml").open("wb") as sparse:
        sparse.truncate(512 * MEBIBYTE + 1)
    with zipfile.ZipFile("large.planpro", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", "<railml/>")
        archive.getinfo("content.xml").file_size = 512 * MEBIBYTE + 1
    for name in ("large.xml", "large.planpro"):
        result = capped("import", name, "-o", "new.yaml")
        assert (result.returncode, result.stdout) == (2, "")
        assert result.stderr.startswith(f"cannot import {name}: the limit is 512 MiB")


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a limit on memory")
def test_what_is_not_needed_takes_no_memory():
    """As a tree, the timetable alone would need more than the cap, and so would the text."""
    head, tail = HALT.read_bytes().split(b"<infrastructure ")
    with (
        zipfile.ZipFile("large.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("halt.railml", "w") as file,
    ):
        file.write(head + b"<timetable>" + b"<a/>" * 3_000_000)
        for _ in range(200):
            file.write(b"x" * MEBIBYTE)
        file.write(b"</timetable><infrastructure " + tail)
    assert capped("import", "large.zip", "-o", "new.yaml").stderr == ""
    assert len(load_station("new.yaml").railway.routes) == 4
