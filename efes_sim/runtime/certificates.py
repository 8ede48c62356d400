"""Makes X.509 certificates for tests. The choice of keys and extensions is our own."""

import ipaddress
import secrets
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from efes_sim.base.files.writing import write_new_files
from efes_sim.base.sides import BOTH_SIDES
from efes_sim.station.config.tls import TlsSettings

DAYS_VALID = 3650
# Either side can be the client.
BOTH_USES = (ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH)

_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")


def names_of_hosts(hosts: Iterable[str]) -> list[x509.GeneralName]:
    """Return a certificate's entries for these hosts, without those that nobody can dial, such as 0.0.0.0."""
    return list(dict.fromkeys(filter(None, map(_name_of, hosts))))


def _name_of(host: str) -> x509.GeneralName | None:
    try:
        address = ipaddress.ip_address(host.partition("%")[0])  # A certificate has no room for an IPv6 zone.
    except ValueError:
        with suppress(UnicodeError):
            return x509.DNSName(host.encode("idna").decode())
        return None
    return None if address.is_unspecified else x509.IPAddress(address)


def write_certificate_set(folder: Path, hosts: Iterable[str] = (), now: datetime | None = None) -> None:
    """Write a CA's certificate, and a certificate and key for each side: all or, after an OSError, none.

    The CA's key is not kept, so nobody can make a further certificate that the set trusts.
    """
    files, authority = TlsSettings(folder=str(folder)), _Authority(now or datetime.now(UTC))
    names = [*_LOOPBACK_NAMES, *hosts]
    contents = {files.ca_file: authority.own_certificate()}
    for side in BOTH_SIDES:
        key = ec.generate_private_key(ec.SECP256R1())
        contents[files.certificate_of(side)] = authority.issue(str(side), key, [*names, str(side)])
        contents[files.key_of(side)] = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    write_new_files(contents, private=[files.key_of(side) for side in BOTH_SIDES])


class _Authority:
    def __init__(self, now: datetime) -> None:
        self._now = now
        self._key = ec.generate_private_key(ec.SECP256R1())
        # With equal names, a certificate of another set would be reported as forged, not as unknown.
        self._name = f"test CA {secrets.token_hex(4)}"

    def own_certificate(self) -> bytes:
        return self._sign(self._draft(self._name, self._key, is_ca=True))

    def issue(self, name: str, key: ec.EllipticCurvePrivateKey, hosts: Iterable[str]) -> bytes:
        return self._sign(
            self._draft(name, key, is_ca=False)
            .add_extension(x509.SubjectAlternativeName(names_of_hosts(hosts)), critical=False)
            .add_extension(x509.ExtendedKeyUsage(BOTH_USES), critical=False)
        )

    def _draft(self, name: str, key: ec.EllipticCurvePrivateKey, *, is_ca: bool) -> x509.CertificateBuilder:
        usage = x509.KeyUsage(
            digital_signature=True,
            key_cert_sign=is_ca,
            crl_sign=is_ca,
            content_commitment=False,
            key_encipherment=False,
            data_encipherment=False,
            key_agreement=False,
            encipher_only=False,
            decipher_only=False,
        )
        signer = x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.public_key())
        return (
            x509.CertificateBuilder()
            .subject_name(_subject(name))
            .issuer_name(_subject(self._name))
            .public_key(key.public_key())
            .serial_number(x509.random_serial_number())
            .not_valid_before(self._now - timedelta(days=1))  # The partner's clock may be behind.
            .not_valid_after(self._now + timedelta(days=DAYS_VALID))
            .add_extension(x509.BasicConstraints(ca=is_ca, path_length=None), critical=True)
            .add_extension(usage, critical=True)
            .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
            .add_extension(signer, critical=False)
        )

    def _sign(self, draft: x509.CertificateBuilder) -> bytes:
        return draft.sign(self._key, hashes.SHA256()).public_bytes(Encoding.PEM)


def _subject(name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, f"efes-sim {name}")])
