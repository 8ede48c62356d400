"""Self-signed certificates for either side, and the list of trusted ones."""

import socket
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import psutil
from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding, load_pem_private_key

from efes_sim.base.files import InputError
from efes_sim.base.files.writing import write_new_files
from efes_sim.runtime.certificates import BOTH_USES, DAYS_VALID, names_of_hosts


class Identity:
    """A certificate, and its private key in the file beside it. Both are made if neither exists.

    A server gives the `host` of its endpoint. A new certificate then names it and this machine's addresses,
    since a client compares them with the one that it dialled.
    """

    def __init__(self, path: Path, new_uri: str, host: str | None = None) -> None:
        if not path.name or path.suffix == ".key" or path.is_dir():
            raise InputError(f"{path} is no name for a certificate: name a file that ends in .der")
        key_path = path.with_suffix(".key")
        self.is_new = not path.exists() and not key_path.exists()
        if self.is_new:
            _make(path, key_path, new_uri, host)
        certificate = read_certificate(path)
        try:
            self.key = load_pem_private_key(key_path.read_bytes(), password=None)
        except (ValueError, TypeError):
            raise InputError(f"{key_path} must hold a private key in PEM, without a password") from None
        if self.key.public_key() != certificate.public_key():
            raise InputError(f"{key_path} is not the key of {path}. Remove both to have new ones made.")
        self.certificate = certificate
        self.uri = _application_uri(certificate) or new_uri


def read_certificate(path: Path) -> x509.Certificate:
    content = path.read_bytes()
    load = x509.load_pem_x509_certificate if b"-----BEGIN" in content else x509.load_der_x509_certificate
    try:
        return load(content)
    except ValueError:
        raise InputError(f"{path} is not a certificate in DER or PEM") from None


def der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(Encoding.DER)


def find_trusted(folder: Path, presented: bytes) -> x509.Certificate | None:
    """Return the folder's certificate with which the presented chain starts, if there is one.

    The folder is read each time, so that a new client needs no restart.
    """
    for path in folder.glob("*"):
        with suppress(InputError, OSError):
            if path.is_file() and presented.startswith(der(certificate := read_certificate(path))):
                return certificate
    return None


def is_current(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def _application_uri(certificate: x509.Certificate) -> str | None:
    with suppress(x509.ExtensionNotFound):
        alternatives = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
        return next(iter(alternatives.get_values_for_type(x509.UniformResourceIdentifier)), None)
    return None


def _make(path: Path, key_path: Path, uri: str, host: str | None) -> None:
    key = cert_gen.generate_private_key()
    hosts = [socket.gethostname() or "localhost"]
    if host:
        hosts += ["localhost", host, *_own_addresses()]
    alternatives = [x509.UniformResourceIdentifier(uri), *names_of_hosts(hosts)]
    uses = list(BOTH_USES)
    certificate = cert_gen.generate_self_signed_app_certificate(key, uri, {}, alternatives, uses, DAYS_VALID)
    encoded = certificate.public_bytes(Encoding.PEM if path.suffix == ".pem" else Encoding.DER)
    write_new_files({key_path: cert_gen.dump_private_key_as_pem(key), path: encoded}, private=[key_path])


def _own_addresses() -> list[str]:
    found = ["127.0.0.1"]
    with suppress(OSError):  # A sandbox may hide the interfaces.
        for entries in psutil.net_if_addrs().values():
            found += [each.address for each in entries if each.family in (socket.AF_INET, socket.AF_INET6)]
    return found
