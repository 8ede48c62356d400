"""The trace as server-sent events, and the latest records for a listener that comes late."""

from collections import deque
from collections.abc import Callable, Collection, Iterable

import trio
from starlette.requests import Request
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from efes_sim.base.trace import Record, Trace
from efes_sim.base.trace.text import describe
from efes_sim.control.web.http import HEADERS, encode, query_flag
from efes_sim.station.simulation import Simulation

# Room for the burst of a large station that boots all at once.
MAX_BACKLOG = 100_000
_RECORDS_PER_WRITE = 200
_SECONDS_BETWEEN_SIGNS_OF_LIFE = 15
# Descriptions are for people, who can wait this long. The station first finishes its exchange of telegrams.
_SECONDS_TO_GATHER = 0.03

# What is kept for a listener that comes late.
MAX_RECORDS = 5000
MAX_FINDINGS = 1000
# Heartbeats would push all else out.
_UNKEPT = ("frame", "sent", "position")
_KEPT_LONGER = ("finding", "violation")


class EventStream(StreamingResponse):
    """The response that sends records to one client for as long as it listens.

    The station never waits for it, but only appends to a backlog. A client that lets the backlog fill up is
    disconnected.
    """

    def __init__(
        self,
        simulation: Simulation,
        elements: Collection[str],
        hang_up: Callable[[], None],
        past: Callable[[], Iterable[Record]],
    ) -> None:
        super().__init__((), headers=HEADERS, media_type="text/event-stream")
        self._trace = simulation.trace
        self._station = simulation.station
        self._elements = elements
        self._hang_up = hang_up
        self._past = past
        self._backlog: deque[Record] = deque()
        self._news = trio.Event()
        self._with_descriptions = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._with_descriptions = query_flag(Request(scope), "describe")
        # Before the headers leave, so that a client which has them misses nothing.
        self._trace.listen(self._on_record)
        for record in self._past():
            self._on_record(record)
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._trace.forget(self._on_record)

    def _on_record(self, record: Record) -> None:
        if self._elements and not self._is_wanted(record):
            return
        if len(self._backlog) < MAX_BACKLOG:
            self._backlog.append(record)
            self._news.set()
        else:
            self._trace.forget(self._on_record)
            self._hang_up()

    def _is_wanted(self, record: Record) -> bool:
        return record.element in self._elements or record.data.get("part") in self._elements

    async def _next_chunk(self) -> str:
        if not self._backlog:
            self._news = trio.Event()
            with trio.move_on_after(_SECONDS_BETWEEN_SIGNS_OF_LIFE):
                await self._news.wait()
            if self._with_descriptions:
                await trio.sleep(_SECONDS_TO_GATHER)
        records = [self._backlog.popleft() for _ in range(min(len(self._backlog), _RECORDS_PER_WRITE))]
        if not records:
            return ":\n\n"  # A comment, as a sign of life.
        return "".join(map(self._event, records))

    def _event(self, record: Record) -> str:
        data = record.to_json()
        if self._with_descriptions and (description := describe(record, self._station)):
            data["description"] = {
                "caption": description.caption,
                "meaning": description.meaning,
                "style": description.style,
                "source": description.source,
                "target": description.target,
            }
        return f"data: {encode(data)}\n\n"

    async def stream_response(self, send: Send) -> None:
        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        chunk = "retry: 1000\n\n"
        while True:
            await send({"type": "http.response.body", "body": chunk.encode(), "more_body": True})
            chunk = await self._next_chunk()


class RecentRecords:
    """The latest records of a trace, and the findings and violations that came before them."""

    def __init__(self, trace: Trace) -> None:
        self._latest: deque[Record] = deque()
        self._older_findings: deque[Record] = deque(maxlen=MAX_FINDINGS)
        trace.listen(self._on_record)

    def records(self) -> list[Record]:
        return [*self._older_findings, *self._latest]

    def _on_record(self, record: Record) -> None:
        if record.kind in _UNKEPT:
            return
        self._latest.append(record)
        if len(self._latest) > MAX_RECORDS:
            oldest = self._latest.popleft()
            if oldest.kind in _KEPT_LONGER:
                self._older_findings.append(oldest)
