"""The settings under `link.tls`. They only name files, which are read when a socket is opened."""

import re
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path, PureWindowsPath
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import AfterValidator

from efes_sim.base.files import Model
from efes_sim.base.sides import BOTH_SIDES, Side

DEFAULT_FOLDER = "certificates"
CA_FILE = "ca.pem"

_PATH_KEYS = (
    "folder",
    "ca",
    "element_certificate",
    "element_key",
    "interlocking_certificate",
    "interlocking_key",
)
_HOST_NAME = re.compile(r"[A-Za-z0-9_-]{1,63}(\.[A-Za-z0-9_-]{1,63})*")
_LONGEST_HOST_NAME = 253


def checked_host(text: str) -> str:
    """Return a name that a certificate can hold. Raises ValueError."""
    with suppress(ValueError):
        return str(ip_address(text.partition("%")[0]))
    if len(text) > _LONGEST_HOST_NAME or not _HOST_NAME.fullmatch(text):
        raise ValueError(
            f'"{text}" is not a host name or an IP address. Write it like localhost or 127.0.0.1'
        )
    return text


def _checked_path(text: str) -> str:
    if "-----BEGIN" in text:  # It would go into every trace.
        raise ValueError("this is the content of a PEM file. Give the name of the file")
    if not text.strip() or not text.isprintable():
        raise ValueError("this is not the name of a file or a folder")
    return text


_Path: TypeAlias = Annotated[str, AfterValidator(_checked_path)]


class TlsSettings(Model):
    """The certificates of a link over TLS. Paths start at the folder of the station file."""

    folder: _Path = DEFAULT_FOLDER
    """A set of files as `efes-sim certificates` makes it. It gives each file that no other key names."""
    ca: _Path | None = None
    """The certificates of the CAs that we trust. Left out: ca.pem in the folder."""
    element_certificate: _Path | None = None
    """Left out: element.pem in the folder."""
    element_key: _Path | None = None
    """Left out: the name of the certificate, with the suffix .key."""
    interlocking_certificate: _Path | None = None
    """Left out: interlocking.pem in the folder."""
    interlocking_key: _Path | None = None
    """Left out: the name of the certificate, with the suffix .key."""
    client_certificate: Literal["required", "optional", "off"] = "required"
    """Whether the client must show a certificate."""
    server_name: Annotated[str, AfterValidator(checked_host)] | None = None
    """The name that the server's certificate must hold. Left out: the IP address that the client calls."""

    @property
    def ca_file(self) -> Path:
        return Path(self.ca) if self.ca else Path(self.folder, CA_FILE)

    def certificate_of(self, side: Side) -> Path:
        given = self.element_certificate if side is Side.ELEMENT else self.interlocking_certificate
        return Path(given) if given else Path(self.folder, f"{side}.pem")

    def key_of(self, side: Side) -> Path:
        given = self.element_key if side is Side.ELEMENT else self.interlocking_key
        certificate = self.certificate_of(side)
        return Path(given) if given else certificate.parent / f"{certificate.stem}.key"

    @property
    def files(self) -> list[Path]:
        return [self.ca_file, *map(self.certificate_of, BOTH_SIDES), *map(self.key_of, BOTH_SIDES)]

    def overridden_by(self, other: Self) -> Self:
        return self.model_copy(update={key: getattr(other, key) for key in other.model_fields_set})

    def starting_at(self, folder: Path) -> Self:
        """Return the settings with absolute paths, so that a saved scenario finds the files from anywhere."""
        given = {key: path for key in _PATH_KEYS if (path := getattr(self, key))}
        return self.model_copy(update={key: _absolute(path, folder) for key, path in given.items()})


def _absolute(path: str, folder: Path) -> str:
    # A trace may come from another system, and must replay with the same text.
    if path.startswith("/") or PureWindowsPath(path).is_absolute():
        return path
    return str((folder / path.replace("\\", "/")).absolute())
