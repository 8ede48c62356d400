"""The notices of a socket, which a flood of failed connections must not turn into a flood of lines."""

from collections import Counter
from functools import partial

from efes_sim.runtime.transports.receive_buffer import ReceiveBuffer
from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.scp_end import should_log_count


class Notices:
    def __init__(self) -> None:
        self._counts: Counter[tuple[str, str]] = Counter()

    def tell(
        self, buffer: ReceiveBuffer, end: PdiEnd, name: str, cause: str, text: str, setting: str | None = None
    ) -> None:
        """Trace a notice, but ever more seldom if its cause comes again and again."""
        self._counts[name, cause] += 1
        if should_log_count(count := self._counts[name, cause]):
            counted = f"{text} ({count} times)" if count > 1 else text
            buffer.add(None, 0, partial(end.diagnose, name, counted, setting=setting))
