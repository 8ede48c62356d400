import pytest

from efes_sim.maintenance.catalogue import check_content, newest_offers, parse_name

MD5_OF_ABC = "900150983cd24fb0d6963f7d28e17f72"  # RFC 1321


def test_the_newest_timestamp_wins_and_diagnostic_files_are_not_sent():
    offers = newest_offers(
        {
            "W1_SRD_20251231_2359": b"old",
            "W1_SRD_20260101_0000": b"abc",
            "W1_CSS_20251231_2359": b"0" * 32,
            "W1_DC_20270101_0000": b"",
            "W1_DS_20270101_0000": b"",
        }
    )
    assert offers == {"safety_data": ("W1_SRD_20260101_0000", b"abc", bytes.fromhex(MD5_OF_ABC))}


@pytest.mark.parametrize("content", [bytes.fromhex(MD5_OF_ABC), f"{MD5_OF_ABC.upper()}  name\r\n".encode()])
def test_a_checksum_file_is_sent_as_it_is_even_if_it_is_wrong(content):
    offers = newest_offers({"W1_NSRD_20260101_0000": b"other", "W1_CSNS_20260101_0000": content})
    assert offers["other_data"].checksum.hex() == MD5_OF_ABC


def test_an_id_may_hold_underscores():
    assert parse_name("A_SRD_1_NSRD_20260101_0000.bin") == ("A_SRD_1", "NSRD", "20260101_0000")


@pytest.mark.parametrize("name", ["W1_SRD", "W1_XYZ_20260101_0000", "W1_SRD_20260230_0000"])
def test_other_names_are_refused(name):
    with pytest.raises(ValueError, match=name):
        parse_name(name)


def test_a_checksum_file_must_hold_an_md5():
    with pytest.raises(ValueError, match="32 hex digits"):
        check_content("W1_CSS_20260101_0000", b"abc")
