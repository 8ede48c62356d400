import json
from contextlib import suppress

import pytest
from hypothesis import given, strategies as st

from efes_protocol.scp.rasta import (
    CheckCode,
    Codes,
    Frame,
    FrameError,
    Pdu,
    PduType,
    SafetyCode,
    decode,
    encode,
    guess_codes,
    ids_of,
    telegrams_in,
)

any_codes = st.sampled_from([Codes(check, safety) for check in CheckCode for safety in SafetyCode])


def data_frame(body, codes):
    return encode(Frame(7, Pdu(PduType.DATA, 1, 2, 3, 4, 5, 6, body)), codes)


@pytest.fixture
def frames(vectors):
    def read(vector):
        settings = vector["settings"]
        size = {0: SafetyCode.NONE, 8: SafetyCode.HALF, 16: SafetyCode.FULL}[settings["safety_code_length"]]
        words = tuple(int(word, 16) for word in settings["md4_initial"])
        return vector, bytes.fromhex(vector["hex"]), Codes(CheckCode(settings["check_code"]), size, words)

    return [read(vector) for vector in vectors("rasta")]


@pytest.mark.reference
def test_valid_vectors_are_read_and_written(frames):
    names = {"type_name": "type", "messages": "telegrams"}
    not_fields = {"length", "type", "reserved", "safety_code"}
    for vector, raw, codes in frames:
        if vector["valid"]:
            expected = {names.get(k, k): v for k, v in vector["safety"].items() if k not in not_fields}
            frame = decode(raw, codes)
            fields = frame.fields()
            fields.pop("reason_name", None)
            assert fields == {**expected, "number": vector["redundancy"]["seq"]}, vector["id"]
            assert encode(frame, codes) == raw, vector["id"]
            assert ids_of(raw) == (expected["receiver"], expected["sender"])
            assert [telegram.hex() for telegram in telegrams_in(raw, codes)] == expected.get("telegrams", [])


@pytest.mark.reference
def test_invalid_vectors_fail_the_check_they_name(frames):
    for vector, raw, codes in frames:
        if not vector["valid"]:
            with pytest.raises(FrameError) as caught:
                decode(raw, codes)
            assert caught.value.cause == vector["error"].replace("_", " "), vector["id"]


@pytest.mark.reference
def test_the_codes_of_valid_vectors_are_guessed(frames):
    for vector, raw, codes in frames:
        if vector["valid"]:
            significant = 2 if codes.safety_code is SafetyCode.NONE else 3
            assert guess_codes(raw)[:significant] == codes[:significant], vector["id"]


def test_the_layout():
    frame = data_frame(b"\x01\x00a\x02\x00bc", Codes(safety_code=SafetyCode.NONE))
    header = "2300 6018 01000000 02000000 03000000 04000000 05000000 06000000"
    assert frame == bytes.fromhex(f"2b00 0000 07000000 {header} 010061 02006263")


@given(st.lists(st.binary(min_size=1, max_size=80), min_size=1, max_size=5), any_codes)
def test_any_number_of_telegrams_is_read(telegrams, codes):
    frame = data_frame(b"".join(bytes([len(telegram), 0]) + telegram for telegram in telegrams), codes)
    assert decode(frame, codes).pdu.telegrams == telegrams == telegrams_in(frame, codes)


@pytest.mark.parametrize("body", [b"", b"\0\0", b"\2\0a", b"\1\0ab", b"\1\0a\0\0", b"\x20\x04" + bytes(1056)])
def test_a_data_body_must_be_filled_by_telegrams_of_1_to_1055_bytes(body):
    with pytest.raises(FrameError, match="wrong length"):
        decode(data_frame(body, Codes()), Codes())


@pytest.mark.parametrize("check_code", list(CheckCode))
def test_no_flipped_bit_goes_unnoticed_where_a_code_covers_it(check_code):
    codes = Codes(check_code)
    frame = data_frame(b"\1\0a", codes)
    uncovered = range(2 * 8, 8 * 8) if check_code is CheckCode.A else ()
    for bit in set(range(8 * len(frame))) - set(uncovered):
        with pytest.raises(FrameError):
            decode((int.from_bytes(frame, "little") ^ 1 << bit).to_bytes(len(frame), "little"), codes)


@given(st.binary(max_size=80), st.integers(0, 60), any_codes)
def test_any_bytes_are_read_or_refused(junk, kept, codes):
    whole = data_frame(b"\1\0a", codes)
    for frame in (junk, whole[:kept] + junk, (whole[:kept] + junk + whole)[: len(whole)]):
        assert (ids_of(frame) is None) == (len(frame) < 36)
        assert all(telegram in frame for telegram in telegrams_in(frame, codes))
        with suppress(FrameError):
            assert json.dumps(decode(frame, guess_codes(frame) or codes).fields())
