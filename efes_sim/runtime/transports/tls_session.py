"""TLS on one connection, with no I/O: bytes go in, and bytes come out.

Trio's SSLStream can only send by waiting, and our ends send without waiting.
"""

import ssl
from contextlib import suppress

_RECORD_SIZE = 16 * 1024


class TlsSession:
    """A client gives the `server_name` that it expects. After each call, send what `take_output` returns."""

    def __init__(self, context: ssl.SSLContext, server_name: str | None = None) -> None:
        self.server_name = server_name
        self.is_established = False
        self.has_answered = False
        """Whether a server has had a whole ClientHello."""
        self.is_over = False
        self.error: ssl.SSLError | None = None
        self._input, self._output = ssl.MemoryBIO(), ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._input, self._output, server_name is None, server_name)

    def decrypt(self, data: bytes) -> bytes:
        """Go on with the handshake, and return the plain bytes that `data` completes."""
        plain = bytearray()
        self._input.write(data)
        try:
            if not self.is_established:
                self._tls.do_handshake()
                self.is_established = True
            while chunk := self._tls.read(_RECORD_SIZE):
                plain += chunk
            self.is_over = True
        except ssl.SSLWantReadError:
            self.has_answered |= self._output.pending > 0
        except ssl.SSLZeroReturnError:
            self.is_over = True
        except ssl.SSLError as error:
            self.is_over, self.error = True, error
        return bytes(plain)

    def encrypt(self, frame: bytes) -> None:
        with suppress(ssl.SSLError):  # The reader ends the connection, and names the cause.
            self._tls.write(frame)

    def close(self) -> None:
        """Send close_notify, without waiting for the partner's."""
        if self.is_established and not self.error:
            with suppress(ssl.SSLError):
                self._tls.unwrap()

    def take_output(self) -> bytes:
        return self._output.read()

    def describe(self) -> str:
        """Return what the handshake has agreed on."""
        suite, *_ = self._tls.cipher() or ("no cipher suite",)
        shown = "a trusted certificate" if self._tls.getpeercert() else "no certificate"
        return f"{self._tls.version()} with {suite}; the partner has shown {shown}"

    def names_of_partner(self) -> list[str]:
        """Return the names in a certificate that was refused, if this Python tells. They are unchecked."""
        with suppress(AttributeError, TypeError, IndexError, ValueError, ssl.SSLError):
            # No public call gives the decoded certificate after a failed handshake.
            certificate = self._tls._sslobj.get_unverified_chain()[0].get_info()  # type: ignore[attr-defined]
            entries = certificate.get("subjectAltName", ())
            return [name.strip() for kind, name in entries if kind in ("DNS", "IP Address")]
        return []
