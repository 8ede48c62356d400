"""The command `certificates`."""

import json
import os
from pathlib import Path
from typing import Annotated

import typer

from efes_sim.base.files import InputError, printable


def certificates(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or an existing folder.")],
    hosts: Annotated[
        list[str] | None,
        typer.Option(
            "--host",
            metavar="NAME",
            help="A further host name or IP address for the certificates. You can give it several times.",
        ),
    ] = None,
) -> None:
    """Make certificates for tests of RaSTA over TLS: for a CA, the interlocking and the elements.

    They are valid for localhost, 127.0.0.1 and ::1. No file is overwritten.
    """
    from efes_sim.runtime.certificates import write_certificate_set
    from efes_sim.station.config.tls import TlsSettings, checked_host

    try:
        names = [checked_host(host) for host in hosts or ()]
    except ValueError as error:
        raise InputError(printable(f"--host: {error}.")) from None
    if not str(folder).strip() or not str(folder).isprintable():
        raise InputError("a station file cannot name this folder. Use a name with only visible characters.")
    files = TlsSettings(folder=str(folder)).files
    if taken := [path.name for path in files if os.path.lexists(path)]:
        raise InputError(
            f"{folder} already has {', '.join(taken)}, so nothing was written. Name another folder."
        )
    try:
        write_certificate_set(folder, names)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Nothing was written.") from None
    for path in files:
        print(f"wrote {path}")
    print("\nUse them only for tests. Put these lines into your station file.")
    if not folder.is_absolute():
        print("The path starts at the folder of that file.")
    quoted = json.dumps(folder.as_posix(), ensure_ascii=False)
    print(f"\nlink:\n  protocol: rasta\n  transport: tls\n  tls: {{folder: {quoted}}}")
