"""Runs the tests without a mutant, to learn which lines each one reaches and how long it takes."""

import inspect
import sys
import time
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import coverage
import pytest

from tools.mutation.mutants import Mutant

PYTEST_OPTIONS = ["-q", "--no-header", "--assert=plain", "-p", "no:cacheprovider"]
_AT_IMPORT = ""


@dataclass
class Survey:
    seconds: dict[str, float] = field(default_factory=dict)
    """The processor time of each test that has passed."""
    reached: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    """For each file and line, the tests that run it."""

    def runs_at_import(self, mutant: Mutant) -> bool:
        return not mutant.function or _AT_IMPORT in self._reaching(mutant)

    def tests_for(self, mutant: Mutant) -> list[str]:
        """Return the tests that can notice a mutant, the fastest first.

        What runs at import, such as a table, may matter to every test that uses the mutant's package,
        and to those that only look at it, and so reach no line.
        """
        tests = self._reaching(mutant)
        if self.runs_at_import(mutant):
            for path, lines in self.reached.items():
                if Path(path).parent == Path(mutant.path).parent:
                    tests.update(*lines.values())
            tests |= self._reaching_nothing
        return sorted(tests & self.seconds.keys(), key=self.seconds.get)

    @cached_property
    def _reaching_nothing(self) -> set[str]:
        return set(self.seconds).difference(
            *(tests for lines in self.reached.values() for tests in lines.values())
        )

    def _reaching(self, mutant: Mutant) -> set[str]:
        lines = self.reached.get(mutant.path, {})
        return {test for line in mutant.statement for test in lines.get(str(line), ())}


class _Recorder:
    """The pytest plugin that makes a survey."""

    def __init__(self, measurement: coverage.Coverage) -> None:
        self.seconds: dict[str, float] = {}
        self._measurement = measurement

    def pytest_collection_modifyitems(self, items) -> None:
        items[:] = [each for each in items if not inspect.iscoroutinefunction(each.obj)]

    def pytest_runtestloop(self) -> None:
        sys.addaudithook(_skip_other_processes)

    def pytest_runtest_logstart(self, nodeid) -> None:
        self._measurement.switch_context(nodeid)
        self._started = time.process_time()

    def pytest_runtest_logreport(self, report) -> None:
        if report.when == "call" and report.passed:
            self.seconds[report.nodeid] = time.process_time() - self._started


def _skip_other_processes(event: str, arguments: tuple) -> None:
    if event == "subprocess.Popen":
        pytest.skip("another process would not see the mutant")


def take_survey(tests: list[str], files: list[str]) -> Survey | None:
    """Return None if a test fails. Call it in a process of its own, since it imports the simulator."""
    measurement = coverage.Coverage(data_file=None, config_file=False, include=files)
    measurement.set_option("run:core", "ctrace")  # The default of newer Pythons knows no contexts.
    recorder = _Recorder(measurement)
    with measurement.collect():
        if pytest.main([*PYTEST_OPTIONS, "-x", *tests], [recorder]) != pytest.ExitCode.OK:
            return None
    data = measurement.get_data()
    reached = {}
    for path in files:
        reached[path] = {}
        for line, contexts in data.contexts_by_lineno(str(Path(path).absolute())).items():
            reached[path][str(line)] = [sys.intern(each) for each in contexts]
    return Survey(recorder.seconds, reached)
