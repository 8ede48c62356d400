"""Every kind of field, and the properties that all layouts must have."""

from contextlib import suppress

import pytest
from construct import ConstructError, Sequence, Terminated
from hypothesis import given, settings, strategies as st

from efes_protocol.telegrams import (
    INTERFACES,
    Bcd,
    Choice,
    ChoiceList,
    Codec,
    CountedBytes,
    FixedBytes,
    Integer,
    Integer16,
    Interface,
    Layout,
    Nibbles,
    TelegramError,
    codec,
    decode,
)
from efes_protocol.telegrams.payload import Payload

CODES = {"a": 0x1, "b": 0xE}
EVERY_KIND = Layout(
    "Msg_Every_Kind",
    0x0001,
    (
        Nibbles(Choice("high", CODES), Choice("low", CODES)),
        Integer("byte"),
        Integer16("level"),
        Bcd("speed"),
        FixedBytes("fixed", size=2, default="0000"),
        CountedBytes("counted", maximum=3),
        ChoiceList("items", CODES, maximum=2),
    ),
)
SAMPLE = Interface("sample", 0xEE, {4: (EVERY_KIND,)})
HEADER = b"\xee\x01\x00" + b"A".ljust(20, b"_") + b"B".ljust(20, b"_")
VALUES = {
    "high": "a",
    "low": "b",
    "byte": 255,
    "level": 0x0102,
    "speed": 120,
    "fixed": "c0de",
    "counted": "ab",
    "items": ["b", "a"],
}
DATA = HEADER + bytes.fromhex("1e ff 0201 0120 c0de 01ab 020e01")

CODECS = [codec(interface, baseline) for interface in (*INTERFACES.values(), SAMPLE) for baseline in (3, 4)]
each_codec = pytest.mark.parametrize("coder", CODECS, ids=lambda c: f"{c.interface.protocol}{c.baseline}")
identifiers = st.text(st.characters(codec="latin-1"), min_size=1, max_size=20).filter(lambda s: s[-1] != "_")


def values_of(field):
    if field.kind == "choice":
        return st.sampled_from(field.values)
    if field.kind == "integer":
        return st.integers(0, field.maximum)
    if field.kind == "list":
        return st.lists(st.sampled_from(field.values), max_size=field.maximum)
    return st.binary(min_size=field.size or 0, max_size=field.maximum).map(bytes.hex)


def fields_of(layout):
    return st.fixed_dictionaries({field.name: values_of(field) for field in layout.fields})


def test_bytes_of_every_kind():
    assert codec(SAMPLE, 4).encode("Msg_Every_Kind", "A", "B", VALUES) == DATA
    assert codec(SAMPLE, 4).decode(DATA).fields == VALUES


def test_byte_order_option_touches_only_the_16_bit_integer():
    swapped = Codec(SAMPLE, 4, big_endian_integers=True)
    assert swapped.decode(DATA).fields == VALUES | {"level": 0x0201}
    assert swapped.encode("Msg_Every_Kind", "A", "B", VALUES | {"level": 0x0201}) == DATA


def test_value_codes_reach_nibbles_and_lists():
    custom = Codec(SAMPLE, 4, value_codes={"low": {"b": 2}, "items": {"a": 0x77}})
    expected = HEADER + bytes.fromhex("12 ff 0201 0120 c0de 01ab 020e77")
    assert custom.encode("Msg_Every_Kind", "A", "B", VALUES) == expected
    with pytest.raises(ValueError, match="from 0 to 0xF,"):
        Codec(SAMPLE, 4, value_codes={"low": {"b": 0x10}})


def test_a_decoded_list_is_never_shared():
    codec(SAMPLE, 4).decode(DATA).fields["items"].clear()
    assert codec(SAMPLE, 4).decode(DATA).fields["items"] == ["b", "a"]


@pytest.mark.parametrize(
    ("payload", "why"),
    [
        ("0e ff 0201 0120 c0de 00 00", "high is 0x00"),
        ("10 ff 0201 0120 c0de 00 00", "low is 0x00"),
        ("1e ff 0201 012a c0de 00 00", "speed is 0x012A"),
        ("1e ff 0201 0120 c0de 00 0102", "items is 0x02"),
        ("1e ff 0201 0120 c0de 00 03010101", "items has 3 items"),
    ],
)
def test_improper_value_is_a_content_error(payload, why):
    with pytest.raises(TelegramError, match=why) as caught:
        codec(SAMPLE, 4).decode(HEADER + bytes.fromhex(payload))
    assert caught.value.error_class == "content"


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("high", ["a"]),
        ("byte", 256),
        ("byte", True),
        ("byte", "1"),
        ("level", -1),
        ("speed", 10_000),
        ("fixed", "00"),
        ("fixed", 12),
        ("counted", "abc"),
        ("counted", "00112233"),
        ("items", "a"),
        ("items", ["c"]),
        ("items", ["a"] * 3),
    ],
)
def test_value_that_does_not_fit_is_refused(name, value):
    with pytest.raises(ValueError, match=f"in Msg_Every_Kind, {name} "):
        codec(SAMPLE, 4).encode("Msg_Every_Kind", "A", "B", VALUES | {name: value})


@each_codec
@settings(max_examples=15)
@given(identifiers, identifiers, st.data())
def test_every_telegram_survives_build_and_parse(coder, sender, receiver, data):
    for layout in coder.layouts.values():
        fields = data.draw(fields_of(layout))
        built = coder.encode(layout.name, sender, receiver, fields)
        if layout.objection and layout.objection(fields):
            with pytest.raises(TelegramError):
                coder.decode(built)
        else:
            assert coder.decode(built) == (layout.name, coder.interface.protocol, sender, receiver, fields)


def plain_fields(payload, data):
    """What the uncompiled construct reads when it must use up the input; None if it cannot."""
    try:
        raws, _ = Sequence(payload.struct, Terminated).parse(data)
    except ConstructError:
        return None
    return {
        k: v for part, raw in zip(payload.layout.parts, raws, strict=True) for k, v in part.read(raw).items()
    }


@each_codec
@settings(max_examples=10)
@given(st.data())
def test_compiled_parsing_behind_length_checks_agrees_with_plain_parsing(coder, data):
    for layout in coder.layouts.values():
        fields = data.draw(fields_of(layout))
        if layout.objection and layout.objection(fields):
            continue
        payload = Payload(layout, big_endian_integers=False)
        whole = payload.build(fields)
        assert payload.struct.build([part.write(fields) for part in layout.parts]) == whole
        assert payload.parse(whole) == plain_fields(payload, whole)
        for other in (*(whole[:size] for size in range(len(whole))), whole + b"\x01"):
            assert plain_fields(payload, other) is None
            with pytest.raises(TelegramError, match="bytes, but needs"):
                payload.parse(other)


@each_codec
@given(st.data())
def test_any_payload_gives_a_classed_error_or_a_telegram_of_the_same_bytes(coder, data):
    layout = data.draw(st.sampled_from(list(coder.layouts.values())))
    damaged = bytearray(coder.encode(layout.name, "A", "B", data.draw(fields_of(layout))))
    damaged += data.draw(st.binary(max_size=1))
    damaged[-data.draw(st.integers(1, len(damaged)))] = data.draw(st.integers(0, 255))
    with suppress(TelegramError):
        name, _, sender, receiver, fields = coder.decode(bytes(damaged))
        assert coder.encode(name, sender, receiver, fields) == damaged


@given(st.binary(max_size=3), st.binary(max_size=140), st.sampled_from([3, 4]))
def test_arbitrary_bytes_give_a_telegram_or_a_classed_error(opening, rest, baseline):
    for data in (opening + rest, b"\x40\x25\x00" + rest, b"\x40\x25\x00" + HEADER[3:] + rest):
        try:
            outcome = decode(data, baseline).protocol
        except TelegramError as error:
            outcome = error.error_class
        assert outcome in {"formal", "content", *INTERFACES}
