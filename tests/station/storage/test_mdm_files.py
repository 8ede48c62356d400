import pytest

from efes_sim.station.storage.mdm_files import check_content, newest_offers, parse_name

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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        f"{MD5_OF_ABC}\n",
        f"{MD5_OF_ABC} *W1_SRD_20260101_0000\n",
        f"MD5 (W1_SRD_20260101_0000) = {MD5_OF_ABC}\n",
        f"MD5 hash of W1_SRD_20260101_0000:\r\n{MD5_OF_ABC}\r\nCertUtil: -hashfile command completed.\r\n",
        f"\r\nAlgorithm  Hash  Path\r\n---------  ----  ----\r\nMD5  {MD5_OF_ABC.upper()}  C:\\data\r\n",
        f"{'0' * 32}  W1_NSRD_20260101_0000\n{MD5_OF_ABC}  W1_SRD_20260101_0000\n",
        f"{MD5_OF_ABC}  W1_SRD_20260101_0000\n{'1' * 32}  AW1_SRD_20260101_0000\n",
    ],
)
def test_a_checksum_is_found_in_what_tools_write(text, encoding):
    offers = newest_offers({"W1_SRD_20260101_0000": b"other", "W1_CSS_20260101_0000": text.encode(encoding)})
    assert offers["safety_data"].checksum.hex() == MD5_OF_ABC


@pytest.mark.parametrize("text", [MD5_OF_ABC[:16], MD5_OF_ABC * 2, f"{MD5_OF_ABC}  a\n{'0' * 32}  b\n"])
def test_no_checksum_is_guessed(text):
    with pytest.raises(ValueError, match="W1_CSS_20260101_0000"):
        check_content("W1_CSS_20260101_0000", text.encode())


@pytest.mark.parametrize(
    "name", ["W1_SRD_20260101_0000", "W1_NSRD_20260101_0000.bin", "W1_FW_20260101_0000.tar.gz"]
)
def test_an_md5_file_beside_the_data_is_its_checksum_and_never_the_data(name):
    files = {name: b"data", f"{name}.md5": MD5_OF_ABC.encode(), f"{name}.copy": b"copy"}
    assert list(newest_offers(files).values()) == [(name, b"data", bytes.fromhex(MD5_OF_ABC))]


@pytest.mark.parametrize("suffix", [".bak", ".bin.part", ".TMP", ".sha256"])
def test_leftovers_are_not_data(suffix):
    with pytest.raises(ValueError, match="neither data nor an MD5"):
        parse_name(f"W1_SRD_20260101_0000{suffix}")
