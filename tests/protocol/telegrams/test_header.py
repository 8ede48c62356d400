import pytest
from hypothesis import given, strategies as st

from efes_protocol.telegrams.header import header_struct, pack_identifier, parse_header, unpack_identifier


@pytest.mark.parametrize(
    ("identifier", "raw"),
    [
        ("W1", b"W1__________________"),
        ("_W_1", b"_W_1________________"),
        ("Wö1", b"W\xf61_________________"),
        ("0123456789abcdefghij", b"0123456789abcdefghij"),
    ],
)
def test_identifier_is_latin_1_padded_with_underscores(identifier, raw):
    assert pack_identifier(identifier) == raw
    assert unpack_identifier(raw) == identifier


@pytest.mark.parametrize(
    ("identifier", "complaint"),
    [("", "empty"), ("W1_", "padding"), ("W€", "ISO 8859-1"), ("x" * 21, "21 characters")],
)
def test_identifier_that_would_not_survive_is_refused(identifier, complaint):
    with pytest.raises(ValueError, match=complaint):
        pack_identifier(identifier)


@given(st.binary(min_size=43, max_size=43), st.booleans())
def test_compiled_header_agrees_with_plain_parsing(data, big_endian):
    plain = header_struct(big_endian).parse(data)
    names = unpack_identifier(plain.sender), unpack_identifier(plain.receiver)
    assert parse_header(data, big_endian) == (plain.protocol_byte, plain.message_type, *names)
