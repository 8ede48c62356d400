"""Reads what a step says about several elements: `all`, `any`, and more than one id under `element`."""

from collections.abc import Iterator, Sequence

from efes_sim.base.files import YamlNode, from_data
from efes_sim.base.files.keys import is_extension
from efes_sim.station.config import Station
from efes_sim.testbench.scenario.conditions import NOT, ONE_OF, Misfits, leaving_out_misfits
from efes_sim.testbench.scenario.cursor import LOG
from efes_sim.testbench.scenario.pattern_checks import check_pattern
from efes_sim.testbench.scenario.pattern_reader import TARGET_KEYS, read_pattern, variable_labels
from efes_sim.testbench.scenario.patterns import Group, OutputPattern, Pattern, StatePattern
from efes_sim.testbench.scenario.railway_steps import read_train_pattern, read_violation_pattern
from efes_sim.testbench.scenario.step import read_target

ALL = "all"
ANY = "any"
OUTPUT = "output"

_EXAMPLE = "For example: {all: [{element: A, aspect: proceed}, {element: W1, position: left}]}"


def read_group(node: YamlNode, station: Station, timing_keys: tuple[str, ...]) -> Group | None:
    """Return all that a step looks for, or None once its mistakes have been reported."""
    member = _read_member(node, station, timing_keys)
    group = Group((member,)) if isinstance(member, Pattern) else member
    if group and group.is_about_one_moment:
        for pattern in group.patterns:
            if not isinstance(pattern, StatePattern):
                pattern.node.error(
                    "only variables can hold at one moment, not a telegram, a flow, a requirement or output",
                    'Give it a step of its own. To match it at one of several elements, use "any".',
                )
    return group


def _read_member(node: YamlNode, station: Station, timing_keys: tuple[str, ...]) -> Pattern | Group | None:
    targets = [(key, entry) for key in TARGET_KEYS if (entry := node.get(key))]
    if not targets and (node.get(ALL) or node.get(ANY)):
        return _read_list(node, station, timing_keys)
    if not targets and node.get(OUTPUT):
        return _read_output(node, timing_keys)
    if not targets and node.get("train"):
        return read_train_pattern(node, station, timing_keys)
    if not targets and node.get("violation"):
        return read_violation_pattern(node, station, timing_keys)
    if len(targets) == 1:
        ((key, entry),) = targets
        if isinstance(entry.data, list):
            return _read_named(node, key, station, timing_keys)
        # An element may have one of the two words as its id.
        word = str(entry.data).casefold()
        if word in (ALL, ANY) and entry.data not in station.owners and not station.unreadable:
            return _read_station_wide(node, key, word, station, timing_keys)
    target = read_target(node, TARGET_KEYS, station)
    return read_pattern(node, *target, timing_keys) if target else None


def _read_output(node: YamlNode, timing_keys: tuple[str, ...]) -> Pattern | None:
    entry = node.fields((OUTPUT, *timing_keys))[OUTPUT]
    text = entry.parse(str)
    if text is not None and len(text.splitlines()) != 1:
        entry.error('"output" needs some text, on one line', "Give a part of one line of the log.")
        return None
    return None if text is None else OutputPattern(LOG, "the log", text.rstrip("\r\n"), node=node)


def _read_list(node: YamlNode, station: Station, timing_keys: tuple[str, ...]) -> Group | None:
    given = node.fields((ALL, ANY, *timing_keys))
    if ALL in given and ANY in given:
        node.error(f'give only one of "{ALL}" and "{ANY}"', "One can stand in the list of the other.")
        return None
    listed = given.get(ALL) or given.get(ANY) or node
    if not listed.data:
        listed.error(f'"{listed.key}" lists no pattern', _EXAMPLE)
    members = [_read_member(item, station, ()) for item in listed.items()]
    return _group_of(members, needs_all=ALL in given)


def _read_named(node: YamlNode, key: str, station: Station, timing_keys: tuple[str, ...]) -> Group | None:
    listed = node.at(key)
    if key != "element" or not listed.data:
        hint = f'Write "{key}: any" for all elements, or "any:" with a list of patterns.'
        listed.error(f'"{key}" takes one id here', hint)
        return None
    names: list[str] = []
    for item in [] if station.unreadable else listed.items():
        name = item.choose(station.owners, "element", exact=True)
        if name in names:
            item.error(f'"{name}" is listed twice', "Did you mean another element?")
        elif name:
            names.append(name)
    return _group_of(_read_for_each(node, key, names, station, timing_keys), needs_all=True)


def _read_station_wide(
    node: YamlNode, key: str, word: str, station: Station, timing_keys: tuple[str, ...]
) -> Group | None:
    wanted = set(_labels_in(node.without(key, *timing_keys), key))
    found = {name: wanted & _labels_of(station, name, key, wanted) for name in station.owners}
    wanted -= {
        label for label in wanted.difference(*found.values()) if any(map(is_extension, label.split(".")))
    }
    overlaps = {name: len(labels) for name, labels in found.items()}
    most = max(overlaps.values(), default=0)
    # An element's id already stands for its parts in all patterns but those of variables.
    names = [name for name, count in overlaps.items() if count == most and (most or name in station.elements)]
    if most < len(wanted):
        del names[1:]  # None fits, and the nearest one gives the best message.
    elif word == ALL and (left_out := next((name for name, n in overlaps.items() if 0 < n < most), None)):
        node.at(key).warn(
            f"{left_out} has only some of these variables, so this step leaves it out",
            'To include it, give each variable its own pattern, in a list under "all:".',
        )
    if word == ALL:
        members = _read_for_each(node, key, names, station, timing_keys)
    else:
        members = _read_where_it_fits(node, key, names, station, timing_keys)
    wording = "every element" if word == ALL else "any element"
    return _group_of(members, needs_all=word == ALL, stands_for=wording)


def _labels_in(node: YamlNode, key: str) -> Iterator[str]:
    """Yield the names of the variables or of the telegram that a pattern needs, in lower case."""
    if key != "element":
        if (telegram := node.get("telegram")) and isinstance(telegram.data, str):
            yield telegram.data.casefold()
    elif not (node.get("requirement") or node.get("flow")):
        for label, value in node.data.items():
            members = value if isinstance(value, dict) else ()
            inner = [f"{label}.{member}" for member in members if member.casefold() not in (NOT, ONE_OF)]
            yield from map(str.casefold, inner or [label])


def _labels_of(station: Station, name: str, key: str, wanted: set[str]) -> set[str]:
    spec = station.owners[name]
    if key != "element":
        return set(map(str.casefold, spec.codec.layouts)) if name == spec.id else set()
    groups = {label.partition(".")[0] for label in wanted}
    return set(map(str.casefold, variable_labels(spec, name, groups)))


def _read_for_each(
    node: YamlNode,
    key: str,
    names: Sequence[str],
    station: Station,
    timing_keys: tuple[str, ...],
    of_others: Sequence[Misfits] = (),
) -> list[Pattern | None]:
    """Read the pattern for each element. One of several values is a mistake only if it fits none."""
    patterns, misfits = [], []
    for name in names:
        with leaving_out_misfits() as left_out:
            patterns.append(read_pattern(node, key, name, station.owners[name], timing_keys))
        misfits.append(left_out)
    for value, report in misfits[0].items() if misfits else ():
        if all(value in each for each in (*misfits, *of_others)):
            report()
    return patterns


def _read_where_it_fits(
    node: YamlNode, key: str, names: Sequence[str], station: Station, timing_keys: tuple[str, ...]
) -> list[Pattern | None]:
    """Read the pattern for each element that it fits. Mistakes count only if it fits none.

    So each is read from a copy, whose messages are dropped. Only the best is read again from the file.
    """
    patterns: dict[str, Pattern | None] = {}
    misfits: list[Misfits] = []
    best, least_doubt = None, (True, True)
    for name in names:
        copy, spec = from_data(node.data, ""), station.owners[name]
        with leaving_out_misfits() as left_out:
            pattern = read_pattern(copy, key, name, spec, timing_keys)
        if pattern is None or copy.failed:
            continue
        patterns[name] = pattern
        misfits.append(left_out)
        if any(least_doubt):
            check_pattern(pattern, spec)
            doubt = (copy.failed, bool(copy.warnings))
            if best is None or doubt < least_doubt:
                best, least_doubt = name, doubt
    for name in [best] if best else names[:1]:
        (patterns[name],) = _read_for_each(node, key, [name], station, timing_keys, misfits)
    return list(patterns.values())


def _group_of(
    members: Sequence[Pattern | Group | None], *, needs_all: bool, stands_for: str = ""
) -> Group | None:
    valid = tuple(member for member in members if member)
    return Group(valid, needs_all, stands_for) if valid and len(valid) == len(members) else None
