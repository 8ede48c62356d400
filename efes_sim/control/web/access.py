"""Where the control API listens, and whom it answers."""

import re
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field
from ipaddress import IPv4Address, IPv6Address, ip_address
from typing import Self

from efes_sim.base.files import InputError

_HOST = r"\[[0-9a-f:.]+\]|[a-z0-9_.-]+"
_ADDRESS = re.compile(rf"(?:(?P<host>{_HOST})?:)?(?P<port>[0-9]{{1,5}})")
_HOST_HEADER = re.compile(rf"(?P<host>{_HOST})(?::[0-9]{{1,5}})?")
_TOKEN = re.compile(r"[!-~]+")


@dataclass(frozen=True)
class Access:
    """The address of the control API, and the host names and the token that a request must have."""

    host: str
    port: int
    token: str | None = field(default=None, repr=False)
    token_is_generated: bool = False
    host_names: frozenset[str] = frozenset()

    @classmethod
    def read(cls, address: str, token: str | None = None, host_names: Iterable[str] = ()) -> Self:
        """Read the options of the command line. Beyond loopback, a token is generated if none is given."""
        host, port = _read_address(address)
        if token and not _TOKEN.fullmatch(token):
            raise InputError("the token must fit an HTTP header\nUse visible ASCII characters and no spaces.")
        names = frozenset(("localhost", host, *map(_read_host_name, host_names)))
        if token or _is_loopback(host):
            return cls(host, port, token or None, False, names)
        return cls(host, port, secrets.token_urlsafe(24), True, names)

    def knows_host(self, header: str) -> bool:
        """Return whether a Host header names this server.

        A foreign web page can point a name of its own at this machine, but it cannot own an IP address.
        """
        host = _host_in(header)
        if host is None:
            return False
        is_reachable_address = _as_ip(host) is not None and not _is_loopback(self.host)
        return host in self.host_names or _is_loopback(host) or is_reachable_address

    def accepts_token(self, offered: str) -> bool:
        return self.token is None or secrets.compare_digest(
            offered.encode(errors="replace"), self.token.encode()
        )


def _read_address(address: str) -> tuple[str, int]:
    match = _ADDRESS.fullmatch(address.strip().lower().removeprefix("http://").removesuffix("/"))
    if match is None or int(match["port"]) > 65535:
        raise InputError(
            f'--http cannot use "{address}"\nGive a port up to 65535: 8080, 127.0.0.1:8080 or [::1]:8080.'
        )
    host = (match["host"] or "localhost").strip("[]")
    return "127.0.0.1" if host == "localhost" else host, int(match["port"])


def _read_host_name(text: str) -> str:
    if (host := _host_in(text)) is None:
        raise InputError(f'--allow-host cannot use "{text}"\nGive one name, like simulator.example.')
    return host


def _host_in(text: str) -> str | None:
    match = _HOST_HEADER.fullmatch(text.lower())
    return match["host"].strip("[]") if match else None


def _as_ip(host: str) -> IPv4Address | IPv6Address | None:
    try:
        return ip_address(host)
    except ValueError:
        return None


def _is_loopback(host: str) -> bool:
    address = _as_ip(host)
    return address is not None and address.is_loopback
