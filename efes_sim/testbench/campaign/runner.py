"""Shares the runs out among workers, and takes their results back in the order of their numbers.

That order makes every result the same for any number of workers, and the journal a mere prefix of the runs.
"""

from collections import deque
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import Any

from efes_sim.testbench.campaign.counterexample import Counterexample
from efes_sim.testbench.campaign.file import Campaign
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.workers import Batch, SaveUnshrunk, Shrink, Task, WorkerDiedError, Workers

KILLS_ITS_WORKER = "crash: the run ends its process"

# Of one element. Enough to hide the cost of a message, and few enough to share the last ones out evenly.
_RUNS_IN_A_BATCH = 10
_BATCHES_FOR_A_WORKER = 4
_ATTEMPTS = 2


def drive(
    campaign: Campaign, seed: int, numbers: range, workers: Workers, known_causes: Collection[str]
) -> Iterator[tuple[RunSummary, Counterexample | None]]:
    """Each result, with a finding if it is the first of its cause."""
    seen = {None, *known_causes}
    size = max(1, min(_RUNS_IN_A_BATCH // len(campaign.station.elements), len(numbers) // workers.count))
    for result in _results(numbers, size, workers):
        finding = None if result.cause in seen else _finding(campaign, seed, result, workers)
        seen.add(result.cause)
        yield result, finding


def _results(numbers: range, size: int, workers: Workers) -> Iterator[RunSummary]:
    under_way: deque[tuple[Batch, Any]] = deque()
    for start in range(0, len(numbers), size):
        batch = Batch(numbers[start : start + size])
        under_way.append((batch, workers.submit(batch)))
        while len(under_way) >= _BATCHES_FOR_A_WORKER * workers.count:
            yield from _collect(*under_way.popleft(), workers)
    while under_way:
        yield from _collect(*under_way.popleft(), workers)


def _collect(batch: Batch, ticket: Any, workers: Workers) -> Iterator[RunSummary]:
    with suppress(WorkerDiedError):
        yield from workers.result(ticket)
        return
    for number in batch.numbers:
        message = "its worker died each time that the run was tried"
        results = _alone(Batch(range(number, number + 1)), workers)
        yield from results or [RunSummary(number, KILLS_ITS_WORKER, message, 0, (), ())]


def _alone(task: Task, workers: Workers) -> Any:
    """With nothing else running, so that a death is this task's doing. None if it always dies."""
    workers.finish_all()
    for _ in range(_ATTEMPTS):
        with suppress(WorkerDiedError):
            return workers.result(workers.submit(task))
    return None


def _finding(campaign: Campaign, seed: int, result: RunSummary, workers: Workers) -> Counterexample:
    finding: Counterexample | None = None
    if result.cause != KILLS_ITS_WORKER:
        try:
            finding = workers.result(workers.submit(Shrink(result)))
        except WorkerDiedError:
            finding = _alone(Shrink(result), workers)
    finding = finding or _alone(SaveUnshrunk(result), workers)
    return finding or SaveUnshrunk(result, with_steps=False)(campaign, seed)
