import pickle
import re
from pathlib import Path

import pytest

from efes_protocol.telegrams import INTERFACES, Codec, Interface, Telegram, TelegramError, codec, decode

POINT = INTERFACES["p"]
ADDRESSES = b"EIL01_______________W1__________________"


def wire(opening, payload=""):
    return bytes.fromhex(opening) + ADDRESSES + bytes.fromhex(payload)


def error_of(read, *arguments):
    with pytest.raises(TelegramError) as caught:
        read(*arguments)
    return caught.value


@pytest.mark.parametrize(
    ("baseline", "name", "fields", "data"),
    [
        (3, "Cd_PDI_Version_Check", {"pdi_version": 7}, wire("402400", "07")),
        (
            3,
            "Msg_PDI_Version_Check",
            {"result": "no_match", "pdi_version": 2, "checksum": "c0de"},
            wire("402500", "010202c0de"),
        ),
        (3, "Cd_Initialisation_Request", {}, wire("402100")),
        (3, "Msg_Start_Initialisation", {}, wire("402200")),
        (3, "Msg_Initialisation_Completed", {}, wire("402300")),
        (4, "Msg_Status_Report_Completed", {}, wire("402600")),
        (4, "Cd_Close_PDI", {"close_reason": "checksum_mismatch"}, wire("402700", "07")),
        (4, "Cd_Release_PDI_for_Maintenance", {}, wire("402800")),
        (4, "Msg_PDI_Available", {}, wire("402900")),
        (4, "Msg_PDI_Not_Available", {}, wire("402a00")),
        (4, "Msg_Reset_PDI", {"reset_reason": "formal_telegram_error"}, wire("402b00", "02")),
        (3, "Cd_Move_Point", {"target": "left"}, wire("400100", "02")),
        (3, "Msg_Point_Position", {"position": "trailed"}, wire("400b00", "04")),
        (3, "Msg_Timeout", {}, wire("400c00")),
        (
            4,
            "Msg_Point_Position",
            {"position": "unintended_position", "degraded_position": "degraded_left"},
            wire("400b00", "0402"),
        ),
        (4, "Msg_Movement_Failed", {}, wire("400c00")),
        (4, "Msg_Ability_To_Move_Point", {"ability": "unable"}, wire("400d00", "02")),
    ],
)
def test_known_bytes(baseline, name, fields, data):
    assert codec(POINT, baseline).encode(name, "EIL01", "W1", fields) == data
    assert decode(data, baseline) == Telegram(name, "p", "EIL01", "W1", fields)


@pytest.mark.parametrize(
    ("baseline", "data", "error_class", "cause", "why"),
    [
        (4, b"", "formal", "length", "only 0 came"),
        (4, wire("402100")[:-1], "formal", "length", "only 42 came"),
        (4, wire("002100"), "formal", "protocol_type", "0x00"),
        (4, wire("409900"), "formal", "message_type", "0x0099"),
        (4, wire("400024", "01"), "formal", "message_type", "swapped it would be Cd_PDI_Version_Check"),
        (3, wire("402700", "04"), "formal", "message_type", "Baseline 3"),
        (4, wire("400100"), "formal", "length", "has 43 bytes, but needs 44"),
        (4, wire("400100", "0000"), "formal", "length", "has 45 bytes, but needs 44"),
        (4, wire("402500", "0201"), "formal", "length", "needs 46 or more"),
        (4, wire("402500", "020104aabb"), "formal", "length", "needs 50 for a count of 4"),
        (4, wire("402500", "020153" + "00" * 83), "formal", "length", "83 bytes; 82 fit"),
        (4, b"\x40\x21\x00" + b"_" * 20 + ADDRESSES[20:], "formal", "identifier", "no sender"),
        (4, b"\x40\x21\x00" + ADDRESSES[:20] + b"_" * 20, "formal", "identifier", "no receiver"),
        (4, wire("400100", "00"), "content", "value", "target is 0x00"),
        (4, wire("402b00", "04"), "content", "value", "reset_reason is 0x04"),
        (4, wire("402500", "010102c0de"), "content", "combination", "no_match"),
    ],
)
def test_bad_telegram_is_classed(baseline, data, error_class, cause, why):
    error = error_of(decode, data, baseline)
    assert (error.error_class, error.cause) == (error_class, cause)
    assert why in error.why


def test_telegram_of_another_interface_is_a_formal_error():
    error = error_of(codec(POINT, 4).decode, wire("302100"))
    assert (error.error_class, error.cause, error.name) == ("formal", "protocol_type", None)


def test_error_names_its_telegram_and_can_cross_processes():
    error = pickle.loads(pickle.dumps(error_of(decode, wire("400100", "09"), 4)))
    assert (error.name, error.error_class, str(error)) == ("Cd_Move_Point", "content", error.why)


def test_defaults_are_filled_in():
    encode = codec(POINT, 4).encode
    assert encode("Msg_Point_Position", "EIL01", "W1", {"position": "right"}) == wire("400b00", "01ff")
    answer = {"result": "match", "pdi_version": 1}
    assert encode("Msg_PDI_Version_Check", "EIL01", "W1", answer) == wire("402500", "020100")


def test_an_improper_combination_can_be_sent():
    fields = {"result": "no_match", "pdi_version": 1, "checksum": "AB"}
    assert codec(POINT, 4).encode("Msg_PDI_Version_Check", "EIL01", "W1", fields) == wire(
        "402500", "010101ab"
    )


@pytest.mark.parametrize(
    ("name", "fields", "complaint"),
    [
        ("Msg_Timeout", {}, "Baseline 4 has no telegram 'Msg_Timeout'"),
        ("Cd_Move_Point", {}, "needs a value for target"),
        ("Cd_Move_Point", {"target": "left", "speed": 1}, "no field 'speed'; it has: target"),
        ("Cd_Move_Point", {"target": "up"}, "use one of: right, left"),
    ],
)
def test_misuse_is_a_value_error(name, fields, complaint):
    with pytest.raises(ValueError, match=complaint):
        codec(POINT, 4).encode(name, "EIL01", "W1", fields)


def test_unknown_baseline_is_refused():
    with pytest.raises(ValueError, match="3 or 4"):
        decode(b"", 5)


def test_changing_one_result_does_not_change_the_next():
    decode(wire("400100", "01"), 4).fields["target"] = "left"
    assert decode(wire("400100", "01"), 4).fields == {"target": "right"}


def test_name_of_looks_only_at_the_opening():
    names = [codec(POINT, 4).name_of(data) for data in (b"\x40\x01\x00", b"\x40\x01", wire("300100"))]
    assert names == ["Cd_Move_Point", None, None]


def test_any_protocol_byte_gets_the_generic_telegrams():
    adjacent = Codec(Interface("ils", 0x01), 4)
    assert adjacent.decode(wire("012600")) == ("Msg_Status_Report_Completed", "ils", "EIL01", "W1", {})


def test_big_endian_message_types():
    swapped = Codec(POINT, 4, big_endian_types=True)
    assert swapped.encode("Cd_Initialisation_Request", "EIL01", "W1", {}) == wire("400021")
    assert swapped.decode(wire("400021")).name == "Cd_Initialisation_Request"
    assert error_of(swapped.decode, wire("402100")).cause == "message_type"


def test_overrides_replace_codes_in_this_codec_only():
    custom = Codec(
        POINT, 4, message_types={"Cd_Move_Point": 0x1234}, value_codes={"target": {"left": 1, "right": 9}}
    )
    assert custom.encode("Cd_Move_Point", "EIL01", "W1", {"target": "right"}) == wire("403412", "09")
    assert custom.decode(wire("403412", "01")).fields == {"target": "left"}
    assert error_of(custom.decode, wire("400100", "01")).cause == "message_type"
    assert Codec(POINT, 4).decode(wire("400100", "01")).fields == {"target": "right"}


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"message_types": {"Cd_Move_Point": 0x24}}, "0x0024 .* both Cd_PDI_Version_Check and Cd_Move_Point"),
        ({"message_types": {"Cd_Move_Point": 0x10000}}, "from 0 to 0xFFFF"),
        ({"message_types": {"Cd_Move": 5}}, "no telegram 'Cd_Move'"),
        ({"value_codes": {"target": {"left": 1}}}, "0x01 .* both right and left"),
        ({"value_codes": {"target": {"left": 256}}}, "from 0 to 0xFF"),
        ({"value_codes": {"target": {"up": 3}}}, "no value 'up'"),
        ({"value_codes": {"pdi_version": {"one": 1}}}, "no field 'pdi_version' with listed values"),
    ],
)
def test_bad_override_is_refused(options, complaint):
    with pytest.raises(ValueError, match=complaint):
        Codec(POINT, 4, **options)


def test_examples_in_the_docs_run():
    page = (Path(__file__).parents[3] / "docs" / "telegrams.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert examples
    exec("\n".join(examples), {})
