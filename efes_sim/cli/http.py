"""The options of the control API, whose libraries are loaded only when it is asked for."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from efes_sim.cli.output import tell

if TYPE_CHECKING:
    from efes_sim.control.web.access import Access
    from efes_sim.runtime.live import LiveRuntime

Http = Annotated[
    str | None,
    typer.Option(metavar="HOST:PORT", help="Offer the panel and the API. A bare port is loopback; 0 is any."),
]
Token = Annotated[
    str | None,
    typer.Option(
        "--token",
        metavar="TEXT",
        envvar="EFES_SIM_TOKEN",
        help="The control API's bearer token. Beyond loopback, one is made up if you give none.",
    ),
]
AllowHost = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="A further host name under which clients reach the control API."),
]


def read_access(address: str | None, token: str | None, host_names: list[str] | None) -> "Access | None":
    if address is None:
        return None
    from efes_sim.control.web.access import Access

    return Access.read(address, token, host_names or ())


@asynccontextmanager
async def control_api(runtime: "LiveRuntime", access: "Access | None") -> AsyncIterator[str | None]:
    """Gives the API's URL, or None if it was not asked for."""
    if access is None:
        yield None
        return
    from efes_sim.control.web.app import build_app
    from efes_sim.control.web.server import serving

    async with serving(build_app(runtime, access), access) as url:
        if access.token_is_generated:
            tell(f"The control API needs the header: Authorization: Bearer {access.token}")
        yield url
