"""A user's own invariants."""

import pytest

from efes_sim.checks.runner import InvariantRunner, InvariantSet
from efes_sim.checks.zero_time_loop import ZeroTimeGuard
from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario import load_scenarios
from tests.helpers import play_scenario, write_yaml

RULES = """
from barred_positions import BARRED
from efes_sim.checks import Invariant

class StaysRight(Invariant):
    def see(self, record):
        assert self.values("W1").get("position") != BARRED, "it went left"
"""


def failure_under(rules, **point):
    station = {"elements": {"W1": {"type": "point", **point}}}
    data = {"station": station, "invariants": [rules.name], "steps": [{"wait": 1}]}
    (scenario,) = load_scenarios(write_yaml(rules.with_name("scenario.yaml"), data))
    return play_scenario(scenario).outcome.failure


def test_it_may_import_its_neighbour_and_use_assert(tmp_path):
    (tmp_path / "barred_positions.py").write_text("BARRED = 'left'")
    (tmp_path / "rules.py").write_text(RULES)
    failure = failure_under(tmp_path / "rules.py", position="left")
    assert failure.instead == "rules.py:7 raised AssertionError: it went left"


SLIPS = """
from efes_sim.checks import Invariant

class Slips(Invariant):
    def start(self):
        {}

    def check(self):
        assert self.now < 0, "too late"
"""


@pytest.mark.parametrize(
    ("start", "instead"),
    [
        ("self.later(500, self.check)", "slips.py:9 raised AssertionError: too late"),
        ("1 / 0", "slips.py:6 raised ZeroDivisionError: division by zero"),
    ],
)
def test_an_exception_in_start_or_in_a_callback_is_a_failure(tmp_path, start, instead):
    (tmp_path / "slips.py").write_text(SLIPS.format(start))
    assert failure_under(tmp_path / "slips.py").instead == instead


def test_it_is_not_shown_its_own_violations(tmp_path):
    (tmp_path / "rules.py").write_text(
        "from efes_sim.checks import Invariant\n"
        "class Picky(Invariant):\n"
        "    def see(self, record):\n"
        "        if record.kind in ('note', 'violation'):\n"
        "            self.fail('silence', record.kind)\n"
    )
    station = load_station({"elements": {"W1": {"type": "point"}}})
    simulation, found = Simulation(station), []
    InvariantRunner(
        simulation,
        InvariantSet(files=(tmp_path / "rules.py",)),
        ZeroTimeGuard(simulation, print),
        found.append,
    )
    simulation.trace.record(None, "note", {"text": ""})
    simulation.trace.record(None, "violation", {})
    assert [each.instead for each in found] == ["note"]
