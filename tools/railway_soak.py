"""A correct interlocking must get no finding from campaigns on a layout: python -m tools.railway_soak"""

import argparse
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from multiprocessing import get_context
from pathlib import Path
from shlex import join

from efes_sim.base.process import collect_less_often
from efes_sim.base.sides import Side
from efes_sim.testbench.campaign import RunSummary, campaign_from_data, load_campaign
from efes_sim.testbench.campaign.counterexample import Counterexample
from efes_sim.testbench.campaign.job import CampaignJob
from efes_sim.testbench.campaign.run_one import plan_and_play
from efes_sim.testbench.campaign.workers import SaveUnshrunk, Shrink
from efes_sim.testbench.lockstep import LockstepDriver
from efes_sim.testbench.run import Driver
from tools.layouts import random_station

PARTS = ("plain", "slow", "random")
"""The passing loop; the same with a cycle of 250 ms and a delay of 50 ms; and seeded random layouts."""
RUNS_ON_A_LAYOUT = 50


@dataclass(frozen=True)
class Soak:
    """One part of the soak. A run follows from this and its number."""

    part: str
    seed: int = 0
    start: str | None = None
    """The command of an interlocking in lockstep, or None for the built-in one."""

    def job(self, number: int) -> CampaignJob:
        return _job(self, self.layout_of(number))

    def layout_of(self, number: int) -> int | None:
        """Return the seed of the run's random layout."""
        return self.seed * 1_000_000 + number // RUNS_ON_A_LAYOUT if self.part == "random" else None

    def command(self, number: int) -> str:
        options = ["--part", self.part, "--seed", str(self.seed), "--first", str(number), "--runs", "1"]
        start = ["--start", self.start] if self.start else []
        return join(["python", "-m", "tools.railway_soak", *options, *start])


@cache
def _driver(start: str | None) -> Driver:
    if start is None:
        return Driver(fail_on="warning")
    return LockstepDriver(Side.INTERLOCKING, start, tell=lambda text: None, fail_on="warning")


@lru_cache(maxsize=4)
def _job(soak: Soak, layout: int | None) -> CampaignJob:
    data = load_campaign("bundled:campaigns/railway.yaml").to_data()
    station = data["station"]
    if layout is not None:
        commands = station["interlocking"]["commands"]
        station = random_station(layout)
        station["interlocking"] = {"commands": commands} | station.get("interlocking", {})
        data |= {"name": f"random layout {layout}", "station": station, "faults": "all"}
    elif soak.part == "slow":
        station["interlocking"]["cycle"] = "250ms"
        for element in station["elements"].values():
            element["link"]["delay"] = "50ms"
    return CampaignJob.of(campaign_from_data(data), soak.seed, _driver(soak.start))


def play(soak: Soak, number: int) -> RunSummary:
    return plan_and_play(soak.job(number), number)


def _counterexample(soak: Soak, result: RunSummary, *, shrinks: bool) -> Counterexample:
    task = Shrink(result) if shrinks else SaveUnshrunk(result)
    return task(soak.job(result.number), None)


def _results(soak: Soak, numbers: range, jobs: int) -> Iterator[RunSummary]:
    if jobs == 1:
        yield from map(partial(play, soak), numbers)
        return
    with ProcessPoolExecutor(jobs, get_context("spawn"), collect_less_often) as pool:
        yield from pool.map(partial(play, soak), numbers, chunksize=10)


def run_part(soak: Soak, numbers: range, jobs: int, out: Path | None = None, *, shrinks: bool = True) -> int:
    """Play the runs, and print each distinct finding and the counts. Return the number of failed runs."""
    failed: dict[str, list[int]] = {}
    counts: Counter[str] = Counter()
    for result in _results(soak, numbers, jobs):
        if activity := result.railway:
            counts["routes set"] += sum(activity.cleared.values())
            counts["trains arrived"] += activity.trains_arrived
            counts["accidents not blamed"] += sum(activity.accidents_not_blamed.values())
        if result.cause is not None:
            if result.cause not in failed:
                _print_finding(soak, result, out, shrinks=shrinks)
            failed.setdefault(result.cause, []).append(result.number)
    total = sum(map(len, failed.values()))
    figures = "".join(f", {count} {name}" for name, count in counts.items())
    print(f"{soak.part}: {len(numbers)} runs, {total} failed{figures}", flush=True)
    for cause, runs in failed.items():
        print(f"  {cause}: {len(runs)} of them, such as {', '.join(map(str, runs[:10]))}", flush=True)
    if not counts["routes set"] and len(numbers) >= RUNS_ON_A_LAYOUT:
        print("  No route was ever set.")
        return total or 1
    return total


def _print_finding(soak: Soak, result: RunSummary, out: Path | None, *, shrinks: bool) -> None:
    print(f"{soak.part}, run {result.number}: {result.cause}\n  {result.message}")
    print(f"  Replay: {soak.command(result.number)}", flush=True)
    if out is None:
        return
    example = _counterexample(soak, result, shrinks=shrinks)
    out.mkdir(parents=True, exist_ok=True)
    file = out / f"{soak.part}_{result.number}_{example.file_name}"
    file.write_text(example.yaml, "utf-8")
    dut = ["--dut", "interlocking", "--lockstep", "--start", soak.start] if soak.start else []
    command = join(["efes-sim", "run", str(file), "--fail-on", "warning", *dut])
    print(f"  In {len(example.steps)} steps: {command}", flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000, help="in each part")
    parser.add_argument("--first", type=int, default=0, help="the number of the first run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--part", action="append", choices=PARTS, help="the default is all")
    parser.add_argument("--start", metavar="CMD", help="face this interlocking in lockstep")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write a scenario for each finding here")
    parser.add_argument("--no-shrink", action="store_true", help="write the whole run")
    options = parser.parse_args(arguments)
    numbers = range(options.first, options.first + options.runs)
    failed = 0
    with _driver(options.start):
        for part in options.part or PARTS:
            soak = Soak(part, options.seed, options.start)
            jobs = min(options.jobs, options.runs)
            failed += run_part(soak, numbers, jobs, options.out, shrinks=not options.no_shrink)
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
