"""Reads the certificates of one side, and sets up TLS 1.3 with them.

Eu.SCI.192 leaves the parameters of TLS to a document that we do not have, so these are our own.
"""

import os
import ssl
from pathlib import Path
from typing import NoReturn

from efes_sim.base.files import InputError, printable
from efes_sim.base.shell import command_line
from efes_sim.base.sides import Side
from efes_sim.station.config.tls import TlsSettings

KEY_LOG_VARIABLE = "EFES_TLS_KEY_LOG"

_STARTS_OF_A_KEY_LOG = (b"# TLS secrets", b"# SSL/TLS secrets", b"CLIENT_", b"SERVER_", b"EXPORTER_")
# The last one is for a key of another algorithm.
_WRONG_KEY = ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED")
_VERIFY_MODES = {"required": ssl.CERT_REQUIRED, "optional": ssl.CERT_OPTIONAL, "off": ssl.CERT_NONE}


def tls_context(settings: TlsSettings, side: Side, *, is_server: bool) -> ssl.SSLContext:
    """Read only the files that this side needs in this role. Raises InputError if one is unusable."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if is_server else ssl.PROTOCOL_TLS_CLIENT)
    context.minimum_version = context.maximum_version = ssl.TLSVersion.TLSv1_3
    # So that `ca` can hold an intermediate CA, or the partner's own certificate.
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    if is_server:
        context.verify_mode = _VERIFY_MODES[settings.client_certificate]
        context.num_tickets = 0  # eulynx-live's client takes a session ticket for a closed channel.
    if context.verify_mode is not ssl.CERT_NONE:
        _load_certificates(context, settings.ca_file, "ca", settings)
    if is_server or _client_shows_certificate(settings, side):
        _load_identity(context, settings, side)
    if key_log := os.environ.get(KEY_LOG_VARIABLE):
        _log_keys(context, Path(key_log))
    return context


def _client_shows_certificate(settings: TlsSettings, side: Side) -> bool:
    if settings.client_certificate == "optional":
        return bool(getattr(settings, f"{side}_certificate")) or os.path.lexists(
            settings.certificate_of(side)
        )
    return settings.client_certificate == "required"


def _load_certificates(context: ssl.SSLContext, path: Path, key: str, settings: TlsSettings) -> None:
    _check_readable(path, key, settings)
    try:
        context.load_verify_locations(path)
    except OSError:
        _refuse(f"{path} holds no certificate in PEM", f"Convert it to PEM, or change link.tls.{key}.")


def _load_identity(context: ssl.SSLContext, settings: TlsSettings, side: Side) -> None:
    certificate, key = settings.certificate_of(side), settings.key_of(side)
    # OpenSSL has one error for both files, so the certificate is first tried alone.
    _load_certificates(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), certificate, f"{side}_certificate", settings)
    _check_readable(key, f"{side}_key", settings)

    def refuse_password() -> NoReturn:
        way_out = (
            f"Make a copy without one (openssl pkey -in OLD -out NEW), and name it in link.tls.{side}_key."
        )
        _refuse(f"the key {key} has a password", way_out)

    try:
        context.load_cert_chain(certificate, key, refuse_password)
    except OSError as error:
        reason = getattr(error, "reason", None) or ""
        if reason in _WRONG_KEY:
            problem = f"the key {key} does not fit the certificate {certificate}"
            _refuse(problem, f"Name the key of that certificate in link.tls.{side}_key.")
        if reason.endswith(("TOO_SMALL", "TOO_WEAK")):
            problem = f"the certificate {certificate} has a key or a signature that is too weak"
            _refuse(problem, f"Name a stronger one in link.tls.{side}_certificate.")
        _refuse(f"{key} holds no private key in PEM", f"Convert it to PEM, or change link.tls.{side}_key.")


def _check_readable(path: Path, key: str, settings: TlsSettings) -> None:
    way_out = f"Check the file, or change link.tls.{key}."
    try:
        if path.exists() and not path.is_file():  # To open a pipe would wait for ever.
            _refuse(f"{path} is not a file", way_out)
        path.open("rb").close()
    except OSError as error:
        if isinstance(error, FileNotFoundError) and not any(map(os.path.lexists, settings.files)):
            command = command_line("certificates", Path(settings.folder))
            way_out = f"Name your own files under link.tls, or make a set for tests: {command}"
        _refuse(f"cannot read {path}: {error.strerror}", way_out)


def _log_keys(context: ssl.SSLContext, path: Path) -> None:
    way_out = f"Set {KEY_LOG_VARIABLE} to a new file, or unset it."
    try:
        if path.exists() and not (path.is_file() and _is_key_log(path)):
            _refuse(f"{path} is not a key log, so it is kept", way_out)
        os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600))
        context.keylog_filename = str(path)
    except OSError as error:
        _refuse(f"cannot write the key log {path}: {error.strerror}", way_out)


def _is_key_log(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(32)
    return not start or start.startswith(_STARTS_OF_A_KEY_LOG)


def _refuse(problem: str, way_out: str) -> NoReturn:
    raise InputError(f"{printable(f'cannot use TLS: {problem}')}\n{printable(way_out)}") from None
