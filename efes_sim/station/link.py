"""The settings under `link`."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.files import Duration, Model, PositiveDuration

_TCP_ADDRESS = re.compile(r"(?P<host>\[[0-9a-fA-F:.]+\]|[A-Za-z0-9_.*-]*):(?P<port>[0-9]{1,5}|\*)/?")


def _checked_endpoint(text: str) -> str:
    scheme, separator, address = text.strip().partition("://")
    scheme = scheme.lower()
    if separator and address and scheme in ("ipc", "inproc"):
        return f"{scheme}://{address}"
    match = _TCP_ADDRESS.fullmatch(address) if scheme == "tcp" else None
    if match is None:
        raise ValueError(
            f'"{text}" is not a ZeroMQ endpoint. Write it like tcp://127.0.0.1:5550, ipc://PATH or inproc://NAME'
        )
    port = 0 if match["port"] == "*" else int(match["port"])
    if port > 65535:
        raise ValueError(f"there is no port {port}: the highest is 65535")
    # ZeroMQ cannot bind to a host name.
    host = "127.0.0.1" if match["host"].lower() in ("", "localhost") else match["host"]
    return f"tcp://{host}:{port}"


class LinkSettings(Model):
    """How an element and the interlocking reach each other."""

    protocol: Literal["stub"] = "stub"
    """The safe communication protocol."""
    endpoint: Annotated[str, AfterValidator(_checked_endpoint)] = "tcp://127.0.0.1:5550"
    """Where the secondary's side listens. Port 0 takes a free one."""
    heartbeat: PositiveDuration = 300 * MILLISECOND
    """The longest silence before a heartbeat is sent."""
    timeout: PositiveDuration = 1800 * MILLISECOND
    """How long a frame may stay unconfirmed."""
    retry_pause: PositiveDuration = SECOND
    """The pause before each further attempt to connect (E6)."""
    delay: Duration = 5 * MILLISECOND
    """How long a virtual link takes each way."""
