"""The address of one end of a RaSTA channel."""

from ipaddress import ip_address
from typing import Annotated, NamedTuple, TypeAlias

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

LOOPBACK = "127.0.0.1"


class Address(NamedTuple):
    """The host is an IP address. Port 0 stands for any."""

    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if self.is_ipv6 else f"{self.host}:{self.port}"

    @property
    def is_ipv6(self) -> bool:
        return ":" in self.host


def _parse(value: object) -> Address:
    text = str(value).strip()
    host, _, port = text.rpartition(":")
    try:
        if not (port.isascii() and port.isdigit()) or (":" in host) != host.startswith("["):
            raise ValueError(text)
        host = LOOPBACK if host.lower() in ("", "localhost") else str(ip_address(host.strip("[]")))
    except ValueError:
        raise ValueError(
            f'"{text}" is not an IP address with a port. Write it like 127.0.0.1:8888 or "[::1]:8888"'
        ) from None
    if len(port) > 5 or int(port) > 65535:
        raise ValueError(f"there is no port {port}: the highest is 65535")
    return Address(host, int(port))


TypedAddress: TypeAlias = Annotated[
    Address,
    PlainValidator(_parse),
    PlainSerializer(lambda address: str(address), return_type=str),
    WithJsonSchema({"type": ["string", "number"]}),
]
