"""A measured ratio and its target."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    work: str
    value: float
    detail: str
    at_most: float | None = None
    at_least: float | None = None

    def __str__(self) -> str:
        if self.at_most is not None:
            verdict = f"{'met' if self.value <= self.at_most else 'MISSED'}: at most {self.at_most:g}"
        elif self.at_least is not None:
            verdict = f"{'met' if self.value >= self.at_least else 'MISSED'}: at least {self.at_least:g}"
        else:
            verdict = "no target"
        return f"{self.work:<44} {self.value:8.2f}  {verdict:<20} {self.detail}"


Benchmark = Callable[[], Iterable[Figure]]


def processor_time(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def best_of(rounds: int, *measurements: Callable[[], float]) -> list[float]:
    """The least of each. They take turns, so that a busy spell of the machine hits all alike."""
    results = [[measure() for measure in measurements] for _ in range(rounds)]
    return [min(column) for column in zip(*results, strict=True)]


def microseconds(seconds: float) -> str:
    return f"{seconds * 1e6:.1f} µs"
