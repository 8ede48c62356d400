"""The cases on a connection that several elements share: those of its own, and how the others change."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from efes_sim.base.sides import Side
from efes_sim.station.config import Station
from efes_sim.station.links.multiplexer import AddressBook
from efes_sim.testbench.conform.case import BASIC_FAMILY, Case
from efes_sim.testbench.conform.cases import rows_of
from efes_sim.testbench.conform.provocations import provocations, stays_away
from efes_sim.testbench.conform.steps import (
    ANSWER,
    CHECK,
    NOT_AVAILABLE,
    RESET_ACTION,
    OurEnd,
    StepData,
    Steps,
    all_established,
    wait,
)

FAMILY = "shared"
_NO_ADDRESSEE = "its telegram names no element, and nothing says which element of a shared connection reacts"
_HIDES_THE_ELEMENT = {Side.ELEMENT: "unknown_sender", Side.INTERLOCKING: "unknown_receiver"}


def shared_cases(end: OurEnd, bystanders: Sequence[OurEnd]) -> Iterator[Case]:
    """One element comes and goes while the connection stays. The judges watch the others."""
    other = next((each for each in bystanders if each.id in end.spec.controller), None)
    if other is None:
        return
    rows = rows_of(end, "not_available")

    def case(key: str, subject: str, arm: Steps, steps: Steps) -> Case:
        return Case(end.id, f"{FAMILY}.{key}", subject, rows, arm, steps, is_quick=key == "restart")

    long_enough = wait(end.tmax + end.reaction_time)
    steps = [*end.established(), end.do("reset"), end.ours(NOT_AVAILABLE), *end.comeback()]
    yield case("restart", "The element restarts alone, and the connection stays", [], steps)
    steps = [*end.established(), end.do("power_off"), long_enough, end.do("power_on"), *end.comeback()]
    yield case("switched_off", "The element alone is off for a while", [], steps)
    steps = [end.ours(NOT_AVAILABLE), long_enough, end.do("power_on"), *end.comeback()]
    yield case("late", "The element starts long after the others", [end.do("power_off")], steps)
    steps = [*end.established(), end.do("power_cut"), end.scp("disconnected"), end.do("power_on")]
    yield case("power_cut", "The whole controller loses its power", [], [*steps, *all_established([end])])
    yield from _with_neighbour(end, other)


def _with_neighbour(end: OurEnd, other: OurEnd) -> Iterator[Case]:
    """Each element of a connection needs its own timer, its own state and its own reset."""
    both = [*all_established([end, other]), wait(end.round_trip)]

    def case(key: str, subject: str, rows: Sequence[str], steps: Steps) -> Case:
        return Case(end.id, f"{FAMILY}.{key}", subject, rows, [], [*both, *steps], others=[other.id])

    subjects = {
        "timeouts": (
            "The handshakes of two elements begin one after the other, and get no answer",
            (end, other),
        ),
        "one_waits": (f"The handshake gets no answer while {other.id} restarts", (end,)),
    }
    for key, (subject, silent) in subjects.items():
        steps = [each.fault_on_ours("withhold", telegram=ANSWER) for each in silent]
        for each in (end, other):
            steps += [each.do("reset"), each.theirs(CHECK), wait(end.tmax // 4)]
        steps += [wait(max(each.tmax + each.reaction_time for each in silent))]
        steps += [*(each.lift("withhold") for each in silent), *all_established([end, other])]
        yield case(key, subject, rows_of(end, "timeout_no_answer"), steps)
    steps = [other.do("sil_failure"), other.ours(NOT_AVAILABLE), wait(end.round_trip), end.do("reset")]
    steps += [*end.comeback(), *stays_away(other, other.quiet_time), other.do("reset"), *other.comeback()]
    subject = f"{end.id} becomes available again while {other.id} stays SUSPENDED"
    yield case("one_available", subject, rows_of(end, "not_available"), steps)
    if end.conditions.can(RESET_ACTION) and not end.conditions.resets_all:
        own, theirs = (
            next(p for p in provocations(each) if p.key == "protocol_error") for each in (end, other)
        )
        steps = [*theirs.act, *theirs.reaction, *own.act, *own.reaction, *own.way_back(end), *end.comeback()]
        steps += [*stays_away(other, other.quiet_time), *theirs.way_back(other), *other.comeback()]
        yield case("one_reset", f"The reset of {end.id} leaves {other.id} IMPERMISSIBLE", own.rows, steps)


def usable_with(end: OurEnd, bystanders: Sequence[OurEnd]) -> list[OurEnd]:
    """Return the bystanders of a case. Another connection takes part only if all its elements do."""
    served = {each.id for each in bystanders}
    return [
        each
        for each in bystanders
        if each is not end and (each.id in end.spec.controller or served.issuperset(each.spec.controller))
    ]


def on_other_connections(end: OurEnd, bystanders: Sequence[OurEnd]) -> list[OurEnd]:
    """Return one bystander of each other connection, for the cases that interrupt one at a time."""
    connections: dict[str, OurEnd] = {}
    for each in (end, *usable_with(end, bystanders)):
        connections.setdefault(each.spec.on_connection[0], each)
    return list(connections.values())[1:]


def fitted(cases: Sequence[Case], ends: Mapping[str, OurEnd]) -> Iterator[Case]:
    """Yield the cases without those that send a telegram which the program cannot give to its element."""
    books: dict[tuple[str, ...], AddressBook] = {}
    for case in cases:
        end = ends[case.element]
        names = end.spec.controller
        if names and names not in books:
            books[names] = AddressBook([end.conditions.station.elements[name] for name in names])
        if not names or not any(_misleads(step, end, books[names]) for step in (*case.arm, *case.steps)):
            yield case
        elif case.family == BASIC_FAMILY:
            yield replace(case, obstacle=_NO_ADDRESSEE)


def _misleads(step: StepData, end: OurEnd, addresses: AddressBook) -> bool:
    body = step.get("send") or step.get("fault") or {}
    if end.id not in (body.get("from"), body.get("to"), body.get("link")):
        return False
    if "send" in step or body.get("kind") == "replace":
        return "raw" in body and addresses.named_in(bytes.fromhex(body["raw"]), end.side) != end.id
    if body.get("kind") == "wrong_length" and body.get("change") == "shorter":
        return not end.spec.codec.layouts[body["telegram"]].fields
    sent_by = end.side.partner if body.get("direction") == end.side.partner.direction else end.side
    return bool(body.get("kind") == _HIDES_THE_ELEMENT[sent_by])


def with_whole_controller(step: StepData, station: Station) -> Steps:
    """Return the step. A reset goes to all elements, since a case needs the SCP connection to end."""
    action = step.get("do", {})
    spec = station.elements.get(action.get("element")) if action.get("action") == "reset" else None
    names = spec.controller if spec else ()
    return [{"do": {**action, "element": name}} for name in names] or [step]
