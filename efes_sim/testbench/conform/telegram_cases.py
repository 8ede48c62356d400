"""The cases that follow from the telegram tables: all that can be wrong with a telegram or its moment."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import cast

from efes_protocol.telegrams import INTERFACES, Layout, Telegram, TelegramError
from efes_protocol.telegrams.generic import GENERIC
from efes_protocol.telegrams.header import HEADER_SIZE, IDENTIFIER_SIZE, RECEIVER, SENDER, pack_identifier
from efes_sim.base.sides import Side
from efes_sim.station.ends.telegram_check import read_telegram
from efes_sim.station.faults.telegram import with_fields
from efes_sim.testbench.conform.case import Case
from efes_sim.testbench.conform.cases import FIRST_CASE, rows_of
from efes_sim.testbench.conform.provocations import (
    ERROR_ROWS,
    Provocation,
    mismatch,
    provocations,
    stays_away,
)
from efes_sim.testbench.conform.samples import (
    Sample,
    Variant,
    error_in,
    improper_values,
    sound_telegram,
    with_length,
    wrong_counts,
    wrong_lengths,
)
from efes_sim.testbench.conform.steps import (
    ANSWER,
    AVAILABLE,
    CHECK,
    CLOSE,
    NOT_AVAILABLE,
    REASONS,
    RELEASE,
    REPORT_END,
    REQUEST,
    RESET,
    START,
    ErrorClass,
    OurEnd,
    wait,
)

# Around the borders of the header's fields; then the longest telegrams of the standard and of the stub.
_HEADER_LENGTHS = (0, 1, 2, 3, 4, SENDER.stop - 1, SENDER.stop, HEADER_SIZE - 1, 128, 129, 1024)
# Only a ruling of ours makes these causes an error.
_RULED = ("local_value", "combination")
_ADDITIONAL_INFORMATION = "Msg_Additional_Information"


def subsystem_telegrams(end: OurEnd) -> Iterator[Case]:
    """Each telegram of the element's interface, with each wrong length and each improper value."""
    # In the handshake a bad message comes from the first part, and afterwards from the last.
    last_reported = {sample.name: sample for sample in end.report}
    for sample, is_used in _subsystem_samples(end):
        is_public = not end.spec.codec.layouts[sample.name].note
        is_quick = sample.name in last_reported or end.is_primary
        last = last_reported.get(sample.name, sample)
        for family, variant, is_likely in _variants(end, last, with_values=is_used):
            yield from _bad(end, family, last, variant, is_quick=is_quick and is_likely)
        if sample.name in last_reported:
            for family, variant, is_likely in _variants(end, sample, with_values=is_used):
                # A layout that is not public is not worth every case twice.
                if is_likely or is_public:
                    yield from _bad(end, family, sample, variant, in_handshake=True)


def additional_information(end: OurEnd) -> Iterator[Case]:
    """Our sections never send this message, but a real axle counter may. So its digits must be checked."""
    spec = end.spec
    if not (end.is_field_element and spec.kind.kind == "train_detection" and spec.settings.sections):
        return
    layout = spec.codec.layouts[_ADDITIONAL_INFORMATION]
    sample = sound_telegram(spec, end.side, layout, next(iter(spec.settings.sections)))
    if sample is None or layout.note:
        return
    # A program that does not know the message finds a formal error in it.
    refusal = end.theirs(CLOSE, close_reason=[REASONS["content"], REASONS["formal"]])
    for variant in chain(*improper_values(layout, sample.data)):
        for case in _bad(end, "value", sample, variant):
            yield replace(case, steps=[*end.established(), end.send(variant.data), refusal], is_cheap=False)


def _variants(end: OurEnd, sample: Sample, *, with_values: bool) -> Iterator[tuple[str, Variant, bool]]:
    """Yield each bad form of a telegram with its family, and whether it is among the likeliest to pass."""
    layout = end.spec.codec.layouts[sample.name]
    for variant in (*wrong_lengths(sample.data), *wrong_counts(layout, sample.data)):
        yield "length", variant, abs(len(variant.data) - len(sample.data)) == 1
    if with_values:
        for of_field in improper_values(layout, sample.data):
            yield from (("value", variant, variant is of_field[0]) for variant in of_field)
        yield from (("value", variant, False) for variant in _ruled_out(end, sample))


def generic_telegrams(end: OurEnd) -> Iterator[Case]:
    """The same for the telegrams of the PDI connection, and for the header."""
    for sample in _generic_samples(end):
        for family, variant, _ in _variants(end, sample, with_values=True):
            yield from _bad(end, family, sample, variant, in_handshake=sample.name in end.handshake)
    header = _second_of_handshake(end)
    for size in _HEADER_LENGTHS:
        if size in end.spec.link.telegram_sizes:
            yield from _bad(end, "length", header, with_length(header.data, size))
    # Those of Baseline 4 are unknown in Baseline 3. Code 1 is proper in each of their fields.
    payloads = {layout.message_type: b"\x01" * len(layout.fields) for layout in GENERIC[4]}
    yield from _unknown_types(end, header, {min(payloads) - 1: b"", **payloads, max(payloads) + 1: b""})


def headers(end: OurEnd) -> Iterator[Case]:
    """Identifiers and types that are almost right, or right for another element or interface."""
    generic = _second_of_handshake(end)
    sound = [each for each, is_used in _subsystem_samples(end) if is_used]
    own = _first_public(end, sound)
    for sample, in_handshake in ((generic, True), (own, False)):
        if sample is None:
            continue
        for variant in _wrong_identifiers(end, sample):
            is_quick = variant.key.endswith(("other_element", "other_part")) and not in_handshake
            yield from _bad(end, "identifier", sample, variant, in_handshake=in_handshake, is_quick=is_quick)
        for variant in _wrong_types(end, sample, is_generic=in_handshake):
            yield from _bad(end, "type", sample, variant, in_handshake=in_handshake)
    known = [layout.message_type for layout in end.spec.codec.layouts.values() if not layout.generic]
    neighbours = sorted({0, *(code + 1 for code in known)})
    yield from _unknown_types(end, own or generic, dict.fromkeys(neighbours, b""))


def headers_in_report(end: OurEnd) -> Iterator[Case]:
    """A program may read the messages of a status report by other code than later ones."""
    if sample := _first_public(end, end.report):
        yield from _bad_headers(end, sample, is_generic=False)


def headers_of_version_check(end: OurEnd) -> Iterator[Case]:
    """The first telegram of a connection is often read by code of its own."""
    yield from _bad_headers(end, _first_of_handshake(end), is_generic=True)


def protocol_type_bits(end: OurEnd) -> Iterator[Case]:
    """Each bit of the protocol type is wrong, in each class of telegram."""
    own = _first_public(end, [each for each, is_used in _subsystem_samples(end) if is_used])
    in_handshake = [_first_of_handshake(end), _second_of_handshake(end), _first_public(end, end.report)]
    for place, sample in enumerate((*in_handshake, own)):
        if sample is None:
            continue
        for bit in range(8):
            data = bytes([sample.data[0] ^ 1 << bit]) + sample.data[1:]
            variant = Variant(f"protocol_bit_{bit}", f"the protocol type 0x{data[0]:02X}", data)
            for case in _bad(end, "type", sample, variant, in_handshake=place < len(in_handshake)):
                # The key names no status message, so that all kinds of element share the eight bits.
                is_generic = end.spec.codec.layouts[sample.name].generic
                yield case if is_generic else replace(case, key=case.key.replace(sample.name, "subsystem"))


def _bad_headers(end: OurEnd, sample: Sample, *, is_generic: bool) -> Iterator[Case]:
    for variant in _wrong_identifiers(end, sample):
        yield from _bad(end, "identifier", sample, variant, in_handshake=True)
    for variant in _wrong_types(end, sample, is_generic=is_generic):
        yield from _bad(end, "type", sample, variant, in_handshake=True)


def _first_public(end: OurEnd, samples: Sequence[Sample]) -> Sample | None:
    """Return the first sample whose layout is EULYNX's, or else the first of all."""
    return min(samples, key=lambda each: bool(end.spec.codec.layouts[each.name].note), default=None)


def _unknown_types(end: OurEnd, sample: Sample, payloads: Mapping[int, bytes]) -> Iterator[Case]:
    """Yield a case for each of these message types that the interface lacks, with the sample's header."""
    for code, payload in payloads.items():
        message_type = (code & 0xFFFF).to_bytes(2, "big" if end.spec.link.big_endian_types else "little")
        data = sample.data[:1] + message_type + sample.data[SENDER.start : HEADER_SIZE] + payload
        if end.spec.codec.name_of(data) is None:
            variant = Variant(f"0x{code:04X}", f"the message type 0x{code:04X}", data)
            for case in _bad(end, "type", sample, variant):
                yield replace(case, key=f"type.{variant.key}", subject=f"A telegram with {variant.wording}")


def _bad(
    end: OurEnd,
    family: str,
    sample: Sample,
    variant: Variant,
    *,
    in_handshake: bool = False,
    is_quick: bool = False,
) -> Iterator[Case]:
    """Yield the case that sends the variant, unless that happens to be sound."""
    error = error_in(end.spec, end.side, variant.data)
    if error is None:
        return
    error_class = cast("ErrorClass", error.error_class)
    if in_handshake:
        arm, before = [end.once("replace", sample.name, raw=variant.data.hex())], []
    else:
        arm, before = [], [*end.established(), end.send(variant.data)]
    is_certain = _is_certain(end, error)
    # A Baseline 4 secondary has no row for an error before the version check, so it can only stay silent.
    is_dropped = sample.name == CHECK and end.spec.baseline == 4
    if is_dropped:
        # It may also take an improper version for one that is not its own.
        refused = {"result": "match"} if error.cause == "value" else {}
        reaction = [end.never_theirs(ANSWER, min(end.reaction_time, end.tmax // 2), **refused)]
    elif not is_certain:
        # The monitor judges, and gives a warning.
        sent = [end.theirs(ANSWER if end.is_primary else CHECK)] if in_handshake else []
        reaction = [*sent, wait(end.reaction_time + 2 * end.round_trip)]
    elif end.spec.baseline == 3:  # Only its absence tells this from a protocol error.
        reaction = [*end.refusal(error_class), *stays_away(end, end.quiet_time)]
    else:
        reaction = end.refusal(error_class)
    moment = "in the handshake" if in_handshake else "when established"
    yield Case(
        end.id,
        f"{family}.{sample.name}.{variant.key}{'.establishing' if in_handshake else ''}",
        f"{sample.name} with {variant.wording}, {moment}",
        ERROR_ROWS[error_class],
        arm,
        [*before, *reaction],
        needs_operator_reset=end.is_severe(error_class),
        is_quick=is_quick and is_certain,
        is_cheap=is_certain and not is_dropped,
        is_brief=not in_handshake,
    )


def _is_certain(end: OurEnd, error: TelegramError) -> bool:
    """Return whether the standard itself makes this an error, and not only a layout or ruling of ours."""
    if error.cause == "identifier" or error.name is None:
        return True
    layout = end.spec.codec.layouts[error.name]
    # By accepting our status report, the program shows that it knows the one length of a fixed layout.
    is_fixed = not any(part.counted for part in layout.parts)
    is_reported = end.is_field_element and any(sample.name == layout.name for sample in end.report)
    if error.cause == "length" and is_fixed and is_reported:
        return True
    return error.cause not in _RULED and not layout.note


def _subsystem_samples(end: OurEnd) -> Iterator[tuple[Sample, bool]]:
    """Yield each telegram of the interface that our end may send, and whether it has a part to use it.

    A program need not know the values of a telegram that no part of this element can send.
    """
    spec = end.spec
    reported = {sample.name: sample for sample in reversed(end.report)}
    for layout in _sendable(end):
        if layout.generic:
            continue
        names = list(spec.parts) or [spec.id]
        if end.side is Side.ELEMENT and spec.parts:
            users = [
                name for name in names if layout.name not in spec.type_of(name).unused_messages(spec.settings)
            ]
        elif end.side is Side.ELEMENT:
            users = names
        else:
            users = [name for name in names if spec.type_of(name).is_command_receiver(spec.settings)]
        if sample := reported.get(layout.name) or sound_telegram(spec, end.side, layout, (users or names)[0]):
            yield sample, bool(users)


def _generic_samples(end: OurEnd) -> Iterator[Sample]:
    """Yield the generic telegrams that our end has in its role."""
    for layout in _sendable(end):
        if layout.name in end.handshake:
            yield Sample(layout.name, end.handshake[layout.name], end.id)
        elif layout.generic and _is_in_use(end, layout.name):
            sample = sound_telegram(end.spec, end.side, layout, end.id)
            assert sample is not None
            yield sample


def _is_in_use(end: OurEnd, name: str) -> bool:
    if name == REPORT_END:
        return end.both_report
    return end.has_maintenance or name not in (AVAILABLE, NOT_AVAILABLE, RELEASE)


def _sendable(end: OurEnd) -> list[Layout]:
    spec = end.spec
    layouts = spec.codec.layouts.values()
    return [
        each for each in layouts if spec.kind.may_send(spec.settings, each.name, is_primary=end.is_primary)
    ]


def _first_of_handshake(end: OurEnd) -> Sample:
    name = CHECK if end.is_primary else ANSWER
    return Sample(name, end.handshake[name], end.id)


def _second_of_handshake(end: OurEnd) -> Sample:
    name = REQUEST if end.is_primary else START
    return Sample(name, end.handshake[name], end.id)


def _ruled_out(end: OurEnd, sample: Sample) -> Iterator[Variant]:
    """Yield for each field one telegram with a proper value that the element or another field rules out."""
    telegram = end.spec.codec.decode(sample.data)
    for field in end.spec.codec.layouts[sample.name].fields:
        for value in field.values if field.kind == "choice" else ():
            data = with_fields(end.spec, telegram, **{field.name: value})
            if error_in(end.spec, end.side, data):
                yield Variant(f"{field.name}_{value}", f"{value} for {field.name}", data)
                break


def _wrong_identifiers(end: OurEnd, sample: Sample) -> Iterator[Variant]:
    spec, station = end.spec, end.conditions.station
    others = [each for each in station.elements.values() if each.id != spec.id]
    # The likeliest to be taken for this element is one of its own kind.
    others.sort(key=lambda each: each.kind.kind != spec.kind.kind)
    real = {
        "other_element": next((each.id for each in others), None),
        "other_kind": next((each.id for each in others if each.kind.kind != spec.kind.kind), None),
        "other_part": next((part for each in others for part in each.parts), None),
        "own_part": next(iter(spec.parts), None),
        "interlocking": spec.interlocking_id,
        "element": spec.id,
        "technical_id": spec.technical_id if spec.technical_id != spec.id else None,
    }
    for role, place in (("sender", SENDER), ("receiver", RECEIVER)):
        own = sample.data[place].rstrip(b"_")
        is_element = (role == "sender") == (end.side is Side.ELEMENT)
        wrong = {key: pack_identifier(name) for key, name in real.items() if name}
        if not is_element:
            wrong = {"element": wrong["element"]}
        wrong |= {
            "shorter": own[:-1],
            "longer": own + b"0",
            "last_character": own[:-1] + (b"X" if own[-1:] != b"X" else b"Y"),
            "letter_case": own.swapcase(),
            "last_byte": own.ljust(IDENTIFIER_SIZE, b"_")[:-1] + b"#",
        }
        for key, identifier in wrong.items():
            packed = identifier[:IDENTIFIER_SIZE].ljust(IDENTIFIER_SIZE, b"_")
            data = sample.data[: place.start] + packed + sample.data[place.stop :]
            yield Variant(f"{role}_{key}", f'the {role} "{packed.rstrip(b"_").decode("latin-1")}"', data)


def _wrong_types(end: OurEnd, sample: Sample, *, is_generic: bool) -> Iterator[Variant]:
    data = sample.data
    others = [each for each in INTERFACES.values() if each.byte != data[0]]
    for interface in others if is_generic else others[:1]:
        wording = f"the protocol type of SCI-{interface.protocol.upper()}"
        yield Variant(f"protocol_{interface.protocol}", wording, bytes([interface.byte]) + data[1:])
    high = 1 if end.spec.link.big_endian_types else 2
    changed = data[:high] + bytes([data[high] ^ 0x40]) + data[high + 1 :]
    if end.spec.codec.name_of(changed) is None:
        yield Variant("high_byte", "another high byte in its message type", changed)


def checksums(end: OurEnd) -> Iterator[Case]:
    """A primary must compare the whole CSS, byte for byte, with that of this very element."""
    spec, css = end.spec, end.spec.css
    if end.is_primary or not spec.uses_css or not css:
        return
    wrong = {f"byte_{index + 1}": _flipped(css, [index]) for index in range(len(css))}
    wrong |= {
        "two_bytes": _flipped(css, [1, len(css) // 2 + 1]),
        "reversed": css[::-1],
        "zeros": bytes(len(css)),
    }
    others = (each.expected_css for each in end.conditions.station.elements.values())
    wrong["other_element"] = next((other for other in others if other != css and len(other) == len(css)), css)
    answer = spec.codec.decode(end.handshake[ANSWER])

    def refusal_of(other: bytes) -> Provocation:
        fault = end.once("replace", ANSWER, raw=with_fields(spec, answer, checksum=other.hex()).hex())
        return mismatch(end, "css_unequal", "another CSS", fault)

    number = int.from_bytes(css)
    first, *rest = (refusal_of((number ^ 1 << bit).to_bytes(len(css))) for bit in range(8 * len(css)))
    if first.can_be_undone(end):
        steps = list(first.reaction)
        steps += [step for each in rest for step in (*each.arm, *each.way_back(end), *each.reaction)]
        subject = "Each bit of the CSS is wrong, in one handshake after another"
        steps += [*first.way_back(end), *end.comeback()]
        yield Case(end.id, "css.each_bit", subject, first.rows, first.arm, steps)
    for key, other in wrong.items():
        if other == css:
            continue
        refusal = refusal_of(other)
        yield Case(
            end.id,
            f"css.{key}",
            f"The CSS {other.hex()} in place of {css.hex()}",
            refusal.rows,
            refusal.arm,
            refusal.reaction,
            needs_operator_reset=refusal.is_severe,
            is_cheap=True,
            is_quick=key == f"byte_{len(css) // 2 + 1}",
        )


def _flipped(data: bytes, places: Sequence[int]) -> bytes:
    """Flip the same bit in these bytes. Which bit depends on the first place, so that each one is tried."""
    changed = bytearray(data)
    for place in places:
        changed[place % len(data)] ^= 1 << places[0] % 8
    return bytes(changed)


def versions(end: OurEnd) -> Iterator[Case]:
    """A secondary must match no version but its own."""
    if not end.is_primary:
        return
    own = end.spec.expected_versions[0]
    rows = rows_of(end, "version_unequal", "version_unequal_css_not_used")
    needs_reset = end.spec.baseline == 3 and not end.spec.is_field_element
    (field,) = end.spec.codec.layouts[CHECK].fields
    lowest, highest = (field.proper.codes[0] if field.proper else 0), field.maximum
    others = {lowest, (own - 1) % 256, own ^ 0x10, own ^ 0x80, highest} - {own}
    for version in sorted(filter(field.can_carry, others)):
        arm = [end.once("replace", CHECK, raw=end.encode(CHECK, pdi_version=version).hex())]
        steps = [end.theirs(ANSWER, result="no_match")]
        subject = f"{CHECK} for version {version}"
        yield Case(end.id, f"version.{version}", subject, rows, arm, steps, needs_operator_reset=needs_reset)


def proper_values(end: OurEnd) -> Iterator[Case]:
    """Each state that an element can report is sound, however rare it is."""
    if not end.is_field_element:
        return
    spec, steps = end.spec, []
    for sample in {each.name: each for each in reversed(end.report)}.values():
        layout, telegram = spec.codec.layouts[sample.name], spec.codec.decode(sample.data)
        if layout.note or not layout.fields or layout.fields[0].kind != "choice":
            continue
        field = layout.fields[0]
        unused = spec.type_of(sample.part).unused_values(spec.settings, spec.baseline).get(field.name, ())
        for value in field.values:
            data = with_fields(spec, telegram, **{field.name: value})
            if value not in unused and isinstance(read_telegram(spec, end.side, data), Telegram):
                steps += [end.send(data), end.stays_established(end.round_trip)]
        steps.append(end.send(sample.data))
    if steps:
        subject = "Each proper state in the status messages"
        yield Case(
            end.id, "value.proper", subject, rows_of(end, FIRST_CASE), [], [*end.established(), *steps]
        )


def proper_messages(end: OurEnd) -> Iterator[Case]:
    """Each message that an element sends outside its report is sound too, with each of its values."""
    if not end.is_field_element:
        return
    spec, reported = end.spec, {sample.name for sample in end.report}
    for sample, is_used in _subsystem_samples(end):
        layout = spec.codec.layouts[sample.name]
        is_absent = sample.name in spec.type_of(sample.part).unused_messages(spec.settings)
        if layout.note or is_absent or not is_used or sample.name in reported:
            continue
        telegram, forms = spec.codec.decode(sample.data), [sample.data]
        for field in layout.fields:
            values = field.values if field.kind == "choice" else ()
            forms += [with_fields(spec, telegram, **{field.name: value}) for value in values]
        steps = end.established()
        for data in dict.fromkeys(forms):
            if error_in(spec, end.side, data) is None:
                steps += [end.send(data), end.stays_established(end.reaction_time)]
        key, subject = f"value.{sample.name}.proper", f"{sample.name} in each proper form"
        yield Case(end.id, key, subject, rows_of(end, FIRST_CASE), [], steps, is_brief=True)


def out_of_turn(end: OurEnd) -> Iterator[Case]:
    """Each generic telegram in each state in which it is not due. The monitor knows what must follow."""
    samples = list(_generic_samples(end))
    of_the_partner = _wrong_direction(end)
    rows = ERROR_ROWS["protocol"]
    for awaited in (*end.handshake, None):
        # Before the version check, the baselines and the two kinds of secondary each do something else.
        if awaited == CHECK:
            continue
        for sample in samples if awaited else [*samples, of_the_partner]:
            if sample.name == awaited:
                continue
            arm = end.withholding_from(awaited) if awaited else []
            steps = [*(end.awaits(awaited) if awaited else end.established()), end.send(sample.data)]
            is_handshake = sample.name in end.handshake
            steps += end.refusal("protocol") if is_handshake else [wait(end.reaction_time)]
            state, moment = (f"for_{awaited}", f"in place of {awaited}")
            if awaited is None:
                state, moment = "established", "when established"
            yield Case(
                end.id,
                f"out_of_turn.{sample.name}.{state}",
                f"{sample.name} {moment}",
                rows,
                arm,
                steps,
                needs_operator_reset=end.is_severe("protocol") or sample is of_the_partner,
                is_cheap=True,
                is_quick=awaited is None and is_handshake and sample is samples[0],
            )
    yield from _while_inactive(end, samples)


def _wrong_direction(end: OurEnd) -> Sample:
    name = START if end.is_primary else REQUEST
    return Sample(name, end.encode(name), end.id)


def _while_inactive(end: OurEnd, samples: Sequence[Sample]) -> Iterator[Case]:
    """A Baseline 4 primary that is SUSPENDED or IMPERMISSIBLE has no row for any of these."""
    if end.is_primary or end.spec.baseline == 3:
        return
    if end.has_maintenance:
        # Our element stays ESTABLISHED, and so would refuse the version check that is due.
        steps = [*end.established(), end.once("withhold", RESET), end.send(end.encode(NOT_AVAILABLE))]
        steps += [*stays_away(end, end.quiet_time), end.send(end.encode(AVAILABLE)), *end.comeback()]
        subject = f"{NOT_AVAILABLE} and {AVAILABLE} on one SCP connection"
        yield Case(end.id, "out_of_turn.available_again", subject, rows_of(end, "not_available"), [], steps)
    for each in provocations(end):
        if not (each.is_severe or each.key == "not_available"):
            continue
        sent = [sample for sample in (*samples, *end.report) if each.is_severe or sample.name != AVAILABLE]
        # Msg_PDI_Available comes again at the end, to restart a primary that has become SUSPENDED.
        sent += [sample for sample in sent if sample.name == AVAILABLE]
        steps = [*each.strike(end), wait(end.round_trip)]
        last = next((sample for sample in samples if sample.name == AVAILABLE), samples[0])
        bad = [last.data + b"\x00", *(variant.data for variant in _wrong_identifiers(end, last))]
        bad = [data for data in bad if error_in(end.spec, end.side, data)]
        for data in (*(sample.data for sample in sent), *bad):
            steps += [end.send(data), wait(end.round_trip)]
        yield Case(
            end.id,
            f"out_of_turn.all.after_{each.key}",
            f"Every telegram after {each.subject}",
            each.rows,
            each.arm,
            [*steps, *replace(each, release=[end.do("reset")] if end.is_field_element else []).ending(end)],
            needs_operator_reset=each.is_severe,
        )
