"""The ids that a scenario may name."""

from collections.abc import Collection, Iterator
from functools import cache

from efes_sim.base.files import YamlNode
from efes_sim.base.files.errors import describe, nearest
from efes_sim.checks.requirements.machines import BASELINES, MACHINES, chart_of

_LAST_RULING = 31
_LAST_ELEMENT_RULE = {"ALL": 6, "P": 23, "LS": 19, "TDS": 54, "IO": 19, "LC": 21}
# They define something, or say what does not happen, and so no record cites them.
_NEVER_TRACED = {
    "ALL": (3, 5),
    "P": (8, 9, 10, 14, 15, 17, 18, 22, 23),
    "TDS": (3, 11, 13, 14, 37),
    "IO": (3, 8, 16, 18, 19),
    "LC": (4, 9),
}
_PACKAGE_OF_RULES = {
    "P": "point",
    "LS": "light_signal",
    "TDS": "train_detection",
    "IO": "io",
    "LC": "level_crossing",
}
_WHERE_TO_LOOK = (
    '"efes-sim requirements" lists the ids of the standard. '
    "Rulings are written like E9, and the rules of an element like P.07."
)


def read_requirement(node: YamlNode, kinds: Collection[type]) -> str:
    """The id in the section. `kinds` are those of the elements that could apply it."""
    name = node.parse(str)
    if name is None:
        return ""
    are_ours = all(kind.__module__.startswith("efes_sim.elements.") for kind in kinds)
    if not is_known(name):
        if are_ours:
            node.error(*_complaint(name))
        elif name.casefold().startswith("eu.gen"):  # A user's own kind may trace any id.
            node.warn(*_complaint(name))
    elif are_ours and not is_traced(name):
        node.error(f"{name} never appears in a trace", "Expect the state or telegram that it calls for.")
    elif are_ours and (owner := _absent_owner(name, kinds)):
        node.error(f"{name} is a rule of another kind of element: {owner}")
    return name


def _absent_owner(name: str, kinds: Collection[type]) -> str | None:
    owner = _PACKAGE_OF_RULES.get(name.partition(".")[0])
    return owner if kinds and all(kind.__module__.split(".")[2] != owner for kind in kinds) else None


def is_traced(name: str) -> bool:
    """False only for the rule of an element that no record cites."""
    prefix, _, number = name.partition(".")
    return prefix not in _NEVER_TRACED or int(number) not in _NEVER_TRACED[prefix]


@cache
def is_known(name: str) -> bool:
    """In either baseline, since Baseline 4 runs cite Baseline 3 where their own text is not public."""
    return name in _known_ids()


def _complaint(name: str) -> tuple[str, str]:
    guess = nearest(name, _known_ids())
    question = f"Did you mean {describe(guess)}? " if guess else ""
    return f"there is no requirement {describe(name)}", question + _WHERE_TO_LOOK


def _known_ids() -> Iterator[str]:
    """The cheap ones come first, so that a search loads no more than it must."""
    yield from (f"E{number}" for number in range(1, _LAST_RULING + 1))
    for prefix, last in _LAST_ELEMENT_RULE.items():
        yield from (f"{prefix}.{number:02}" for number in range(1, last + 1))
    for machine in MACHINES:
        for baseline in BASELINES:
            yield from (row.requirement for row in chart_of(baseline, machine).rows if row.requirement)
    from efes_sim.checks.requirements.catalogue import catalogue

    yield from (requirement.id for requirement in catalogue())
