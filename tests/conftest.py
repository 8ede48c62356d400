"""Fixtures and settings shared by all tests."""

import json
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

REPOSITORY = Path(__file__).resolve().parent.parent
REFERENCE = Path(os.environ.get("EFES_REFERENCE") or REPOSITORY.parent / "shared")

# A shell's background job ignores Ctrl-C and hands that on, but some tests send it to their programs.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def reference():
    """A function that finds a file of the reference data, or skips the test without it."""

    def find(relative_path):
        path = REFERENCE / relative_path
        if not path.exists():
            pytest.skip(f"no {relative_path} in {REFERENCE}; set EFES_REFERENCE to the reference folder")
        return path

    return find


@pytest.fixture(scope="session")
def vectors(reference):
    """A function that reads a file of reference vectors. There may be any number of them."""

    def read(name):
        lines = reference(f"vectors/{name}.jsonl").read_text("utf-8").split("\n")
        return [json.loads(line) for line in lines if line.strip()]

    return read
