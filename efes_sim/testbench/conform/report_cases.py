"""The cases about the status report: incomplete ones, and whole ones in an unusual form."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from efes_sim.station.ends.status_report import StatusReport
from efes_sim.testbench.conform.case import Case
from efes_sim.testbench.conform.cases import FIRST_CASE, rows_of
from efes_sim.testbench.conform.provocations import (
    ERROR_ROWS,
    interruption,
    link_lost,
    reconnect,
    timeout,
)
from efes_sim.testbench.conform.samples import (
    Sample,
)
from efes_sim.testbench.conform.steps import (
    COMPLETED,
    REQUEST,
    START,
    OurEnd,
    Steps,
    all_established,
    wait,
)


def status_reports(end: OurEnd) -> Iterator[Case]:
    """A report that lacks a message is an incomplete activation (E32). Any order of a whole one is sound."""
    report = list(end.report)
    if not report:
        return
    lacking: dict[str, list[Sample]] = {"everything": []} if _is_incomplete(end, []) else {}
    # Where no layout is EULYNX's, neither is the list of messages.
    if not all(end.spec.codec.layouts[sample.name].note for sample in report):
        for sample in report[:7] + report[7:][-1:]:
            rest = [other for other in report if other != sample]
            if rest and _is_incomplete(end, rest):
                lacking[sample.name if sample.part == end.id else f"{sample.name}.{sample.part}"] = rest
    first, refusal = report[0].name, end.refusal("protocol")
    arm = end.withholding_from(first)

    def case(
        key: str, subject: str, before: Steps, sent: Sequence[Sample], *, is_quick: bool = False
    ) -> Case:
        steps = [*before, *end.awaits(first), *_reporting(end, sent), *refusal]
        return Case(
            end.id,
            f"report.{key}",
            subject,
            ERROR_ROWS["protocol"],
            [] if before else arm,
            steps,
            needs_operator_reset=end.is_severe("protocol"),
            is_quick=is_quick,
            is_cheap=not key.endswith("after_timeout"),
        )

    good = [*end.established(), *reconnect(end, interruption(end), arm)]
    for index, (key, rest) in enumerate(lacking.items()):
        subject = f"A status report that lacks {key.replace('.', ' of ')}"
        is_last = index == len(lacking) - 1
        yield case(f"lacks_{key}", subject, [], rest, is_quick=index == 1 or is_last)
        yield case(f"lacks_{key}.again", f"{subject}, after a complete one", good, rest, is_quick=is_last)
        if rest:
            yield case(f"lacks_{key}.repeats", f"{subject}, and has another twice", [], [*rest, rest[-1]])
        if is_last and end.is_field_element:
            lost = [*end.established(), *reconnect(end, link_lost(end), arm)]
            yield case(f"lacks_{key}.after_loss", f"{subject}, after a lost link", lost, rest)
        if is_last and end.is_field_element:
            late = timeout(end, COMPLETED)
            before = [*end.established(), *reconnect(end, interruption(end), late.arm), end.theirs(REQUEST)]
            before += [wait(0), *arm, *late.reaction]
            yield case(f"lacks_{key}.after_timeout", f"{subject}, after one that never ended", before, rest)
    if end.is_field_element and "everything" in lacking:
        early = [*(end.send(sample.data) for sample in report), end.send(end.handshake[START])]
        yield replace(
            case("before_start", f"The status messages come before {START}, and none after it", [], []),
            arm=end.withholding_from(START),
            steps=[*end.awaits(START), *early, *_reporting(end, []), *refusal],
        )
    sound = {"repeats": ("with a message twice", [report[0], *report])}
    if len(report) > 1:
        sound["reversed"] = ("in the reverse order", report[::-1])
    for key, (how, sent) in sound.items() if end.is_field_element else ():
        steps = [*end.awaits(first), *_reporting(end, sent), end.stays_established(end.quiet_time)]
        yield Case(
            end.id, f"report.{key}", f"A whole status report {how}", rows_of(end, FIRST_CASE), arm, steps
        )


def interleaved_reports(end: OurEnd, bystanders: Sequence[OurEnd]) -> Iterator[Case]:
    """The reports of two elements may overlap. Neither may spoil the other, nor complete it."""
    others = [each for each in bystanders if each.is_field_element and each.report]
    # Both handshakes must be under way at one moment, which in real time needs some room.
    has_time = end.conditions.in_lockstep or end.tmax >= 2 * end.quiet_time
    if not (end.is_field_element and end.report and others and has_time):
        return
    other = min(others, key=lambda each: each.spec.kind is not end.spec.kind)
    both = (end, other)
    steps = [*all_established(both), wait(end.round_trip), *(each.do("reset") for each in both)]
    steps += [each.scp("disconnected") for each in both]
    steps += [step for each in both for step in each.withholding_from(START)]
    # Our ends are ESTABLISHED as soon as the faults have taken their reports.
    steps += [
        *all_established(both),
        *(each.lift("withhold") for each in both),
        end.send(end.handshake[START]),
    ]
    whole = [other.send(other.handshake[START]), *_reporting(other, other.report)]
    first, *rest = end.report
    sound = [
        *steps,
        end.send(first.data),
        *whole,
        *_reporting(end, rest),
        end.stays_established(end.quiet_time),
    ]
    subject = f"The whole report of {other.id} comes in the middle of this one"
    yield Case(end.id, "report.interleaved", subject, rows_of(end, FIRST_CASE), [], sound, is_brief=True)
    if other.spec.kind is end.spec.kind and _is_incomplete(end, []):
        yield Case(
            end.id,
            "report.interleaved.empty",
            f"The whole report of {other.id} comes in the middle of an empty one",
            ERROR_ROWS["protocol"],
            [],
            [*steps, *whole[:-1], *_reporting(end, []), *end.refusal("protocol"), whole[-1]],
            needs_operator_reset=end.is_severe("protocol"),
            others=[other.id],
        )


def _is_incomplete(end: OurEnd, samples: Sequence[Sample]) -> bool:
    report = StatusReport(end.spec, end.side)
    for sample in samples:
        report.add(end.spec.codec.decode(sample.data))
    return bool(report.missing())


def _reporting(end: OurEnd, samples: Sequence[Sample]) -> Steps:
    return [*(end.send(sample.data) for sample in samples), end.send(end.handshake[end.report_end])]
