"""With all repairs on, a campaign on the passing loop must find nothing: python -m tools.soak"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing import get_context

from efes_sim.base.process import collect_less_often
from efes_sim.testbench.campaign import (
    Campaign,
    RunSummary,
    Summary,
    campaign_from_data,
    load_campaign,
    run_one,
    shrink,
)


@cache
def passing_loop(baseline: int) -> Campaign:
    data = load_campaign("bundled:campaigns/passing_loop.yaml").to_data()
    for element in data["station"]["elements"].values():
        element["baseline"] = baseline
    return campaign_from_data(data)


def _run(baseline: int, seed: int, number: int) -> RunSummary:
    return run_one(passing_loop(baseline), seed, number)


def soak(baseline: int, runs: int, seed: int, jobs: int) -> Summary:
    summary = Summary()
    with ProcessPoolExecutor(jobs, get_context("spawn"), collect_less_often) as pool:
        for result in pool.map(partial(_run, baseline, seed), range(runs), chunksize=10):
            if not result.passed and result.cause not in summary.causes:
                print(shrink(passing_loop(baseline), seed, result).yaml, flush=True)
            summary.add(result)
    return summary


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10_000, help="in each baseline")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--baseline", type=int, choices=(3, 4), help="the default is both")
    options = parser.parse_args(arguments)
    failed = 0
    for baseline in [options.baseline] if options.baseline else [3, 4]:
        summary = soak(baseline, options.runs, options.seed, options.jobs)
        print(f"Baseline {baseline}: {summary.runs} runs, {summary.failed} failed", flush=True)
        failed += summary.failed
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
