import ctypes
import errno
import socket
import sys

import pytest

from efes_sim.runtime.socket_errors import socket_error_words


@pytest.mark.skipif(sys.platform != "linux", reason="the words are those of Linux")
@pytest.mark.parametrize(
    ("error", "words"),
    [
        (OSError(errno.ECONNREFUSED, "Connect call failed ('127.0.0.1', 1)"), "connection refused"),
        (socket.gaierror(8, "Name or service not known"), "name or service not known"),
        (OSError("Multiple exceptions"), "multiple exceptions"),
        (TimeoutError(), "no answer"),
    ],
)
def test_an_error_has_words_that_fit_into_a_sentence(error, words):
    assert socket_error_words(error) == words


# asyncio passes on only the number of a Winsock error, and gives other errors of Windows the number EINVAL.
@pytest.mark.parametrize(("number", "winerror"), [(10061, 10061), (10061, None), (errno.EINVAL, 1225)])
def test_windows_is_asked_for_the_words_of_its_own_errors(monkeypatch, number, winerror):
    error = OSError(number, "Unknown error")
    error.winerror = winerror
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(ctypes, "FormatError", lambda code: f"Refused with {code}.\r\n", raising=False)
        words = socket_error_words(error)
    assert words == f"refused with {winerror or number}"
