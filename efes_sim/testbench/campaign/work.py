"""What a worker is asked to do, wherever it runs."""

import json
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Protocol, Self

from efes_sim.base.files import InputError
from efes_sim.testbench.campaign.counterexample import Finding, document_of_run, document_without_run
from efes_sim.testbench.campaign.file import Campaign, campaign_from_data
from efes_sim.testbench.campaign.result import RunResult
from efes_sim.testbench.campaign.run_one import run_one
from efes_sim.testbench.campaign.shrink import shrink
from efes_sim.version import VERSION

# The threads of a cluster's worker share a campaign's caches, and would gain nothing by overlapping.
_ONE_AT_A_TIME = threading.Lock()


class WorkerDiedError(Exception):
    """The process ended before its task was done."""


@dataclass(frozen=True)
class Order:
    """A campaign and its seed, in a form that travels."""

    document: str
    fingerprint: str
    seed: int

    @classmethod
    def of(cls, campaign: Campaign, seed: int) -> Self:
        return cls(json.dumps(campaign.to_data()), campaign.fingerprint(), seed)


class Task(Protocol):
    def __call__(self, campaign: Campaign, seed: int, /) -> Any: ...


class Workers(Protocol):
    @property
    def count(self) -> int: ...

    def submit(self, task: Task) -> Any:
        """Returns a ticket for `result`."""

    def result(self, ticket: Any) -> Any:
        """Waits for it. Raises WorkerDiedError."""

    def finish_all(self) -> None:
        """Wait until no task is left to do. Their results are kept."""

    def close(self) -> None: ...


def perform(order: Order, task: Task) -> Any:
    with _ONE_AT_A_TIME:
        return task(_campaign_of(order), order.seed)


@lru_cache(maxsize=2)
def _campaign_of(order: Order) -> Campaign:
    campaign = campaign_from_data(json.loads(order.document))
    if campaign.fingerprint() != order.fingerprint:
        raise InputError(
            f"a worker, with efes-sim {VERSION}, does not see the same campaign\n"
            "Every worker needs the same version and the same files of invariants."
        )
    return campaign


@dataclass(frozen=True)
class Batch:
    numbers: range

    def __call__(self, campaign: Campaign, seed: int) -> list[RunResult]:
        return [run_one(campaign, seed, number) for number in self.numbers]


@dataclass(frozen=True)
class Shrink:
    result: RunResult

    def __call__(self, campaign: Campaign, seed: int) -> Finding:
        return shrink(campaign, seed, self.result)


@dataclass(frozen=True)
class WriteOut:
    """A finding that cannot be shrunk, because trying it ends the process."""

    result: RunResult
    with_steps: bool = True

    def __call__(self, campaign: Campaign, seed: int) -> Finding:
        result = self.result
        if self.with_steps:
            document = document_of_run(campaign, seed, result)
        else:
            document = document_without_run(campaign, result)
        origin = f"Run {result.number} of {campaign.name} with seed {seed}, not shrunk."
        return Finding.of(result, document, origin)
