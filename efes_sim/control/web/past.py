"""The latest records, for a listener that comes late."""

from collections import deque

from efes_sim.base.trace import Record, Trace

MAX_RECORDS = 5000
MAX_FINDINGS = 1000
# Heartbeats would push all else out.
_UNKEPT = ("frame", "sent")


class Past:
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
