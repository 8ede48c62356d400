"""The command `mdm`: an OPC UA client for the elements of `serve`."""

import json
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from efes_protocol.units import SECOND
from efes_sim.base.files import InputError, printable
from efes_sim.cli.options import read_duration
from efes_sim.cli.output import tell, tell_safely
from efes_sim.cli.usage import Command

if TYPE_CHECKING:
    from asyncua import Client

    from efes_sim.control.opcua.client.mdm import Maintainer

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None)

Element = Annotated[str, typer.Argument(metavar="ELEMENT", help="Its id.", show_default=False)]
Elements = Annotated[
    list[str] | None, typer.Argument(metavar="ELEMENT", help="Their ids. The default is all.")
]


@app.callback()
def _connection(
    endpoint: Annotated[
        str, typer.Option("--endpoint", "-e", metavar="URL", help="The server.")
    ] = "opc.tcp://127.0.0.1:4840",
    listen: Annotated[
        str | None, typer.Option(metavar="URL", help="Wait here for the server's reverse connect instead.")
    ] = None,
    server_certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use Basic256Sha256, and trust only this server.")
    ] = None,
    certificate: Annotated[
        Path, typer.Option(metavar="FILE", help="The client's certificate. It is made if it is missing.")
    ] = Path("opcua/mdm.der"),
    wait: Annotated[str, typer.Option(metavar="TIME", help="How long to wait for an element.")] = "2min",
) -> None:
    """Read diagnostics and load data over OPC UA, as an MDM does."""


@app.command(cls=Command)
def show(
    context: typer.Context,
    elements: Elements = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Print the diagnostics."""

    async def job(client: "Client") -> None:
        from efes_sim.control.opcua.client.remote import find_elements

        found = {
            element.name: await element.read(element.variables)
            for element in await find_elements(client, elements or ())
        }
        if as_json:
            print(json.dumps(found, indent=2))
            return
        for name, values in found.items():
            for path, value in values.items():
                print(_line(name, path, value))

    _run(context, job)


@app.command(cls=Command)
def watch(context: typer.Context, elements: Elements = None) -> None:
    """Print the diagnostics, and then each change, until Ctrl-C."""

    async def job(client: "Client") -> None:
        from datetime import datetime

        from efes_sim.control.opcua.client.remote import changes, find_elements

        async for change in changes(client, await find_elements(client, elements or ())):
            print(datetime.now().time().isoformat("milliseconds"), _line(*change), sep="  ")

    _run(context, job)


@app.command(cls=Command)
def load(
    context: typer.Context,
    element: Element,
    path: Annotated[
        Path,
        typer.Argument(
            metavar="FILE|FOLDER", help="One file, or a folder of the MDM's files.", show_default=False
        ),
    ],
    item: Annotated[
        str | None,
        typer.Option(
            "--item", metavar="ITEM", help="For a file of any name: safety_data, other_data or firmware."
        ),
    ] = None,
    preload: Annotated[bool, typer.Option("--preload", help="Baseline 4: do not activate.")] = False,
) -> None:
    """Load and activate what is out of date."""
    from efes_sim.control.opcua.client.mdm import read_offers

    offers = read_offers(path, element, item, lambda text: tell_safely(f"warning: {text}"))
    _maintain(context, element, lambda maintainer: maintainer.load(offers, activates=not preload))


@app.command(cls=Command)
def activate(context: typer.Context, element: Element) -> None:
    """Baseline 4: activate what has been preloaded."""
    _maintain(context, element, lambda maintainer: maintainer.activate())


@app.command(cls=Command)
def maintain(context: typer.Context, element: Element) -> None:
    """Baseline 4: start safe maintenance."""
    _maintain(context, element, lambda maintainer: maintainer.maintain())


@app.command(cls=Command)
def reset(context: typer.Context, element: Element) -> None:
    """Baseline 4: reset an element that is in FALLBACK_MODE."""
    _maintain(context, element, lambda maintainer: maintainer.reset())


def _line(element: str, path: str, value: Any) -> str:
    if value is None:
        value = ""
    text = value if isinstance(value, str) else json.dumps(value)
    return printable(f"{element}  {path:<46}  {text}").rstrip()


def _with_progress_bar(item: str, content: bytes) -> Iterator[bytes]:
    from rich.console import Console
    from rich.progress import DownloadColumn, Progress

    from efes_sim.control.opcua.client.mdm import pieces_of

    with Progress(*Progress.get_default_columns(), DownloadColumn(True), console=Console(stderr=True)) as bar:
        task = bar.add_task(item, total=len(content))
        for piece in pieces_of(content):
            yield piece
            bar.advance(task, len(piece))


def _maintain(context: typer.Context, name: str, work: Callable[["Maintainer"], Awaitable[None]]) -> None:
    async def job(client: "Client") -> None:
        from efes_sim.control.opcua.client.mdm import Maintainer
        from efes_sim.control.opcua.client.remote import find_elements

        (element,) = await find_elements(client, [name])
        await work(
            Maintainer(
                element, _wait(context), lambda text: print(printable(f"{name}: {text}")), _with_progress_bar
            )
        )

    _run(context, job)


def _options(context: typer.Context) -> dict[str, Any]:
    assert context.parent is not None
    return context.parent.params


def _wait(context: typer.Context) -> float:
    return read_duration("--wait", _options(context)["wait"]) / SECOND


def _run(context: typer.Context, job: Callable[["Client"], Awaitable[None]]) -> None:
    from efes_sim.control.opcua import require_extra
    from efes_sim.station.config.opcua import Address

    require_extra()
    from efes_sim.control.opcua.client.connection import ServerAccess, run_connected

    options = _options(context)
    try:
        address = Address.parse(options["listen"] or options["endpoint"])
    except ValueError as error:
        raise InputError(str(error)) from None
    server = Path(options["server_certificate"]) if options["server_certificate"] else None
    access = ServerAccess(
        address, bool(options["listen"]), server, Path(options["certificate"]), _wait(context)
    )
    run_connected(access, tell, job)
