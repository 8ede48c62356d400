"""The settings under `opcua`."""

import ipaddress
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

from pydantic import AfterValidator

from efes_sim.base.files import Identifier, Model, OneOrMore, YamlNode
from efes_sim.base.files.inputs import note_input

DEFAULT_ENDPOINT = "opc.tcp://127.0.0.1:4840"

_URL = re.compile(r"opc\.tcp://(\[[0-9a-f:.]+\]|[a-z0-9_-]{1,63}(?:\.[a-z0-9_-]{1,63})*):([0-9]{1,5})/?")


class Address(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, url: str) -> "Address":
        match = _URL.fullmatch(url.strip().lower())
        if match is None:
            raise ValueError(f'"{url}" is not an OPC UA endpoint. Write it like {DEFAULT_ENDPOINT}')
        if int(match[2]) > 65535:
            raise ValueError(f"there is no port {match[2]}: the highest is 65535")
        # One address only, so that port 0 gives one port.
        return cls("127.0.0.1" if match[1] == "localhost" else match[1].strip("[]"), int(match[2]))

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return False

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"opc.tcp://{host}:{self.port}"


def _to_dial(url: str) -> str:
    if Address.parse(url).port == 0:
        raise ValueError("port 0 cannot be dialled: give the port on which the MDM listens")
    return url


_Url = Annotated[str, AfterValidator(lambda url: str(Address.parse(url)))]


class OpcUaSettings(Model):
    """The OPC UA server that `serve` runs for the SDI and the SMI."""

    endpoint: _Url = DEFAULT_ENDPOINT
    """Where it listens. Port 0 takes a free one."""
    reverse_connect: Annotated[_Url, AfterValidator(_to_dial)] | None = None
    """Where an MDM listens. It is dialled while an element asks for an SMI connection."""
    security: Literal["none", "Basic256Sha256"] = "none"
    """With Basic256Sha256, all is signed and encrypted, and only trusted clients get in."""
    certificate: str = "opcua/server.der"
    """The server's certificate. Its key has the suffix .key. Both are made if neither exists."""
    trust: str = "opcua/trusted"
    """A folder with the certificates of the trusted clients."""
    built_in_mdm: OneOrMore[Identifier] = ()
    """The elements that stay with the built-in MDM."""

    @property
    def is_secure(self) -> bool:
        return self.security != "none"

    def describe(self) -> str:
        dials = f", reverse connect to {self.reverse_connect}" if self.reverse_connect else ""
        trusts = f", certificate {self.certificate}, trusting {self.trust}" if self.is_secure else ""
        return f"OPC UA: {self.endpoint}{dials}, security {self.security}{trusts}"


def read_opcua(node: YamlNode | None, elements: Collection[str]) -> OpcUaSettings | None:
    """Return the settings, with their paths as seen from the working folder."""
    if node is None:
        return None
    settings = OpcUaSettings() if node.data is None else node.parse(OpcUaSettings)
    if settings is None:
        return None
    for name in settings.built_in_mdm:
        if name not in elements:
            node.at("built_in_mdm").error(f'the station has no element "{name}"')
    if not settings.is_secure:
        _warn_of_openness(node, settings)
        return settings
    if node.folder is None:
        node.at("security").error("this input may not name files, and security needs certificates")
    folder = node.folder or Path()
    paths = {key: str(folder / getattr(settings, key).replace("\\", "/")) for key in ("certificate", "trust")}
    _note_certificates(Path(paths["certificate"]), Path(paths["trust"]))
    return settings.model_copy(update=paths)


def _note_certificates(certificate: Path, trust: Path) -> None:
    with suppress(OSError, ValueError):  # The server names a bad path when it starts.
        note_input(certificate, certificate.with_suffix(".key"), *trust.glob("*"))


def _warn_of_openness(node: YamlNode, settings: OpcUaSettings) -> None:
    hint = "Add security: Basic256Sha256."
    if not Address.parse(settings.endpoint).is_loopback:
        node.at("endpoint").warn("anyone who reaches this address can load data into the elements", hint)
    for key in sorted({"certificate", "trust"} & settings.model_fields_set):
        node.at(key).error(f'"{key}" has no effect without security', hint)
