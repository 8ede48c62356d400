"""The trace as server-sent events, and the latest records for a listener that comes late."""

from collections import deque
from collections.abc import Callable, Collection, Iterable

import trio
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from efes_sim.base.trace import Record, Trace
from efes_sim.control.web.http import HEADERS, encode

# Room for the burst of a large station that boots all at once.
MAX_BACKLOG = 100_000
_RECORDS_PER_WRITE = 200
_SECONDS_BETWEEN_SIGNS_OF_LIFE = 15


class EventStream(StreamingResponse):
    """The station only appends to a backlog. A listener that lets it fill up is hung up on."""

    def __init__(
        self,
        trace: Trace,
        elements: Collection[str],
        hang_up: Callable[[], None],
        past: Callable[[], Iterable[Record]],
    ) -> None:
        super().__init__((), headers=HEADERS, media_type="text/event-stream")
        self._trace = trace
        self._elements = elements
        self._hang_up = hang_up
        self._past = past
        self._backlog: deque[Record] = deque()
        self._news = trio.Event()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # Before the headers leave, so that a client which has them misses nothing.
        self._trace.listen(self._take)
        for record in self._past():
            self._take(record)
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._trace.forget(self._take)

    def _take(self, record: Record) -> None:
        if self._elements and not self._is_wanted(record):
            return
        if len(self._backlog) < MAX_BACKLOG:
            self._backlog.append(record)
            self._news.set()
        else:
            self._trace.forget(self._take)
            self._hang_up()

    def _is_wanted(self, record: Record) -> bool:
        return record.element in self._elements or record.data.get("part") in self._elements

    async def _next_chunk(self) -> str:
        if not self._backlog:
            self._news = trio.Event()
            with trio.move_on_after(_SECONDS_BETWEEN_SIGNS_OF_LIFE):
                await self._news.wait()
        records = [self._backlog.popleft() for _ in range(min(len(self._backlog), _RECORDS_PER_WRITE))]
        return "".join(f"data: {encode(record.to_json())}\n\n" for record in records) or ":\n\n"

    async def stream_response(self, send: Send) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        chunk = "retry: 1000\n\n"
        while True:
            await send({"type": "http.response.body", "body": chunk.encode(), "more_body": True})
            chunk = await self._next_chunk()


MAX_RECORDS = 5000
MAX_FINDINGS = 1000
# Heartbeats would push all else out.
_UNKEPT = ("frame", "sent")


class RecentRecords:
    def __init__(self, trace: Trace) -> None:
        self._latest: deque[Record] = deque()
        self._older_findings: deque[Record] = deque(maxlen=MAX_FINDINGS)
        trace.listen(self._take)

    def records(self) -> list[Record]:
        return [*self._older_findings, *self._latest]

    def _take(self, record: Record) -> None:
        if record.kind in _UNKEPT:
            return
        self._latest.append(record)
        if len(self._latest) > MAX_RECORDS and (old := self._latest.popleft()).kind == "finding":
            self._older_findings.append(old)
