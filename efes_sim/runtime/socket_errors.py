"""The words for an error of a socket."""

import os
import socket
import sys

# Windows numbers the errors of sockets from here on, and `os.strerror` knows none of them.
_FIRST_WINSOCK_ERROR = 10_000


def socket_error_words(error: OSError) -> str:
    """Return the system's words for the error, such as "connection refused", for use within a sentence.

    They come from the error's number, since Python and asyncio add addresses to their own wording.
    """
    words = _system_words(error) or error.strerror or str(error) or "no answer"
    return words[0].lower() + words[1:].rstrip(". \r\n")


def _system_words(error: OSError) -> str | None:
    if not error.errno or isinstance(error, socket.gaierror):  # A name lookup has numbers of its own.
        return None
    if sys.platform == "win32":
        import ctypes

        if error.winerror or error.errno >= _FIRST_WINSOCK_ERROR:
            return ctypes.FormatError(error.winerror or error.errno)
    return os.strerror(error.errno)
