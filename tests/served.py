"""`serve` as a process, with a client of its control API."""

from contextlib import contextmanager

from tests.cli.test_http import client_of, url_of
from tests.helpers import running


@contextmanager
def served_with_http(station, *options):
    """The server has a `client` and a `url`. At the end it gets SIGTERM, so that it closes its files."""
    with running("serve", station, "--http", "0", *options) as server:
        ready = server.wait_for("ready")
        server.url = url_of(ready)
        with client_of(ready) as server.client:
            yield server
        server.process.terminate()
        server.wait()


def play(server, *steps):
    answer = server.client.post("steps", json=steps)
    assert answer.status_code == 200, answer.text
