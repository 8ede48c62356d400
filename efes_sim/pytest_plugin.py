"""The pytest plugin. Every test suite on the machine loads it, so it imports the simulator only on use."""

import sys
from collections.abc import AsyncIterator, Callable, Generator, Iterator
from contextlib import AbstractAsyncContextManager, ExitStack, asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from efes_sim import LiveStation, LockstepStation, VirtualStation
    from efes_sim.base.files import Problem
    from efes_sim.base.trace import Record
    from efes_sim.control.python.station import SteppedStation
    from efes_sim.station.config import Station
    from efes_sim.testbench.run import Driver
    from efes_sim.testbench.scenario import Scenario

_LINES_SHOWN = 60
_LOCKSTEP_OPTIONS = {
    "dut": ("interlocking", "The side that your program plays: interlocking or element."),
    "turn_timeout": ("10s", "The real time that one turn may take."),
    "fail_on": ("error", "With warning, a warning fails a test too."),
}
_DRIVER = pytest.StashKey["Driver"]()
_TRACES = pytest.StashKey[list[tuple[list["Record"], "Station"]]]()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("efes-sim")
    group.addoption("--efes-scenarios", action="store_true", help="Collect efes-sim scenario files as tests.")
    group.addoption(
        "--efes-lockstep", metavar="CMD", help="Play them in lockstep against the program that CMD starts."
    )
    parser.addini("efes_lockstep", "The default of --efes-lockstep. It is started in the root folder.")
    for name, (default, text) in _LOCKSTEP_OPTIONS.items():
        option = f"--efes-{name.replace('_', '-')}"
        group.addoption(option, help=f"{text} Default: {default}.")
        parser.addini(f"efes_{name}", f"The default of {option}", default=default)
    parser.addini(
        "efes_scenarios", "Patterns of efes-sim scenario files to collect, such as scenarios/*.yaml", "args"
    )


@pytest.fixture
def efes_station(request: pytest.FixtureRequest) -> Callable[..., "VirtualStation"]:
    """Like efes_sim.open_station, and the trace is shown if the test fails."""
    from efes_sim import open_station

    def opener(*arguments: Any, **options: Any) -> "VirtualStation":
        station = open_station(*arguments, **options)
        _show_station_on_failure(request.node, station)
        return station

    return opener


@pytest.fixture
def efes_live_station(
    request: pytest.FixtureRequest,
) -> Callable[..., AbstractAsyncContextManager["LiveStation"]]:
    """Like efes_sim.open_live_station, and the trace is shown if the test fails. It needs pytest-trio."""
    from efes_sim import open_live_station

    @asynccontextmanager
    async def opener(*arguments: Any, **options: Any) -> AsyncIterator["LiveStation"]:
        async with open_live_station(*arguments, **options) as station:
            _show_station_on_failure(request.node, station)
            yield station

    return opener


@pytest.fixture
def efes_lockstep_station(request: pytest.FixtureRequest) -> Iterator[Callable[..., "LockstepStation"]]:
    """Like efes_sim.open_lockstep_station, but it needs no `with`, and the trace is shown if the test fails.

    The command may be left to --efes-lockstep.
    """
    from efes_sim import open_lockstep_station

    def opener(source: Any, start: str | None = None, **options: Any) -> "LockstepStation":
        start = start or _command(request.config)
        options = _lockstep_options(request.config) | options
        if not start:
            pytest.fail(
                "efes_lockstep_station needs a command: give start=CMD, or pytest --efes-lockstep CMD"
            )
        station = stack.enter_context(open_lockstep_station(source, start, **options))
        _show_station_on_failure(request.node, station)
        return station

    with ExitStack() as stack:
        yield opener


def _command(config: pytest.Config) -> str:
    """Return the command that starts the program, or no text if none is given."""
    if given := config.getoption("efes_lockstep"):
        return str(given)
    if configured := config.getini("efes_lockstep"):
        from efes_sim.base.shell import quoted

        root = f'/d "{config.rootpath}"' if sys.platform == "win32" else quoted(config.rootpath)[0]
        return f"cd {root} && {configured}"
    return ""


def _lockstep_options(config: pytest.Config) -> dict[str, Any]:
    return {
        name: config.getoption(f"efes_{name}") or config.getini(f"efes_{name}") for name in _LOCKSTEP_OPTIONS
    }


def _driver(config: pytest.Config) -> "Driver":
    """Return the one driver of all collected scenarios, so that a reusable program is kept between them."""
    if _DRIVER not in config.stash:
        from efes_sim.control.python.lockstep import lockstep_driver
        from efes_sim.testbench.run import Driver

        start = _command(config)
        driver = lockstep_driver(start, **_lockstep_options(config)) if start else Driver()
        config.stash[_DRIVER] = driver
        config.add_cleanup(driver.close)
    return config.stash[_DRIVER]


def _show_station_on_failure(item: pytest.Item, station: "SteppedStation[Any]") -> None:
    from efes_sim.control.python.station import records_and_station

    _show_on_failure(item, *records_and_station(station))


def _show_on_failure(item: pytest.Item, records: list["Record"], station: "Station") -> None:
    item.stash.setdefault(_TRACES, []).append((records, station))


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if report.failed:
        report.sections += [("efes-sim trace", _tail(*trace)) for trace in item.stash.get(_TRACES, [])]
    if report.when == "teardown" and _TRACES in item.stash:
        del item.stash[_TRACES]  # pytest keeps every item until the end.


def _tail(records: list["Record"], station: "Station") -> str:
    from efes_sim.base.trace.text import lines_of

    lines = lines_of(records, station)
    if len(lines) > _LINES_SHOWN:
        lines = (f"({len(lines) - _LINES_SHOWN} earlier lines)", *lines[-_LINES_SHOWN:])
    return "\n".join(lines)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    config = parent.config
    if config.getoption("efes_scenarios") or any(map(file_path.match, config.getini("efes_scenarios"))):
        from efes_sim.testbench.scenario.folders import may_be_scenario

        if file_path.suffix != ".py" and may_be_scenario(file_path):
            return ScenarioFile.from_parent(parent, path=file_path)
    return None


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        from efes_sim.base.files import InputError
        from efes_sim.testbench.scenario import read_scenarios
        from efes_sim.testbench.scenario.folders import read_if_scenario

        try:
            node = read_if_scenario(self.path, self._tell)
            scenarios = read_scenarios(node, self.path.stem, _driver(self.config).setup.sides) if node else []
        except InputError as error:
            raise self.CollectError(str(error)) from None
        for scenario in scenarios:
            yield ScenarioItem.from_parent(self, name=scenario.name, scenario=scenario)

    def _tell(self, problem: "Problem") -> None:
        if problem.warning:
            self.warn(pytest.PytestCollectionWarning(problem.render()))


class ScenarioItem(pytest.Item):
    def __init__(self, *, scenario: "Scenario", **options: Any) -> None:
        super().__init__(**options)
        self._scenario = scenario

    def runtest(self) -> None:
        from efes_sim.control.python.scenarios import play_scenario

        records: list[Record] = []
        _show_on_failure(self, records, self._scenario.station)
        play_scenario(self._scenario, _driver(self.config), records)

    def repr_failure(self, excinfo: pytest.ExceptionInfo[BaseException], style: Any = None) -> Any:
        from efes_sim import ExpectationError, InputError

        if isinstance(excinfo.value, ExpectationError | InputError):
            return str(excinfo.value)
        return super().repr_failure(excinfo, style)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name
