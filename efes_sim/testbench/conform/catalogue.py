"""Which cases a station gets, on which of its elements, and in which order."""

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from difflib import get_close_matches
from enum import StrEnum
from fnmatch import fnmatchcase
from functools import partial

from efes_protocol.baseline4.official_ids import shown_id
from efes_sim.base.files import InputError, printable
from efes_sim.station.config import Station
from efes_sim.testbench.conform import (
    operator_cases,
    repeated_cases,
    report_cases,
    shared_connection,
    state_cases,
    telegram_cases,
)
from efes_sim.testbench.conform.adapt import after_a_good_connection, bundled_cases
from efes_sim.testbench.conform.case import BASIC_FAMILY, Case
from efes_sim.testbench.conform.cases import FIRST_CASE
from efes_sim.testbench.conform.scp_cases import scp_cases
from efes_sim.testbench.conform.steps import OurEnd

# The generated cases take turns among this many elements of a group.
_MOST_IN_A_GROUP = 12
_MOST_NAMED = 20
# The number of cases at the quick depth, which keeps it within twice the time of the basic one.
_QUICK_FOR_A_BASIC_CASE = 1.6


class Depth(StrEnum):
    """How many of the generated cases are played."""

    BASIC = "basic"
    QUICK = "quick"
    FULL = "full"


_FOR_EACH_INTERFACE = (
    telegram_cases.subsystem_telegrams,
    telegram_cases.proper_values,
    telegram_cases.headers,
    report_cases.status_reports,
    operator_cases.early_telegrams,
    operator_cases.early_commands,
    telegram_cases.headers_in_report,
    telegram_cases.proper_messages,
    telegram_cases.additional_information,
    state_cases.commands_out_of_turn,
)
_FOR_EACH_ROLE = (
    after_a_good_connection,
    telegram_cases.generic_telegrams,
    telegram_cases.checksums,
    telegram_cases.versions,
    telegram_cases.out_of_turn,
    repeated_cases.twice,
    repeated_cases.then_timeout,
    repeated_cases.slow_handshakes,
    repeated_cases.after_many,
    repeated_cases.many_times,
    operator_cases.needless_resets,
    telegram_cases.headers_of_version_check,
    telegram_cases.protocol_type_bits,
    state_cases.close_reasons,
    state_cases.reset_reasons,
    state_cases.late_availability,
    state_cases.maintenance_timer,
)
_WITH_OTHER_CONNECTIONS = (
    repeated_cases.several,
    repeated_cases.one_available,
    repeated_cases.staggered,
    operator_cases.resets,
    repeated_cases.neighbours_lost,
)
_OPERATED = "an interlocking that --start starts, and {} under interlocking.commands"
# Why a station or a program may have no case of a family.
_NEEDS = {
    "scp": 'a program with its own SCP. Yours says "hello 1 telegrams", so efes-sim plays the SCP for it',
    "slow": "a primary whose Con_tmax_PDI_Connection is well above twice interlocking.reaction_time",
    "long_life": "--lockstep or --soak",
    "timer": "--lockstep, and a Baseline 4 field element without an MDM as the program under test",
    "close": "a Baseline 4 field element as the program under test",
    "early_command": "a point as the program under test",
    "reset": _OPERATED.format("reset_severe_error"),
    "reset_without_link": _OPERATED.format("reset_severe_error"),
    "operator": _OPERATED.format("move_point or force_clear"),
    "several": "an interlocking with several connections, and no --alone",
    "staggered": "an interlocking with several connections, and no --alone",
    "shared": "an interlocking, elements that have the same link.rasta_id, and no --alone",
}


def check_elements(station: Station, elements: Collection[str]) -> None:
    for name in elements:
        if name not in station.elements:
            known = ", ".join(list(station.elements)[:_MOST_NAMED])
            raise InputError(printable(f'the station has no element "{name}". It has: {known}.'))


def every_case(targets: Sequence[OurEnd], bystanders: Sequence[OurEnd] = ()) -> list[Case]:
    """Return the cases of the full depth, in the order in which they are played.

    Each of the `targets` gets every bundled case. A generated case is played on only one of the elements that
    it fits. Those among the `bystanders` are preferred, since the program is known to serve them.
    """
    basic = [case for end in targets for case in bundled_cases(end)]
    served = [end for end in targets if end in bystanders] or targets

    def with_bystanders(generate: Callable[..., Iterator[Case]], end: OurEnd) -> Iterator[Case]:
        return generate(end, shared_connection.usable_with(end, bystanders))

    def with_other_connections(generate: Callable[..., Iterator[Case]], end: OurEnd) -> Iterator[Case]:
        return generate(end, shared_connection.on_other_connections(end, bystanders))

    among_others = [partial(with_other_connections, each) for each in _WITH_OTHER_CONNECTIONS]
    among_others.append(partial(with_bystanders, operator_cases.requested_commands))
    generated = [
        *_in_turns(served, _FOR_EACH_INTERFACE, _interface),
        *_in_turns(served, [partial(with_bystanders, report_cases.interleaved_reports)], _interface),
        *_in_turns(served, _FOR_EACH_ROLE, _role),
        *_in_turns(served, among_others, _role),
        *_in_turns(served, [partial(with_bystanders, shared_connection.shared_cases)], _interface),
        *_in_turns(served, [scp_cases], lambda end: (end.spec.link.protocol, end.is_primary)),
        *_in_turns(served, [partial(with_other_connections, repeated_cases.long_life)], lambda end: None),
    ]
    families = list(dict.fromkeys(case.family for case in generated))
    generated.sort(key=lambda case: families.index(case.family))
    cases = shared_connection.fitted([*basic, *generated], {end.id: end for end in targets})
    return sorted(cases, key=lambda case: case.key != FIRST_CASE)


def _interface(end: OurEnd) -> Hashable:
    return end.spec.kind.kind, _role(end)


def _role(end: OurEnd) -> Hashable:
    return end.spec.baseline, end.spec.release, end.spec.is_field_element, end.is_primary


def _in_turns(
    ends: Sequence[OurEnd],
    generators: Sequence[Callable[[OurEnd], Iterator[Case]]],
    group_of: Callable[[OurEnd], Hashable],
) -> Iterator[Case]:
    """Yield each case once for each group, on the next of the elements that have it."""
    groups: dict[Hashable, list[OurEnd]] = {}
    for end in ends:
        groups.setdefault(group_of(end), []).append(end)
    for group in groups.values():
        stride = -(-len(group) // _MOST_IN_A_GROUP)
        offers: dict[str, list[Case]] = {}
        # Counted from the end, since a program's limits show at its last elements.
        for end in group[::-stride][::-1]:
            for generate in generators:
                for case in generate(end):
                    offers.setdefault(case.key, []).append(case)
        for turn, cases in enumerate(offers.values()):
            yield cases[turn % len(cases)]


def choose(cases: Sequence[Case], depth: Depth, patterns: Collection[str]) -> list[Case]:
    """Return the cases of this depth, or those that match a pattern.

    A pattern looks beyond the depth if it has a dot, as the names of generated cases do, or if it finds
    nothing within. A requirement finds generated cases only at the full depth.
    """
    within = _of_depth(cases, depth)
    if not patterns:
        return within
    chosen: set[int] = set()
    for pattern in patterns:
        found = [] if "." in pattern else [case for case in within if _matches(case, pattern, depth)]
        chosen.update(map(id, found or (case for case in cases if _matches(case, pattern, depth))))
    return [case for case in cases if id(case) in chosen]


def _of_depth(cases: Sequence[Case], depth: Depth) -> list[Case]:
    if depth is Depth.BASIC:
        return [case for case in cases if case.family == BASIC_FAMILY]
    if depth is Depth.FULL:
        return list(cases)
    basic = sum(case.family == BASIC_FAMILY for case in cases)
    room = int(basic * _QUICK_FOR_A_BASIC_CASE) - sum(case.is_quick and not case.cell for case in cases)
    more = set(map(id, _spread([case for case in cases if case.is_cheap and not case.is_quick], room)))
    return [case for case in cases if case.is_quick or id(case) in more]


def _spread(cases: Sequence[Case], count: int) -> Iterator[Case]:
    """Yield so many of the cases: an equal share of each family, from all over it."""
    families: dict[str, list[Case]] = {}
    for case in cases:
        families.setdefault(case.family, []).append(case)
    for done, family in enumerate(sorted(families.values(), key=len)):
        share = min(len(family), max(0, count) // (len(families) - done))
        count -= share
        yield from (family[(2 * index + 1) * len(family) // (2 * share)] for index in range(share))


def check_patterns(cases: Sequence[Case], depth: Depth, patterns: Collection[str]) -> None:
    for pattern in patterns:
        if not any(_matches(case, pattern, depth) for case in cases):
            family = pattern.casefold().partition(".")[0].rstrip("*")
            if family in _NEEDS and all(case.family != family for case in cases):
                raise InputError(
                    printable(f'no case matches "{pattern}": those cases need {_NEEDS[family]}.')
                )
            names = (case.key if case.family == BASIC_FAMILY else f"{case.family}.*" for case in cases)
            near = get_close_matches(pattern, [case.key for case in cases], 1)
            guess = f'Did you mean "{near[0]}"? ' if near else ""
            known = ", ".join(dict.fromkeys(names))
            raise InputError(printable(f'no case matches "{pattern}". {guess}These fit: {known}.'))


def _matches(case: Case, pattern: str, depth: Depth) -> bool:
    rows = case.rows if case.family == BASIC_FAMILY or depth is Depth.FULL else ()
    if pattern == case.key:  # An id in the key may hold characters that a pattern gives a meaning.
        return True
    names = (case.key, *rows, *map(shown_id, rows))
    return any(fnmatchcase(name.casefold(), pattern.casefold()) for name in names)
