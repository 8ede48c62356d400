"""Says why a connection has ended without RaSTA, as after a failed handshake, and what would mend it."""

import ssl
from contextlib import suppress
from typing import NamedTuple

from efes_protocol.scp.rasta import StreamSplitter
from efes_sim.base.sides import Side
from efes_sim.runtime.transports import tcp_stream
from efes_sim.runtime.transports.tcp_stream import Stream
from efes_sim.runtime.transports.tls_session import TlsSession
from efes_sim.station.config.tls import TlsSettings, checked_host

# OpenSSL's X509_V_ERR numbers.
_UNKNOWN_CA = (2, 7, 18, 19, 20, 21)
_NOT_YET_VALID = 9
_EXPIRED = 10
_WRONG_NAME = (62, 64)

_OLDER_VERSION = ("UNSUPPORTED_PROTOCOL", "PROTOCOL_VERSION", "VERSION_TOO_LOW", "WRONG_SSL_VERSION")
_NEW_SET = "`efes-sim certificates DIR` makes a new set for tests"
_PERHAPS_REFUSED = "Perhaps it refuses our certificate. Its log may say why"
_PERHAPS_PLAIN = "If it speaks RaSTA without TLS, link.transport: tcp would fit"


class Failure(NamedTuple):
    cause: str
    """One of a few fixed words, by which failures are counted."""
    problem: str
    way_out: str
    is_vague: bool = False
    """Whether it shows no wrong setting. A stranger, or a partner that is not there, fails like this too."""
    setting: str | None = None
    """The setting that would certainly fit."""


def _mended_by(setting: str, cause: str, problem: str, lead: str = "") -> Failure:
    return Failure(cause, problem, f"{lead}{setting} would fit", setting=setting)


def failure_of(
    stream: Stream, settings: TlsSettings | None, side: Side, *, is_server: bool
) -> Failure | None:
    """Return what was wrong with a connection of our `side` that has ended, if anything was."""
    tls = stream.tls
    if tls is None or settings is None:
        return _without_tls(stream, is_server)
    if len(stream.opening) > 2 and not stream.partner_speaks_tls and not tls.is_established:
        return _other_protocol(stream.opening)
    if isinstance(tls.error, ssl.SSLCertVerificationError):
        return _refused_by_us(tls.error, tls, settings)
    if tls.error:
        return _by_reason(tls.error.reason or "UNKNOWN_ERROR", settings, side)
    if stream.is_hung_up or stream.has_brought_frame:
        return None
    return _silent_client(stream) if is_server else _silent_server(stream)


def _without_tls(stream: Stream, is_server: bool) -> Failure | None:
    if stream.partner_speaks_tls:
        return _mended_by("link.transport: tls", "tls", "the partner speaks TLS")
    if is_server or stream.opening:
        return None
    way_out = "If it expects TLS, link.transport: tls would fit"
    return Failure("closed", "the partner closed the connection without an answer", way_out, is_vague=True)


def _other_protocol(opening: bytes) -> Failure:
    splitter = StreamSplitter()
    splitter.feed(opening)
    if splitter.broken or any(opening[2:]):  # After its length, a frame has two reserved bytes.
        way_out = "Check which program uses this address"
        return Failure("no_tls", "the partner speaks neither TLS nor RaSTA", way_out, is_vague=True)
    return _mended_by("link.transport: tcp", "plain", "the partner speaks RaSTA without TLS")


def _timed_out(way_out: str) -> Failure:
    problem = f"the partner did not finish the TLS handshake in {tcp_stream.SECONDS_FOR_A_HANDSHAKE:g} s"
    return Failure("timeout", problem, way_out, is_vague=True)


def _silent_client(stream: Stream) -> Failure | None:
    if stream.has_timed_out:
        return _timed_out("Check that it is a TLS client")
    if stream.is_ready or not stream.opening:  # A script may only look whether the port is open.
        return None
    return Failure("closed", "the partner left during the TLS handshake", _PERHAPS_REFUSED, is_vague=True)


def _silent_server(stream: Stream) -> Failure:
    way_out = "Its log may say why" if stream.opening else _PERHAPS_PLAIN
    if stream.has_timed_out:
        return _timed_out(way_out)
    if stream.is_ready:
        return Failure("closed", "the partner left after the TLS handshake", _PERHAPS_REFUSED, is_vague=True)
    return Failure("closed", "the partner left during the TLS handshake", way_out, is_vague=True)


def _refused_by_us(error: ssl.SSLCertVerificationError, tls: TlsSession, settings: TlsSettings) -> Failure:
    code = error.verify_code
    if code in _UNKNOWN_CA:
        problem = f"the partner's certificate is from a CA that is not in {settings.ca_file}"
        return Failure("unknown_ca", problem, "Name the certificate of the partner's CA in link.tls.ca")
    if code == _EXPIRED:
        problem = "the partner's certificate, or that of its CA, has expired"
        return Failure("expired", problem, f"Give the partner a new one: {_NEW_SET}")
    if code == _NOT_YET_VALID:
        problem = "the partner's certificate, or that of its CA, is not valid yet"
        return Failure("not_yet_valid", problem, "Check the clocks of both hosts")
    if code in _WRONG_NAME:
        return _wrong_name(tls)
    problem = f"the partner's certificate cannot be used ({error.verify_message})"
    return Failure("bad_certificate", problem, f"Give the partner another one: {_NEW_SET}")


def _wrong_name(tls: TlsSession) -> Failure:
    problem = f"the partner's certificate is not for {tls.server_name}"
    for name in tls.names_of_partner():
        with suppress(ValueError):
            return _mended_by(f"link.tls.server_name: {checked_host(name)}", "wrong_name", problem)
    return Failure("wrong_name", problem, "Set link.tls.server_name to a name that it holds")


def _by_reason(reason: str, settings: TlsSettings, side: Side) -> Failure:
    """Explain OpenSSL's code. One with ALERT in it is what the partner has told us."""
    if reason == "PEER_DID_NOT_RETURN_A_CERTIFICATE":
        problem = "the partner has shown no client certificate"
        return _mended_by(
            "link.tls.client_certificate: optional", "no_certificate", problem, "Give it one, or "
        )
    if reason.endswith("CERTIFICATE_REQUIRED"):
        problem = "the partner demands a client certificate, and we have shown none"
        return _mended_by("link.tls.client_certificate: required", "certificate_required", problem)
    if reason.endswith(_OLDER_VERSION):
        return Failure("version", "the partner speaks only an older version of TLS", "Set it to TLS 1.3")
    words = reason.rpartition("ALERT_")[2].replace("_", " ").lower()
    if "ALERT" in reason and ("CERTIFICATE" in reason or reason.endswith(("UNKNOWN_CA", "ACCESS_DENIED"))):
        return _refused_by_partner(words, settings, side)
    if reason.endswith(("NO_SHARED_CIPHER", "HANDSHAKE_FAILURE", "INSUFFICIENT_SECURITY")):
        way_out = "Let it use TLS 1.3 with TLS_AES_256_GCM_SHA384, and check which certificates it demands"
        return Failure("no_agreement", f"we and the partner cannot agree on TLS settings ({words})", way_out)
    return Failure("other", f"TLS has failed ({words})", "The partner's log may say why", is_vague=True)


def _refused_by_partner(words: str, settings: TlsSettings, side: Side) -> Failure:
    refuses = f"the partner refuses our certificate {settings.certificate_of(side)}"
    other = f"name another in link.tls.{side}_certificate"
    if words == "unknown ca":
        return Failure("our_ca", f"{refuses}: it does not know the CA", f"Let it trust our CA, or {other}")
    if words == "certificate expired":
        return Failure(
            "ours_expired", f"{refuses}: it has expired", f"Check the clocks, or {other}. {_NEW_SET}"
        )
    return Failure("ours_refused", f"{refuses} ({words})", f"Check which name and CA it expects, or {other}")
