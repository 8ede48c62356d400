import pytest

from efes_protocol.scp.rasta.md4 import md4

RFC_1320_SUITE = {
    b"": "31d6cfe0d16ae931b73c59d7e0c089c0",
    b"a": "bde52cb31de33e46245e05fbdbd6fb24",
    b"abc": "a448017aaf21d8525fc10ae87aa6729d",
    b"message digest": "d9130a8164549fe818874806e1c7014b",
    b"abcdefghijklmnopqrstuvwxyz": "d79e1c308aa5bbcdeea8ed63df412da9",
    b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789": "043f8582f241db351ce627e153e7f0e4",
    b"1234567890" * 8: "e33b4ddc9c38f2199c3e7b164fcc0536",
}


@pytest.mark.parametrize(("message", "digest"), RFC_1320_SUITE.items())
def test_the_suite_of_rfc_1320(message, digest):
    assert md4(message).hex() == digest


def test_other_initial_words_give_another_digest_despite_the_memo():
    md4(b"abc")
    words = (0xAFB16782, 0x304C59DE, 0x98BADCFE, 0x10325476)
    assert md4(b"abc", words).hex() == "cc57f73baa7f30551e5c2a0447fc34cc"
