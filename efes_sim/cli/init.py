"""The command `init`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from efes_sim.base import bundled
from efes_sim.base.files import InputError, printable
from efes_sim.base.files.writing import write_new_files
from efes_sim.base.shell import command_line


def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or an existing folder.")]) -> None:
    """Write commented files to start from: a passing loop, a scenario and a campaign that run."""
    templates = sorted((bundled.FOLDER / "railway").glob("*.yaml"), reverse=True)
    if taken := [template.name for template in templates if os.path.lexists(folder / template.name)]:
        raise InputError(
            f"{folder} already has {' and '.join(taken)}, so nothing was written. Name another folder."
        )
    try:
        write_new_files({folder / template.name: template.read_bytes() for template in templates})
    except OSError as error:
        raise InputError(
            printable(f"cannot write to {folder}: {error.strerror}. Nothing was written.")
        ) from None
    for template in templates:
        print(printable(f"wrote {folder / template.name}"))
    print(printable(f"Next: {command_line('run', folder / 'scenario.yaml')}"))
