"""Runs `serve` or `interlocking` on free loopback ports, and calls its control API."""

import json
import re
import subprocess
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any

from tools.promises.versions import EFES_SIM, CommandError, Version

API = "/api/v1"
FREE_PORT = {"endpoint": "tcp://127.0.0.1:0"}

# In seconds, and generous for a busy machine.
_PATIENCE = 60


@dataclass(frozen=True)
class Answer:
    """An answer of the control API. The `data` of a stream is its first `transition` event."""

    status: int
    media_type: str
    data: Any


@dataclass(frozen=True)
class Server:
    """A running station, known by its `ready` line."""

    version: Version
    ready: str

    @property
    def endpoint(self) -> str:
        return self._announced(r"listening on (tcp://127\.0\.0\.1:\d+)")

    def play(self, *steps: object) -> None:
        answer = self.request("POST", f"{API}/steps", steps)
        if answer.status != 200:
            what = f"POST {API}/steps answers {answer.status}, not 200"
            raise CommandError(self.version, what, str(answer.data))

    def request(self, method: str, path: str, body: object = None) -> Answer:
        port = int(self._announced(r"http://127\.0\.0\.1:(\d+)"))
        try:
            with closing(HTTPConnection("127.0.0.1", port, timeout=_PATIENCE)) as connection:
                connection.request(method, path, None if body is None else json.dumps(body))
                with connection.getresponse() as response:
                    media_type = response.headers.get_content_type()
                    if media_type == "text/event-stream":
                        data = _first_transition(response)
                    elif media_type == "application/json":
                        data = json.load(response)
                    else:
                        data = response.read().decode()
                    return Answer(response.status, media_type, data)
        except (OSError, HTTPException, ValueError) as error:
            raise CommandError(self.version, f"{method} {path} gives no sound answer: {error!r}") from None

    def _announced(self, pattern: str) -> str:
        if found := re.search(pattern, self.ready):
            return found[1]
        raise CommandError(self.version, f"the ready line has nothing like {pattern}", self.ready)


def _first_transition(stream: Iterable[bytes]) -> Any:
    # The two ends of a connection start in any order, so the very first event is not always of one kind.
    events = (json.loads(line.removeprefix(b"data:")) for line in stream if line.startswith(b"data:"))
    return next((event for event in events if event.get("kind") == "transition"), None)


@contextmanager
def serving(version: Version, *arguments: object) -> Iterator[Server]:
    """Run the command with `--http 0` until the block ends."""
    with tempfile.TemporaryDirectory(dir=version.folder) as folder:
        log = Path(folder, "output")
        with log.open("wb") as output:
            process = subprocess.Popen(
                version.command(*EFES_SIM, *arguments, "--http", "0", "--quiet"),
                cwd=version.folder,
                env=version.environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
            )
        try:
            ready = _ready_line(process, log)
            if ready is None:
                what = f"`efes-sim {arguments[0]}` does not get ready"
                raise CommandError(version, what, log.read_text("utf-8", "replace"))
            yield Server(version, ready)
        finally:
            process.terminate()
            try:
                process.wait(_PATIENCE)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _ready_line(process: "subprocess.Popen[bytes]", log: Path) -> str | None:
    deadline = time.monotonic() + _PATIENCE
    while process.poll() is None and time.monotonic() < deadline:
        if found := re.search(r"^ready.*\n", log.read_text("utf-8", "replace"), re.MULTILINE):
            return found[0]
        time.sleep(0.05)
    return None
