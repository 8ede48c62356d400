"""The two forms of `link.endpoint`: ZeroMQ's for the stub, and a host with a port for gRPC."""

import re
from collections.abc import Callable, Mapping
from ipaddress import IPv6Address

DEFAULT_ENDPOINTS = {"stub": "tcp://127.0.0.1:5550", "grpc": "127.0.0.1:5100"}

_HOST_AND_PORT = re.compile(r"(?P<host>\[[0-9a-fA-F:.]+\]|[A-Za-z0-9_.*-]*):(?P<port>[0-9]{1,5}|\*)/?")
_HOST_NAME = re.compile(r"([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?")
_ZEROMQ_SCHEMES = ("tcp", "ipc", "inproc")
_GRPC_SCHEME = re.compile(r"^(http://|grpc://|dns:///)", re.IGNORECASE)


def is_for_stub(text: str) -> bool:
    """Return whether the endpoint begins as one of ZeroMQ does."""
    scheme, separator, _ = text.strip().partition("://")
    return bool(separator) and scheme.lower() in _ZEROMQ_SCHEMES


def _host_and_port(match: re.Match[str]) -> tuple[str, int]:
    port = 0 if match["port"] == "*" else int(match["port"])
    if port > 65535:
        raise ValueError(f"there is no port {port}: the highest is 65535")
    # ZeroMQ cannot bind to a host name.
    return "127.0.0.1" if match["host"].lower() in ("", "localhost") else match["host"], port


def _stub_endpoint(text: str) -> str:
    scheme, separator, address = text.strip().partition("://")
    scheme = scheme.lower()
    if separator and address and scheme in ("ipc", "inproc"):
        return f"{scheme}://{address}"
    match = _HOST_AND_PORT.fullmatch(address) if scheme == "tcp" else None
    if match is None:
        raise ValueError(
            f'"{text}" is not a ZeroMQ endpoint. Write it like tcp://127.0.0.1:5550, ipc://PATH or inproc://NAME'
        )
    host, port = _host_and_port(match)
    return f"tcp://{host}:{port}"


def _grpc_endpoint(text: str) -> str:
    if text.strip().lower().startswith("https://"):
        raise ValueError(f'"{text}" asks for TLS, but gRPC is without TLS here. Write it like 127.0.0.1:5100')
    wrong = ValueError(
        f'"{text}" is not a gRPC endpoint. Write it like 127.0.0.1:5100, "[::1]:5100" or http://HOST:5100'
    )
    if (match := _HOST_AND_PORT.fullmatch(_GRPC_SCHEME.sub("", text.strip()))) is None:
        raise wrong
    host, port = _host_and_port(match)
    host = "0.0.0.0" if host == "*" else host.lower()
    if host.startswith("["):
        try:
            return f"[{IPv6Address(host[1:-1])}]:{port}"
        except ValueError:
            raise wrong from None
    if not _HOST_NAME.fullmatch(host):
        raise wrong
    return f"{host}:{port}"


_READERS: Mapping[str, Callable[[str], str]] = {"stub": _stub_endpoint, "grpc": _grpc_endpoint}


def checked_endpoint(text: str, protocol: str) -> str:
    """Return the endpoint in its usual form. Raises ValueError with the way out."""
    return _READERS[protocol](text)
