"""Tries mutants against the tests, each in a forked process that ends at the first failure.

Importing the simulator and collecting the tests takes far longer than most mutants live. So it is done once,
and a fork of that process swaps the code of the changed function. Only a change that acts at import needs
a fork that imports everything afresh. No file is ever changed, so the forks can share one copy.
"""

import gc
import multiprocessing
import os
import resource
import signal
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from enum import Enum
from importlib import import_module
from importlib.machinery import SourceFileLoader
from multiprocessing.connection import wait
from pathlib import Path
from types import CodeType, FunctionType

import pytest

from tools.mutation.mutants import Mutant
from tools.mutation.survey import PYTEST_OPTIONS, Survey

FORK = multiprocessing.get_context("fork")

# A test hangs if it takes this many times its usual processor time, and some seconds more.
_HANG_FACTOR = 3
_HANG_SECONDS = 3
_IMPORT_SECONDS = 30
_BLOCKED_SECONDS = 600
_MOST_BYTES = 4 << 30


class Outcome(Enum):
    """The values are exit codes. Any other one is an error of this tool, and never counts as a kill."""

    SURVIVED = 70
    KILLED = 71
    HUNG = 72


# A busy machine can use up the time on the clock, so only the limit on processor time is a kill.
_AFTER_SIGNAL = {signal.SIGPROF: Outcome.HUNG, signal.SIGALRM: Outcome.SURVIVED}


class _Trial:
    """The pytest plugin in the process of one mutant."""

    def __init__(self, tests: list[str], seconds: dict[str, float]) -> None:
        self.tests = tests
        self._seconds = seconds
        self._running = FORK.RawValue("i", 0)

    @property
    def last_test(self) -> str:
        return self.tests[self._running.value]

    def run(self, items: dict[str, pytest.Item]) -> None:
        chosen = [(number, items[test]) for number, test in enumerate(self.tests) if test in items]
        for number, item in chosen:
            self._running.value = number
            _limit_time(_HANG_FACTOR * self._seconds[item.nodeid] + _HANG_SECONDS)
            item.ihook.pytest_runtest_protocol(item=item, nextitem=None)

    def pytest_runtestloop(self, session) -> bool:
        self.run({item.nodeid: item for item in session.items})
        return True

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call) -> None:
        if call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            os._exit(Outcome.KILLED.value)


def _limit_time(processor_seconds: float) -> None:
    """The signals end the process. Processor time does not depend on how busy the machine is."""
    signal.setitimer(signal.ITIMER_PROF, processor_seconds)
    signal.alarm(_BLOCKED_SECONDS)


def _functions_in(code: CodeType) -> Iterator[CodeType]:
    for each in code.co_consts:
        if isinstance(each, CodeType):
            if not each.co_name.startswith("<"):
                yield each
            yield from _functions_in(each)


def _swaps(mutant: Mutant) -> dict[CodeType, CodeType]:
    """Return the new code for each function of the mutant's file."""
    before, after = mutant.compiled()
    return dict(zip(_functions_in(before), _functions_in(after), strict=True))


class Trials:
    """Tries mutants, and tells `on_outcome` of each, with the last test that has run.

    The working directory is the copy of the checkout.
    """

    def __init__(self, survey: Survey, jobs: int, on_outcome: Callable[[Mutant, Outcome, str], None]) -> None:
        self._survey = survey
        self._jobs = jobs
        self._on_outcome = on_outcome
        self._killers: dict[str, list[str]] = defaultdict(list)
        self._to_swap: list[Mutant] = []

    def run(self, mutants: list[Mutant]) -> None:
        """Try them all. This process must not have imported the simulator yet."""
        to_import = []
        for mutant in mutants:
            if not self._survey.tests_for(mutant):
                self._on_outcome(mutant, Outcome.SURVIVED, "")
            elif self._can_be_swapped_in(mutant):
                self._to_swap.append(mutant)
            else:
                to_import.append(mutant)
        self._fork_for_each(to_import, _import_and_test)
        if self._to_swap:
            files = sorted({_file_of(test) for test in self._survey.seconds})
            if pytest.main([*PYTEST_OPTIONS, "-s", "-qq", *files], [self]) != pytest.ExitCode.OK:
                raise RuntimeError("pytest has ended early")

    def _can_be_swapped_in(self, mutant: Mutant) -> bool:
        if self._survey.runs_at_import(mutant):
            return False
        return all(old.co_freevars == new.co_freevars for old, new in _swaps(mutant).items())

    def pytest_runtestloop(self, session) -> bool:
        items = {item.nodeid: item for item in session.items}
        for path in {mutant.path for mutant in self._to_swap}:
            # A module that is imported late would keep its own code.
            import_module(".".join(Path(path).with_suffix("").parts).removesuffix(".__init__"))
        functions = defaultdict(list)
        for each in gc.get_objects():
            if type(each) is FunctionType:
                functions[each.__code__.co_filename].append(each)
        gc.freeze()  # Or the first collection in each fork would copy all memory.

        def swap_and_test(mutant: Mutant, trial: _Trial) -> None:
            swaps = _swaps(mutant)
            for function in functions[os.path.realpath(mutant.path)]:
                function.__code__ = swaps.get(function.__code__, function.__code__)
            session.config.pluginmanager.register(trial)
            trial.run(items)

        self._fork_for_each(self._to_swap, swap_and_test)
        return True

    def _fork_for_each(self, mutants: list[Mutant], test: Callable[[Mutant, _Trial], None]) -> None:
        waiting, running = mutants[::-1], {}
        while waiting or running:
            while waiting and len(running) < self._jobs:
                mutant = waiting.pop()
                trial = _Trial(self._likely_killers_first(mutant), self._survey.seconds)
                process = FORK.Process(target=_in_fork, args=(test, mutant, trial), daemon=True)
                process.start()
                running[process.sentinel] = process, mutant, trial
            for sentinel in wait(list(running)):
                process, mutant, trial = running.pop(sentinel)
                process.join()
                outcome = _AFTER_SIGNAL.get(-process.exitcode) or Outcome(process.exitcode)
                if outcome is Outcome.KILLED:
                    self._killers[mutant.path].append(trial.last_test)
                self._on_outcome(mutant, outcome, trial.last_test)

    def _likely_killers_first(self, mutant: Mutant) -> list[str]:
        """A test that has just killed a mutant often kills its neighbours too."""
        recency = {test: number for number, test in enumerate(self._killers[mutant.path], start=1)}
        return sorted(self._survey.tests_for(mutant), key=lambda test: -recency.get(test, 0))


def _in_fork(test: Callable[[Mutant, _Trial], None], mutant: Mutant, trial: _Trial) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    test(mutant, trial)
    os._exit(Outcome.SURVIVED.value)


def _import_and_test(mutant: Mutant, trial: _Trial) -> None:
    _, code = mutant.compiled()
    get_code = SourceFileLoader.get_code
    SourceFileLoader.get_code = lambda self, name: (
        code if self.path == code.co_filename else get_code(self, name)
    )
    sys.stderr = sys.stdout  # A mutant that cannot be imported makes pytest complain.
    files = list(dict.fromkeys(map(_file_of, trial.tests)))
    for batch in filter(None, (files[:1], files[1:])):  # Most mutants die before the rest is collected.
        _limit_time(_IMPORT_SECONDS)
        if pytest.main([*PYTEST_OPTIONS, "-s", *batch], [trial]) != pytest.ExitCode.OK:
            os._exit(Outcome.KILLED.value)


def _file_of(test: str) -> str:
    return test.partition("::")[0]
