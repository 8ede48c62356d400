import pytest
from hypothesis import given, strategies as st

from efes_protocol.telegrams import Codec, TelegramError, codec
from efes_protocol.telegrams.train_detection import SCI_TDS

LAYOUTS = [(baseline, layout) for baseline, layouts in SCI_TDS.layouts.items() for layout in layouts]


def values_of(field):
    return st.sampled_from(field.values) if field.values else st.integers(0, field.maximum)


@pytest.mark.parametrize("big_endian", [False, True])
@given(st.data())
def test_every_telegram_survives_build_and_parse(big_endian, data):
    codecs = {baseline: Codec(SCI_TDS, baseline, big_endian_integers=big_endian) for baseline in (3, 4)}
    for baseline, layout in LAYOUTS:
        fields = {field.name: data.draw(values_of(field)) for field in layout.fields}
        wire = codecs[baseline].encode(layout.name, "A", "B", fields)
        assert codecs[baseline].decode(wire) == (layout.name, "tds", "A", "B", fields)


@given(st.binary(min_size=7, max_size=7))
def test_any_payload_gives_a_telegram_or_a_classed_error(payload):
    for baseline, layout in LAYOUTS:
        header = b"\x20" + layout.message_type.to_bytes(2, "little") + b"A" * 40
        exact = sum(part.width for part in layout.parts)
        for length in range(8):
            try:
                verdict = codec(SCI_TDS, baseline).decode(header + payload[:length]).name
            except TelegramError as error:
                verdict = error.error_class
            assert verdict in ((layout.name, "content") if length == exact else ("formal",))


def test_layouts_that_are_not_public_say_so():
    noted = {(baseline, layout.message_type) for baseline, layout in LAYOUTS if layout.note}
    assert noted == {(3, code) for code in (0x06, 0x09, 0x0B, 0x10, 0x11, 0x12)}
