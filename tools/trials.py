"""Tries named programs side by side, and prints a row for each. The tools for seeded defects share this."""

import argparse
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from multiprocessing import get_context
from typing import NamedTuple

from tests import partner_c


class Row(NamedTuple):
    name: str
    is_good: bool
    verdict: str
    detail: str


def make_parser(description: str | None, examples: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("patterns", nargs="*", default=["*"], help=f"only these, such as {examples}")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    return parser


def try_all(
    parser: argparse.ArgumentParser,
    options: argparse.Namespace,
    known: Sequence[str],
    try_one: Callable[[str], Row],
) -> list[Row]:
    """Try the known names that match the patterns."""
    names = [name for name in known if any(fnmatch(name, pattern) for pattern in options.patterns)]
    if not names:
        parser.error(f"nothing matches. Choose from: {', '.join(known)}")
    if partner_c.COMPILER is None:
        parser.error("this needs a C compiler, as `cc`, on a POSIX system")
    rows = []
    with ProcessPoolExecutor(options.jobs, get_context("spawn")) as pool:
        for row in pool.map(try_one, names):
            print(f"{row.name:<{max(map(len, names))}}  {row.verdict:<11}  {row.detail}", flush=True)
            rows.append(row)
    return rows
