"""A user's own invariants."""

from efes_sim.scenario import load_scenarios
from tests.helpers import play_scenario, write_yaml

RULES = """
from barred_positions import BARRED
from efes_sim.checks import Invariant

class StaysRight(Invariant):
    def see(self, record):
        assert self.values("W1").get("position") != BARRED, "it went left"
"""


def test_it_may_import_its_neighbour_and_use_assert(tmp_path):
    (tmp_path / "barred_positions.py").write_text("BARRED = 'left'")
    (tmp_path / "rules.py").write_text(RULES)
    station = {"elements": {"W1": {"type": "point", "position": "left"}}}
    data = {"station": station, "invariants": ["rules.py"], "steps": [{"wait": 1}]}
    (scenario,) = load_scenarios(write_yaml(tmp_path / "scenario.yaml", data))
    failure = play_scenario(scenario).outcome.failure
    assert failure.instead == "rules.py:7 raised AssertionError: it went left"
