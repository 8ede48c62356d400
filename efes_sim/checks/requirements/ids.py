"""The ids that a scenario may name."""

from collections.abc import Collection, Iterator
from functools import cache

from efes_protocol.baseline4.official_ids import own_id
from efes_sim.base.files import YamlNode
from efes_sim.base.files.errors import describe, nearest
from efes_sim.checks.requirements.machines import BASELINES, MACHINES, chart_of
from efes_sim.elements.behaviour import RuleIds
from efes_sim.elements.registry import BUILT_IN, is_built_in

_LAST_RULING = 41
_RULES_OF_ALL_KINDS = RuleIds("ALL", 6, never_traced=(3, 5))
_WHERE_TO_LOOK = (
    '"efes-sim requirements" lists the ids of the standard. '
    "Rulings are written like E9, and the rules of an element like P.07."
)


def read_requirement(node: YamlNode, kinds: Collection[type]) -> str:
    """Return the id in the node as records have it, and report one that none of these `kinds` can trace."""
    name = node.parse(str)
    if name is None:
        return ""
    if not all(map(is_built_in, kinds)):
        # A user's own kind may trace any id, so only one that looks like the standard's gets a warning.
        if name.casefold().startswith("eu.gen") and not is_known(name):
            node.warn(*_complaint(name))
    elif not is_known(name):
        node.error(*_complaint(name))
    elif not is_traced(name):
        node.error(f"{name} never appears in a trace", "Expect the state or telegram that it calls for.")
    elif owner := _absent_owner(name, kinds):
        node.error(f"{name} is a rule of another kind of element: {owner}")
    return own_id(name)


def _absent_owner(name: str, kinds: Collection[type]) -> str | None:
    """Return the type that has this rule, if it is not among the `kinds`."""
    prefix = name.partition(".")[0]
    for owner in BUILT_IN.values():
        rules = owner.documented_rule_ids
        if rules and rules.prefix == prefix and kinds and not any(issubclass(kind, owner) for kind in kinds):
            return owner.kind
    return None


def _element_rules() -> Iterator[RuleIds]:
    yield _RULES_OF_ALL_KINDS
    for kind in BUILT_IN.values():
        if kind.documented_rule_ids:
            yield kind.documented_rule_ids


def is_traced(name: str) -> bool:
    """Return False only for the rule of an element that no record cites."""
    prefix, _, number = name.partition(".")
    return not any(rules.prefix == prefix and int(number) in rules.never_traced for rules in _element_rules())


@cache
def is_known(name: str) -> bool:
    """Search both baselines, since some records of a Baseline 4 run cite Baseline 3."""
    return own_id(name) in _known_ids()


def _complaint(name: str) -> tuple[str, str]:
    suggestion = nearest(name, _known_ids())
    question = f"Did you mean {describe(suggestion)}? " if suggestion else ""
    return f"there is no requirement {describe(name)}", question + _WHERE_TO_LOOK


def _known_ids() -> Iterator[str]:
    """Yield the cheap ones first, so that a search loads no more than it must."""
    yield from (f"E{number}" for number in range(1, _LAST_RULING + 1))
    for rules in _element_rules():
        yield from (f"{rules.prefix}.{number:02}" for number in range(1, rules.last + 1))
    for machine in MACHINES:
        for baseline in BASELINES:
            yield from (row.requirement for row in chart_of(baseline, machine).rows if row.requirement)
    from efes_sim.checks.requirements.catalogue import catalogue

    yield from (requirement.id for requirement in catalogue())
