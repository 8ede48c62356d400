"""The page of the telegrams' codes, fields and values."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from efes_protocol.telegrams import INTERFACES, Bcd, Choice, ChoiceList, Layout, Nibbles
from efes_protocol.telegrams.fields import Field
from efes_protocol.telegrams.generic import GENERIC, GENERIC_RELEASE4
from efes_protocol.telegrams.header import HEADER_SIZE
from tools.generate.markdown import code, lines, page, table


class _Variant(NamedTuple):
    message_type: int
    name: str
    payload: str


def telegrams_page() -> str:
    blocks = ["## Generic", "Every interface has these.", *_layouts(GENERIC), *_release4(GENERIC_RELEASE4)]
    for name, interface in INTERFACES.items():
        blocks += [f"## SCI-{name.upper()}", f"The protocol type is 0x{interface.byte:02X}."]
        blocks += [*_layouts(interface.layouts), *_release4(interface.release4)]
    return page(
        "Telegrams",
        "In [Release 4](../releases.md), the generic telegrams follow Eu.Doc.93, and SCI-LS Eu.Doc.33.\n"
        "Release 4 has the layouts of Baseline 4, unless one is shown for it. All others follow public\n"
        "implementations. That the older layouts are Baseline 3's is inferred, and the names of\n"
        "fields and values are ours. [Telegrams](../telegrams.md) has the header and the sources.",
        "Bytes count from the start of the telegram. A `send` must give each field that has no default.",
        *blocks,
    )


def _layouts(by_baseline: Mapping[int, Sequence[Layout]]) -> Iterator[str]:
    """A telegram that is the same in both baselines is shown once."""
    shown: dict[_Variant, dict[int, str]] = {}
    for baseline, layouts in by_baseline.items():
        for layout in layouts:
            payload = table(("Bytes", "Field", "Values", "Default"), _fields(layout))
            shown.setdefault(_Variant(layout.message_type, layout.name, payload), {})[baseline] = layout.note
    for variant in sorted(shown, key=lambda variant: variant.message_type):
        message_type, name, payload = variant
        notes = shown[variant]
        baselines = " and ".join(map(str, notes))
        yield f"### {name}" + (f" (Baseline {baselines})" if len(notes) == 1 else "")
        facts = (
            f"Message type 0x{message_type:04X}, in Baseline {baselines}{'' if payload else '; no payload'}."
        )
        yield " ".join([facts, *(f"**{note}**" for note in dict.fromkeys(notes.values()) if note)])
        yield payload


def _release4(layouts: Sequence[Layout]) -> Iterator[str]:
    for layout in layouts:
        yield f"### {layout.name} (Release 4)"
        facts = f"Message type 0x{layout.message_type:04X}, in Baseline 4 Release 4."
        yield f"{facts} **{layout.note}**" if layout.note else facts
        yield table(("Bytes", "Field", "Values", "Default"), _fields(layout))


def _fields(layout: Layout) -> Iterator[tuple[str, ...]]:
    start = HEADER_SIZE
    for part in layout.parts:
        place = str(start) if part.width == 1 else f"{start} to {start + part.width - 1}"
        if isinstance(part, Nibbles):
            places = [f"{place}, high half", f"{place}, low half"]
        else:
            places = [f"{place} and on" if part.counted else place]
        for where, field in zip(places, part.fields, strict=True):
            yield where, code(field.name), _values(field, 1 if len(places) > 1 else 2), _default(field)
        start += part.width


def _values(field: Field, digits: int) -> str:
    if isinstance(field, Choice | ChoiceList):
        count = [f"A count of at most {field.maximum}, then a byte for each:"] if field.counted else []
        return lines([*count, *(f"0x{byte:0{digits}X} {code(name)}" for name, byte in field.codes.items())])
    if field.proper:
        return f"Each byte: {field.proper}" if field.width > 1 else str(field.proper)
    if isinstance(field, Bcd):
        return f"0 to {field.maximum}, as BCD"
    if field.kind == "integer":
        order = ", low byte first (our choice)" if field.width > 1 else ""
        return f"0 to {field.maximum}{order}"
    return f"A count of at most {field.maximum}, then as many bytes" if field.counted else "Any bytes"


def _default(field: Field) -> str:
    if field.default is None:
        return ""
    return "empty" if field.default == "" else code(field.default)
