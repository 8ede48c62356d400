"""Different breaches of a user's invariant have different causes, whatever the element and the time."""

import textwrap

import pytest

from efes_sim.testbench.scenario import load_scenarios
from tests.helpers import play_scenario, write_yaml

RULES = """
from efes_sim.checks import Invariant

class Rule(Invariant):
    def see(self, record):
        if record.kind == "action":
            self.name, self.action = record.element, record.data["action"]
            self.later(0, self.judge)

    def judge(self):
        name, action = self.name, self.action
{}
"""


def causes(tmp_path, body):
    """Return the causes of three breaches. The first two differ only in their element and time."""
    (tmp_path / "rules.py").write_text(RULES.format(textwrap.indent(textwrap.dedent(body), " " * 8)))
    station = {"elements": {"W1": {"type": "point"}, "East point": {"type": "point"}}}
    found = []
    for time, name, action in (
        ("1s", "W1", "reset"),
        ("2500ms", "East point", "reset"),
        ("1s", "W1", "trail"),
    ):
        steps = [{"wait": time}, {"do": {"element": name, "action": action}}, {"wait": "1s"}]
        data = {"station": station, "invariants": ["rules.py"], "steps": steps}
        (scenario,) = load_scenarios(write_yaml(tmp_path / "scenario.yaml", data))
        found.append(play_scenario(scenario).outcome.failure.cause)
    return found


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('self.fail("no action", "there was one")', "Rule"),
        ('self.fail(instead="there was one", expected="no action")', "Rule"),
        ('assert not action, "there was one"', "Rule: AssertionError"),
        ('self.fail(f"{name} left alone", f"it was not at {self.now / 1e6}s")', "Rule"),
        ('assert not action, f"{name} at {self.now}"', "Rule: AssertionError"),
        ("{}[name]", "Rule: KeyError"),
    ],
)
def test_a_class_that_fails_in_one_way_is_its_own_cause(tmp_path, body, cause):
    assert causes(tmp_path, body) == [cause] * 3


@pytest.mark.parametrize(
    "body",
    [
        'self.fail(f"{name} left alone", f"it got {action} at {self.now / 1e6} s (0x{self.now:x})")',
        'self.fail("peace", f"{action} among {[name, *list(self.station.elements)[: len(name) // 3]]}")',
        'if action == "reset": self.fail("peace", "a reset")\nelse: self.fail("peace", "a train")',
        'assert action != "reset"\nassert action != "trail"',
        'assert not action, f"{name} got {action} at {self.now}"',
        'def check(holds): assert holds\ncheck(action != "reset")\ncheck(action != "trail")',
    ],
)
def test_breaches_are_told_apart_but_not_elements_and_times(tmp_path, body):
    first, same, other = causes(tmp_path, body)
    assert first == same != other
    assert first.startswith("Rule: ")


def test_the_key_is_the_text_with_its_names_and_numbers_masked(tmp_path):
    body = 'self.fail(f"{name} left alone", f"it got {action} at {self.now / 1e6} s")'
    assert causes(tmp_path, body)[0] == "Rule: * left alone, but it got reset at * s"
