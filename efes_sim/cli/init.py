"""The command `init`."""

from pathlib import Path
from typing import Annotated

import typer

from efes_sim.base import bundled
from efes_sim.base.files import InputError, printable


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or an existing folder.")]) -> None:
    """Write commented files to start from, which run as they are."""
    templates = sorted((bundled.FOLDER / "starter").glob("*.yaml"), reverse=True)
    if taken := [template.name for template in templates if (folder / template.name).exists()]:
        raise InputError(
            f"{folder} already has {' and '.join(taken)}, so nothing was written. Name another folder."
        )
    folder.mkdir(parents=True, exist_ok=True)
    for template in templates:
        (folder / template.name).write_bytes(template.read_bytes())
        print(printable(f"wrote {folder / template.name}"))
    print(printable(f"Next: efes-sim run {folder / 'scenario.yaml'}"))
