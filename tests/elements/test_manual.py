"""Each kind's page names its rules, settings and actions, and each rule is checked or left out."""

import re
from pathlib import Path

import pytest

from efes_sim.base.actions import actions_of
from efes_sim.elements.registry import BUILT_IN

ROOT = Path(__file__).parents[2]
# By prefix: how many rules there are, and the kind whose page has them.
RULES = {
    "ALL": (6, "point"),
    "P": (24, "point"),
    "LS": (21, "light_signal"),
    "TDS": (54, "train_detection"),
    "IO": (20, "io"),
    "LC": (21, "level_crossing"),
}


def page_of(kind):
    return (ROOT / "docs" / f"{kind.replace('_', '-')}.md").read_text(encoding="utf-8")


def numbers_in(text, prefix):
    """A rule is written as in `X.07`, or in a test's name as in `test_x07_`."""
    pattern = rf"(?<![\w.]){prefix}\.(\d\d)\b|_{prefix.lower()}(\d\d)(?=_)"
    return {int(plain or in_name) for plain, in_name in re.findall(pattern, text)}


@pytest.mark.parametrize("prefix", RULES)
def test_every_rule_is_documented_and_either_checked_or_left_out(prefix):
    count, kind = RULES[prefix]
    every_rule = set(range(1, count + 1))
    checks = [*(ROOT / "scenarios").rglob("*.yaml"), *(ROOT / "tests").rglob("test_*.py")]
    checked = numbers_in("\n".join(path.read_text(encoding="utf-8") for path in checks), prefix)
    left_out = numbers_in(" ".join(re.findall(r"Left out: (\S+)", page_of(kind))), prefix)
    assert numbers_in(page_of(kind), prefix) == every_rule
    assert every_rule - checked - left_out == set()


@pytest.mark.parametrize("kind", ["point", "light_signal", "train_detection", "io", "level_crossing"])
def test_every_setting_and_action_is_documented(kind):
    built_in = BUILT_IN[kind]
    timers = [rule.name for rule in built_in.timer_rules]
    names = [*built_in.settings_model.__annotations__, *actions_of(built_in), *timers]
    assert [name for name in names if f"`{name}`" not in page_of(kind)] == []
