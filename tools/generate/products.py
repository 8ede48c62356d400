"""Every generated file, and how the files on disk differ."""

from collections.abc import Mapping
from pathlib import Path

from efes_sim.railway.diagram.drawing import svg_file
from efes_sim.railway.diagram.placing import make_schematic
from efes_sim.station.config import load_station
from tools.generate import machines
from tools.generate.faults import faults_page
from tools.generate.index import index_page
from tools.generate.kinds import kinds_page
from tools.generate.rasta import rasta_page
from tools.generate.requirements import requirements_page
from tools.generate.schemas import schema_files
from tools.generate.steps import steps_page
from tools.generate.telegrams import telegrams_page

# These hold nothing but generated files.
FOLDERS = ("docs/reference", "docs/schemas")


def generate() -> dict[str, str]:
    """The text of each file, by its path from the root of the checkout."""
    pages = {
        "README.md": index_page(),
        **machines.pages(),
        "rasta.md": rasta_page(),
        "requirements.md": requirements_page(),
        "steps.md": steps_page(),
        "kinds.md": kinds_page(),
        "faults.md": faults_page(),
        "telegrams.md": telegrams_page(),
        "passing-loop.svg": _passing_loop(),
    }
    by_folder = zip(FOLDERS, (pages, schema_files()), strict=True)
    return {f"{folder}/{name}": text for folder, files in by_folder for name, text in files.items()}


def _passing_loop() -> str:
    layout = load_station("bundled:railway/station.yaml").railway.layout
    return svg_file(layout, make_schematic(layout), "A passing loop").decode()


def stale(root: Path, files: Mapping[str, str]) -> list[str]:
    """Those that are missing, or differ by more than their line ends."""
    return [
        name
        for name, text in files.items()
        if not (root / name).is_file() or (root / name).read_text("utf-8", errors="replace") != text
    ]


def left_over(root: Path, files: Mapping[str, str]) -> list[str]:
    """Hidden files are an editor's or the system's."""
    present = (path for folder in FOLDERS for path in (root / folder).rglob("[!.]*") if path.is_file())
    return sorted({path.relative_to(root).as_posix() for path in present} - files.keys())


def write(root: Path, files: Mapping[str, str]) -> list[str]:
    """Bring the folders up to date, and tell what was done."""
    changed, unwanted = stale(root, files), left_over(root, files)
    for name in unwanted:
        (root / name).unlink()
    for name in changed:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(files[name], "utf-8", newline="\n")
    return [*(f"removed {name}" for name in unwanted), *(f"wrote {name}" for name in changed)]
