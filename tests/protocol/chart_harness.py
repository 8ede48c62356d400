"""Runs the cases that pin down each row of a chart.

The cases for `efes_protocol.baselineN.name` live in `tests/protocol/baselineN/name_cases.py`, which
defines `CONFIGURATION` and `CASES`. Write them from the standard, never from the table under test.
"""

import importlib
import pkgutil
from dataclasses import dataclass, field

import efes_protocol
from efes_protocol.statechart import Chart, Machine

START = "(start)"
TIMER_CANCELLED = "timer cancelled"
CSS = bytes(range(16))
OTHER_CSS = bytes(range(1, 17))


def signal(name, **parameters):
    """An input or output. One without parameters can be written as its name alone."""
    return (name, parameters) if parameters else name


def timer(duration):
    return f"timer started for {duration}"


class Recorder:
    """An observer that lists the rows taken and the outputs. An assignment reads `d50=CLOSED`."""

    def __init__(self):
        self.rows = []
        self.outputs = []
        self.timers = {}

    def row_taken(self, row):
        self.rows.append(row)

    def emitted(self, name, parameters):
        self.outputs.append(signal(str(name), **parameters))

    def assigned(self, variable, value):
        self.outputs.append(f"{variable}={value}")

    def timer_started(self, row, duration):
        assert row not in self.timers
        self.timers[row] = duration
        self.outputs.append(timer(duration))

    def timer_cancelled(self, row):
        del self.timers[row]
        self.outputs.append(TIMER_CANCELLED)


class Bench:
    """A machine with a recorder, which holds what the latest input did."""

    def __init__(self, chart, configuration=()):
        self.recorder = Recorder()
        self.machine = Machine(chart, dict(configuration), self.recorder)

    @property
    def requirements(self):
        return [row.requirement for row in self.recorder.rows if row.requirement]

    def feed(self, event):
        """Start the machine, send it a signal or, for `after_...`, let that timer expire if it runs."""
        self.recorder.rows, self.recorder.outputs = [], []
        name, parameters = (event, {}) if isinstance(event, str) else event
        if name == START:
            self.machine.start()
            return True
        for row in self.recorder.timers:
            if row.trigger == name:
                del self.recorder.timers[row]
                return self.machine.expire(row)
        return self.machine.dispatch(name, parameters)


@dataclass
class Case:
    """After the inputs `given`, the input `when` takes exactly these rows and gives exactly these outputs."""

    takes: str
    """The ids of the rows in order, with spaces between; a bare number is an Eu.Gen id. "" for none."""
    given: list
    when: object
    state: str
    outputs: list
    configuration: dict = field(default_factory=dict)
    chart: str = "CHART"

    @property
    def requirements(self):
        return [f"Eu.Gen.{word}" if word.isdigit() else word for word in self.takes.split()]

    def check(self, chart, configuration):
        """Assert the case, and return the rows that its last input took."""
        bench = Bench(chart, configuration | self.configuration)
        if self.when != START:
            for event in [START, *self.given]:
                assert bench.feed(event), f"{event} was dropped on the way to the state under test"
        taken = bench.feed(self.when)
        assert bench.requirements == self.requirements
        assert bench.machine.state == self.state
        assert bench.recorder.outputs == self.outputs
        assert taken == bool(self.takes or self.when == START)
        return bench.recorder.rows


def dropped(given, when, state, configuration=None):
    return Case("", given, when, state, [], configuration or {})


def charts_in(module):
    return {name: value for name, value in vars(module).items() if isinstance(value, Chart)}


def chart_modules():
    """Every module of a baseline package that holds a chart, by a name such as `baseline3.est`."""
    found = {}
    for package in pkgutil.iter_modules(efes_protocol.__path__):
        if package.name.startswith("baseline"):
            path = importlib.import_module(f"efes_protocol.{package.name}").__path__
            for member in pkgutil.walk_packages(path, f"{package.name}."):
                found[member.name] = importlib.import_module(f"efes_protocol.{member.name}")
    return {name: module for name, module in found.items() if charts_in(module)}


def cases_for(module_name):
    return importlib.import_module(f"tests.protocol.{module_name}_cases")


def untaken_rows(charts, cases, configuration):
    taken = {row for case in cases for row in case.check(charts[case.chart], configuration)}
    return [str(row) for chart in charts.values() for row in chart.rows if row not in taken]
