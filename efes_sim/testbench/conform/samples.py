"""Sound telegrams of an element, and every way in which the telegram tables let one be bad."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, product
from typing import Any, NamedTuple

from efes_protocol.telegrams import Layout, Telegram, TelegramError
from efes_protocol.telegrams.fields import Bcd, Choice, ChoiceList, Field, Nibbles, Part
from efes_protocol.telegrams.header import HEADER_SIZE
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.checks.recovery import time_to_connect
from efes_sim.station.config import ElementSpec, Station
from efes_sim.station.ends.pdi_end import ESTABLISHED
from efes_sim.station.ends.telegram_check import read_telegram
from efes_sim.testbench.testbed import Testbed

_TRIES_FOR_A_LAYOUT = 200


class Sample(NamedTuple):
    """A sound telegram."""

    name: str
    data: bytes
    part: str
    """The id of the element or part that sends or receives it."""


class Variant(NamedTuple):
    """A telegram that differs from a sound one in one place."""

    key: str
    """Names the difference, as the end of a case's name."""
    wording: str
    """Completes "the telegram with"."""
    data: bytes


def status_report(spec: ElementSpec, side: Side) -> list[Sample]:
    """Return the first status report of this side, from a run of our own two ends."""
    testbed = Testbed(Station(spec.interlocking_id, {spec.id: replace(spec, controller=())}))
    simulation, report = testbed.simulation, []
    end = simulation.connections[spec.id].ends[side]

    def collect(record: Record) -> None:
        if record.kind == "telegram" and record.data["direction"] == side.direction:
            name = record.data["name"]
            if name and not spec.codec.layouts[name].generic:
                part = record.data.get("part", spec.id)
                report.append(Sample(name, bytes.fromhex(record.data["hex"]), part))

    testbed.trace.listen(collect)
    testbed.start()
    ends, limit = (end, simulation.connections[spec.id].ends[side.partner]), time_to_connect(spec)
    testbed.virtual_clock.run_until(
        lambda: all(each.pdi == ESTABLISHED for each in ends) or not simulation.agenda.is_due_by(limit)
    )
    return report


def sound_telegram(spec: ElementSpec, sender: Side, layout: Layout, part: str) -> Sample | None:
    """Return a telegram of this layout that its receiver takes as sound, if one is found."""
    if not spec.kind.may_send(spec.settings, layout.name, is_primary=sender is spec.primary_side):
        return None
    source, target = spec.header_ids(layout.name, sender, part)
    for values in islice(
        product(*(_candidates(spec, layout, f) for f in layout.fields)), _TRIES_FOR_A_LAYOUT
    ):
        fields = {field.name: value for field, value in zip(layout.fields, values, strict=True)}
        data = spec.codec.encode(layout.name, source, target, fields)
        if isinstance(read_telegram(spec, sender, data), Telegram):
            return Sample(layout.name, data, part)
    return None


def _candidates(spec: ElementSpec, layout: Layout, field: Field) -> Sequence[Any]:
    """Return values for the field. One of them suits the element, whatever its channels or aspects."""
    presets = spec.kind.command_presets(spec.settings, layout.name).values()
    if given := [fields[field.name] for fields in presets if field.name in fields]:
        return given[:1]
    if field.default is not None:
        return [field.default]
    match field.kind:
        case "choice":
            return field.values
        case "list":
            return [[field.values[0]] * length for length in range(1, field.maximum + 1)]
        case "integer":
            return field.proper.codes[:1] if field.proper else [0]
        case "bytes":
            return ["00" * (field.size or 0)]


def error_in(spec: ElementSpec, sender: Side, data: bytes) -> TelegramError | None:
    reading = read_telegram(spec, sender, data)
    return reading if isinstance(reading, TelegramError) else None


def wrong_lengths(data: bytes) -> Iterator[Variant]:
    """Yield the telegram cut to each length from its header on, and too long.

    With 256 bytes more, a length that is kept in one byte looks right.
    """
    for size in (*range(HEADER_SIZE, len(data)), len(data) + 1, len(data) + 256):
        yield with_length(data, size)


def with_length(data: bytes, size: int) -> Variant:
    return Variant(f"{size}_bytes", f"{size} bytes in place of {len(data)}", data[:size].ljust(size, b"\x00"))


def wrong_counts(layout: Layout, data: bytes) -> Iterator[Variant]:
    """Yield the telegram with each count wrong for the bytes that follow, and with fewer or more items."""
    for part, offset in _offsets(layout, data):
        if not part.counted:
            continue
        count, end = data[offset], offset + 1 + data[offset]
        for wrong in dict.fromkeys((count + 1, count - 1, 0x00, 0xFF)):
            if 0 <= wrong <= 0xFF and wrong != count:
                wording = f"the count {wrong} before the {count} bytes of {part.name}"
                yield Variant(f"{part.name}_count_{wrong}", wording, _with_byte(data, offset, wrong))
        if isinstance(part, ChoiceList) and count:
            items = data[offset + 1 : end]
            for others in (items[:-1], items + items[-1:]):
                changed = data[:offset] + bytes([len(others)]) + others + data[end:]
                wording = f"{len(others)} {part.name} in place of {count}"
                yield Variant(f"{len(others)}_{part.name}", wording, changed)


def improper_values(layout: Layout, data: bytes) -> Iterator[list[Variant]]:
    """Yield for each field the telegrams with an improper code in it, the likeliest to pass first."""
    for part, offset in _offsets(layout, data):
        if isinstance(part, Choice):
            yield _with_codes(part.name, data, offset, _unlisted(part.codes.values(), 0xFF))
        elif isinstance(part, ChoiceList):
            for item in sorted({1, data[offset]}, reverse=True) if data[offset] else ():
                yield _with_codes(
                    f"{part.name}_{item}", data, offset + item, _unlisted(part.codes.values(), 0xFF)
                )
        elif isinstance(part, Field) and part.proper:
            for index in sorted({0, part.width - 1}, reverse=True):
                name = f"{part.name}_{index + 1}" if part.width > 1 else part.name
                yield _with_codes(name, data, offset + index, _beside(part.proper.codes))
        elif isinstance(part, Nibbles):
            for half, shift in zip(part.fields, (4, 0), strict=True):
                assert isinstance(half, Choice)
                rest = data[offset] & ~(0xF << shift)
                bytes_ = [rest | code << shift for code in _unlisted(half.codes.values(), 0xF)]
                yield _with_codes(half.name, data, offset, bytes_)
        elif isinstance(part, Bcd):
            # Each of the four digits alone is no decimal one.
            first_byte = _with_codes(f"{part.name}_first_byte", data, offset, [0x0A, 0xA0])
            yield _with_codes(part.name, data, offset + 1, [0x0A, 0xA0, 0xFF]) + first_byte


def _unlisted(codes: Iterable[int], largest: int) -> list[int]:
    """Return the codes just above each run of listed ones, and those that signs or masks make look proper."""
    listed = sorted(codes)
    above = [code + 1 for code in reversed(listed)]
    candidates = dict.fromkeys((*above, 0x00, largest, listed[0] | 0x80))
    return [code for code in candidates if code <= largest and code not in listed]


def _beside(proper: Sequence[int]) -> list[int]:
    """Return the codes just outside each run of proper ones."""
    return [
        code for code in range(0x100) if code not in proper and (code - 1 in proper or code + 1 in proper)
    ]


def _with_codes(name: str, data: bytes, offset: int, codes: Sequence[int]) -> list[Variant]:
    return [
        Variant(f"{name}_0x{code:02X}", f"0x{code:02X} for {name}", _with_byte(data, offset, code))
        for code in codes
    ]


def _with_byte(data: bytes, offset: int, value: int) -> bytes:
    return data[:offset] + bytes([value]) + data[offset + 1 :]


def _offsets(layout: Layout, data: bytes) -> Iterator[tuple[Part, int]]:
    offset = HEADER_SIZE
    for part in layout.parts:
        yield part, offset
        offset += part.width + (data[offset] if part.counted else 0)
