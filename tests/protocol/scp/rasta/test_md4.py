import sys

import pytest
from hypothesis import given, strategies as st

from efes_protocol.scp.rasta.md4 import RFC_1320_WORDS, find_md4_in_openssl, md4, md4_in_python

RFC_1320_SUITE = {
    b"": "31d6cfe0d16ae931b73c59d7e0c089c0",
    b"a": "bde52cb31de33e46245e05fbdbd6fb24",
    b"abc": "a448017aaf21d8525fc10ae87aa6729d",
    b"message digest": "d9130a8164549fe818874806e1c7014b",
    b"abcdefghijklmnopqrstuvwxyz": "d79e1c308aa5bbcdeea8ed63df412da9",
    b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789": "043f8582f241db351ce627e153e7f0e4",
    b"1234567890" * 8: "e33b4ddc9c38f2199c3e7b164fcc0536",
}


both_ways = pytest.mark.parametrize("md4", [md4, md4_in_python], ids=["in use", "in Python"])


@both_ways
@pytest.mark.parametrize(("message", "digest"), RFC_1320_SUITE.items())
def test_the_suite_of_rfc_1320(md4, message, digest):
    assert md4(message, RFC_1320_WORDS).hex() == digest


@both_ways
def test_other_initial_words_give_another_digest_despite_the_memo(md4):
    md4(b"abc", RFC_1320_WORDS)
    words = (0xAFB16782, 0x304C59DE, 0x98BADCFE, 0x10325476)
    assert md4(b"abc", words).hex() == "cc57f73baa7f30551e5c2a0447fc34cc"


@pytest.mark.skipif(md4 is md4_in_python, reason="this Python's OpenSSL exports no MD4")
@given(st.tuples(*[st.integers(0, 2**32 - 1)] * 4))
def test_ours_agrees_with_openssl_on_both_sides_of_each_block_boundary(words):
    for size in (0, 55, 56, 63, 64, 65, 119, 120, 128):
        assert md4_in_python(bytes(range(size)), words) == md4(bytes(range(size)), words)


@pytest.mark.parametrize("missing", ["ctypes", "_hashlib"])
def test_openssl_is_not_needed(monkeypatch, missing):
    monkeypatch.setitem(sys.modules, missing, None)
    assert find_md4_in_openssl() is None
