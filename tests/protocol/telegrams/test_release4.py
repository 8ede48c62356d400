"""The telegrams of Release 4, byte by byte as Eu.Doc.93 and Eu.Doc.33 give them."""

import pytest

from efes_protocol.telegrams import INTERFACES, Codec, TelegramError, codec, decode

SIGNAL = codec(INTERFACES["ls"], 4, release=4)
TO_SIGNAL = b"EIL01".ljust(20, b"_") + b"S1".ljust(20, b"_")
STOP = bytes.fromhex("01ffffffffff ff ff 01 fefefefefefefefefe")
EVERY_BYTE = set(range(0x100))


def telegram(message_type, payload=b"", protocol_type=0x30):
    return bytes([protocol_type, message_type, 0]) + TO_SIGNAL + payload


def accepted_at(data, place):
    """The values of one byte with which the telegram is sound. Each other one must be a content error."""
    accepted = set()
    for code in EVERY_BYTE:
        try:
            decode(data[:place] + bytes([code]) + data[place + 1 :], 4, release=4)
            accepted.add(code)
        except TelegramError as error:
            assert error.error_class == "content"  # noqa: PT017
    return accepted


@pytest.mark.reference
def test_reference_vectors(vectors):
    for vector in vectors("telegrams-release4"):
        data = bytes.fromhex(vector["hex"])
        if not vector["valid"]:
            with pytest.raises(TelegramError):
                decode(data, 4, release=4)
            continue
        read = decode(data, 4, release=4)
        if interface := INTERFACES.get(read.protocol):
            again = codec(interface, 4, release=4).encode(read.name, read.sender, read.receiver, read.fields)
            assert again == data, vector


@pytest.mark.requirement(
    4,
    "Eu.SCI-LS.PDI.173,298,307,365,310,299,312,368,323,300,369,301,304,370",
    "Eu.SCI-LS.PDI.178,292,336,373,339,331,341,376,352,332,374,333,357,377",
)
@pytest.mark.parametrize(
    ("message_type", "places", "proper"),
    [
        pytest.param(1, range(43, 49), EVERY_BYTE, id="Eu.SCI-LS.PDI.191,192,193,194,195,196"),
        pytest.param(1, [49], {*range(0x01, 0x80), 0xFE, 0xFF}, id="Eu.SCI-LS.PDI.298,307,365,310"),
        pytest.param(1, [50], EVERY_BYTE - {0}, id="Eu.SCI-LS.PDI.299,312,368,323"),
        pytest.param(1, [51], {0x01, 0x0F, 0xFF}, id="Eu.SCI-LS.PDI.300,325,326,369"),
        pytest.param(1, range(52, 61), EVERY_BYTE - {0, 0xFF}, id="Eu.SCI-LS.PDI.301,304,370"),
        pytest.param(3, range(43, 49), EVERY_BYTE, id="Eu.SCI-LS.PDI.286,287,288,289,290,291"),
        pytest.param(3, [49], {*range(0x01, 0x80), 0xFE, 0xFF}, id="Eu.SCI-LS.PDI.292,336,373,339"),
        pytest.param(3, [50], EVERY_BYTE - {0}, id="Eu.SCI-LS.PDI.331,341,376,352"),
        pytest.param(3, [51], {0x01, 0x0F, 0xFF}, id="Eu.SCI-LS.PDI.332,354,355,374"),
        pytest.param(3, range(52, 61), EVERY_BYTE - {0, 0xFF}, id="Eu.SCI-LS.PDI.333,357,377"),
    ],
)
def test_each_byte_of_an_aspect_has_its_range(message_type, places, proper):
    for place in places:
        assert accepted_at(telegram(message_type, STOP), place) == proper


@pytest.mark.requirement(
    4, "Eu.SCI-LS.PDI.177,200,182,276", "Eu.SCI-XX.PDI.72,76,80,84,88,90,92,94,160,202,192,197"
)
@pytest.mark.parametrize(
    ("message_type", "payload", "place", "proper"),
    [
        pytest.param(0x02, "01", 43, {1, 2}, id="Eu.SCI-LS.PDI.177,200"),
        pytest.param(0x04, "01", 43, {1, 2}, id="Eu.SCI-LS.PDI.182,276"),
        pytest.param(0x24, "05", 43, EVERY_BYTE - {0, 0xFF}, id="Eu.SCI-XX.PDI.72,76"),
        pytest.param(0x25, "020500", 43, {1, 2}, id="Eu.SCI-XX.PDI.80,84"),
        pytest.param(0x25, "020500", 44, EVERY_BYTE - {0, 0xFF}, id="Eu.SCI-XX.PDI.88,90"),
        pytest.param(0x25, "020501aa", 43, {2}, id="Eu.SCI-XX.PDI.92,94"),
        pytest.param(0x27, "01", 43, set(range(1, 8)), id="Eu.SCI-XX.PDI.160,202"),
        pytest.param(0x2B, "01", 43, {1, 2, 3}, id="Eu.SCI-XX.PDI.192,197"),
    ],
)
def test_each_other_byte_has_its_range(message_type, payload, place, proper):
    assert accepted_at(telegram(message_type, bytes.fromhex(payload)), place) == proper


ASPECT = {
    "basic_aspect": 0x06,
    "aspect_extension": 0x13,
    "speed": 0x09,
    "speed_announcement": 0x05,
    "direction": 0x0A,
    "direction_announcement": 0x0B,
    "downgrade": 0x7F,
    "route": 0xFD,
    "dark": "dark",
    "national": "010203040506070809",
}
ASPECT_BYTES = "061309050a0b 7f fd 0f 010203040506070809"
ANSWER = "Msg_PDI_Version_Check"
REASONS = ("protocol_error", "formal_telegram_error", "content_telegram_error")
CLOSES = (*REASONS, "normal_close", "other_version_required", "timeout", "checksum_mismatch")


@pytest.mark.requirement(
    4,
    "Eu.SCI-LS.PDI.170,191,192,193,194,195,196,326,174,278,280",
    "Eu.SCI-LS.PDI.179,286,287,288,289,290,291,355,183,360,361",
    "Eu.SCI-XX.PDI.48,73,81,86,87,91,93,98,99,105,106,112,113,138,139",
    "Eu.SCI-XX.PDI.161,203,204,205,206,207,208,209,168,169,176,177,184,185,193,199,200,201",
    "Eu.SCI.250,257",
)
@pytest.mark.parametrize(
    ("name", "fields", "message_type", "payload"),
    [
        pytest.param("Cd_Indicate_Signal_Aspect", ASPECT, 0x01, ASPECT_BYTES, id="Eu.SCI-LS.PDI.170"),
        pytest.param("Msg_Indicated_Signal_Aspect", ASPECT, 0x03, ASPECT_BYTES, id="Eu.SCI-LS.PDI.179"),
        pytest.param("Cd_Set_Luminosity", {"luminosity": "day"}, 0x02, "01", id="Eu.SCI-LS.PDI.174,278"),
        pytest.param("Cd_Set_Luminosity", {"luminosity": "night"}, 0x02, "02", id="Eu.SCI-LS.PDI.280"),
        pytest.param("Msg_Set_Luminosity", {"luminosity": "day"}, 0x04, "01", id="Eu.SCI-LS.PDI.183,360"),
        pytest.param("Msg_Set_Luminosity", {"luminosity": "night"}, 0x04, "02", id="Eu.SCI-LS.PDI.361"),
        pytest.param("Cd_PDI_Version_Check", {"pdi_version": 5}, 0x24, "05", id="Eu.SCI-XX.PDI.73"),
        pytest.param(
            ANSWER,
            {"result": "no_match", "pdi_version": 5, "checksum": ""},
            0x25,
            "010500",
            id="Eu.SCI-XX.PDI.81,86",
        ),
        pytest.param(
            ANSWER,
            {"result": "match", "pdi_version": 5, "checksum": "ab" * 255},
            0x25,
            "0205ff" + "ab" * 255,
            id="Eu.SCI-XX.PDI.87,91,93",
        ),
        pytest.param("Cd_Initialisation_Request", {}, 0x21, "", id="Eu.SCI-XX.PDI.98,99"),
        pytest.param("Msg_Start_Initialisation", {}, 0x22, "", id="Eu.SCI-XX.PDI.105,106"),
        pytest.param("Msg_Initialisation_Completed", {}, 0x23, "", id="Eu.SCI-XX.PDI.112,113"),
        pytest.param("Msg_Status_Report_Completed", {}, 0x26, "", id="Eu.SCI-XX.PDI.138,139"),
        pytest.param("Cd_Release_PDI_for_Maintenance", {}, 0x28, "", id="Eu.SCI-XX.PDI.168,169"),
        pytest.param("Msg_PDI_Available", {}, 0x29, "", id="Eu.SCI-XX.PDI.176,177"),
        pytest.param("Msg_PDI_Not_Available", {}, 0x2A, "", id="Eu.SCI-XX.PDI.184,185"),
        *(
            pytest.param(
                "Cd_Close_PDI",
                {"close_reason": reason},
                0x27,
                f"{code:02x}",
                id=f"Eu.SCI-XX.PDI.161,{202 + code}",
            )
            for code, reason in enumerate(CLOSES, 1)
        ),
        *(
            pytest.param(
                "Msg_Reset_PDI",
                {"reset_reason": reason},
                0x2B,
                f"{code:02x}",
                id=f"Eu.SCI-XX.PDI.193,{198 + code}",
            )
            for code, reason in enumerate(REASONS, 1)
        ),
    ],
)
def test_a_telegram_has_exactly_these_bytes(name, fields, message_type, payload):
    """One byte more or less is refused."""
    data = telegram(message_type, bytes.fromhex(payload))
    assert SIGNAL.encode(name, "EIL01", "S1", fields) == data
    assert SIGNAL.decode(data) == (name, "ls", "EIL01", "S1", fields)
    for wrong in (data[:-1], data + b"\x01"):
        with pytest.raises(TelegramError) as caught:
            SIGNAL.decode(wrong)
        assert caught.value.cause == "length"


@pytest.mark.requirement(4, "Eu.SCI-LS.PDI.310,323,325,370")
def test_the_defaults_say_not_applicable_or_no_information():
    assert SIGNAL.encode("Cd_Indicate_Signal_Aspect", "EIL01", "S1", {"basic_aspect": 1}) == telegram(1, STOP)


@pytest.mark.parametrize("fields", [{"downgrade": 0x80}, {"route": 0}, {"national": "fe" * 8 + "ff"}])
def test_an_improper_value_cannot_be_sent_by_mistake(fields):
    with pytest.raises(ValueError, match="0x01 to 0x"):
        SIGNAL.encode("Cd_Indicate_Signal_Aspect", "EIL01", "S1", {"basic_aspect": 1, **fields})


@pytest.mark.requirement(4, "Eu.SCI-XX.PDI.53")
@pytest.mark.parametrize("release", [2, 4])
def test_the_protocol_types(release):
    known = set()
    for code in EVERY_BYTE:
        try:
            known.add(decode(telegram(0x21, protocol_type=code), 4, release=release) and code)
        except TelegramError as error:
            assert error.cause == "protocol_type"  # noqa: PT017
    assert known == {0x01, 0x20, 0x30, 0x40, 0x50, 0x60, 0x70, 0x90, 0xC0}


@pytest.mark.requirement(4, "Eu.SCI-XX.PDI.140,170,178,186")
@pytest.mark.parametrize(
    ("message_type", "proper", "improper"),
    [
        pytest.param(0x26, 0x01, 0x30, id="Eu.SCI-XX.PDI.140"),
        pytest.param(0x28, 0x30, 0x01, id="Eu.SCI-XX.PDI.170"),
        pytest.param(0x29, 0x40, 0x50, id="Eu.SCI-XX.PDI.178"),
        pytest.param(0x2A, 0x90, 0xC0, id="Eu.SCI-XX.PDI.186"),
    ],
)
def test_some_telegrams_are_for_one_sort_of_partner(message_type, proper, improper):
    assert decode(telegram(message_type, protocol_type=proper), 4, release=4).receiver == "S1"
    with pytest.raises(TelegramError, match="only"):
        decode(telegram(message_type, protocol_type=improper), 4, release=4)


def test_a_codec_keeps_its_options_in_the_other_release():
    swapped = Codec(INTERFACES["ls"], 4).with_big_endian_types().for_release(4)
    data = swapped.encode("Cd_Indicate_Signal_Aspect", "EIL01", "S1", {"basic_aspect": 1})
    assert data == b"\x30\x00\x01" + TO_SIGNAL + STOP


@pytest.mark.parametrize(("baseline", "release"), [(3, 4), (4, 3)])
def test_only_known_releases_are_taken(baseline, release):
    with pytest.raises(ValueError, match="elease"):
        decode(telegram(0x21), baseline, release=release)
