import pytest

from efes_protocol.scp.rasta import CheckCode, Codes, SafetyCode, Settings


def test_the_defaults():
    s = Settings()
    assert (s.t_max, s.t_h, s.t_seq) == (1_800_000, 300_000, 100_000)
    assert (s.n_sendmax, s.mwa, s.n_maxpacket, s.n_deferqueue, s.channels) == (20, 10, 1, 4, 2)
    assert s.codes == Codes(CheckCode.A, SafetyCode.HALF, (0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476))


def test_text_and_lists_are_taken():
    settings = Settings(check_code="c", safety_code="full", md4_initial=[1, 2, 3, 4])
    assert settings.check_code is CheckCode.C
    assert settings.safety_code is SafetyCode.FULL
    assert settings.md4_initial == (1, 2, 3, 4)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"t_max": 0}, "t_max must be from 1 ms"),
        ({"t_seq": 0.1}, "t_seq must be from 1 ms"),
        ({"t_h": 1_800_000}, r"t_h \(1800 ms\) must be shorter than t_max"),
        ({"n_sendmax": 10}, r"mwa \(10\) must be less than n_sendmax \(10\).*try mwa 5"),
        ({"n_sendmax": 65536}, "n_sendmax must be a whole number from 2 to 65535"),
        ({"mwa": 0}, "mwa must be"),
        ({"n_maxpacket": 62}, "n_maxpacket must be"),
        ({"n_deferqueue": 0}, "n_deferqueue must be"),
        ({"channels": 3}, "channels must be a whole number from 1 to 2, not 3"),
        ({"channels": True}, "channels must be"),
        ({"check_code": "f"}, "check_code must be one of a, b, c, d, e, not 'f'"),
        ({"safety_code": 8}, "safety_code must be one of none, half, full, not 8"),
        ({"md4_initial": (1, 2, 3)}, "four words"),
        ({"md4_initial": (1, 2, 3, 2**32)}, "each word of md4_initial"),
        ({"version": "3.3"}, "four digits"),
        ({"first_sequence_number": -1}, "first_sequence_number must be"),
        ({"clock_offset": 0.5}, "clock_offset must be"),
    ],
)
def test_a_bad_value_is_named(given, message):
    with pytest.raises(ValueError, match=message):
        Settings(**given)
