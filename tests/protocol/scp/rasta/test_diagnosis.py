from itertools import product

import pytest

from efes_protocol.scp import Discarded
from efes_protocol.scp.rasta import (
    CheckCode,
    Codes,
    Frame,
    Pdu,
    PduType,
    Rasta,
    SafetyCode,
    Settings,
    diagnosis,
    encode,
    guess_codes,
)
from efes_protocol.units import SECOND

OWN_WORDS = (1, 2, 3, 4)
EXAMPLE_WORDS = (0xAFB16782, 0x304C59DE, 0x98BADCFE, 0x10325476)


def conn_req(own_id=1, partner_id=2, now=0, **settings):
    return Rasta(own_id, partner_id, Settings(**settings)).open(now)[0].frame


def waiting_server(**settings):
    server = Rasta(2, 1, Settings(**settings))
    server.open(0)
    return server


@pytest.mark.parametrize(
    ("theirs", "ours", "cause", "hint"),
    [
        ({"partner_id": 97}, {}, "address", "the frame is for RaSTA id 97 (0x61), not 2 (0x2)"),
        ({"own_id": 0}, {}, "address", "the frame is from RaSTA id 0 (0x0), not 1 (0x1)"),
        ({"check_code": "c"}, {}, "safety code", "check_code c would fit, not a"),
        ({}, {"check_code": "b"}, "check code", "check_code a would fit, not b"),
        ({"check_code": "d"}, {"check_code": "e"}, "check code", "check_code d would fit, not e"),
        ({"safety_code": "full"}, {}, "safety code", "safety_code full would fit, not half"),
        ({"safety_code": "none"}, {}, "safety code", "safety_code none would fit, not half"),
        ({}, {"safety_code": "none"}, "length", "safety_code half would fit, not none"),
        (
            {},
            {"md4_initial": OWN_WORDS},
            "safety code",
            "md4_initial 67452301 efcdab89 98badcfe 10325476 would fit",
        ),
        (
            {"md4_initial": EXAMPLE_WORDS},
            {},
            "safety code",
            "md4_initial afb16782 304c59de 98badcfe 10325476 would fit",
        ),
        (
            {"md4_initial": OWN_WORDS},
            {},
            "safety code",
            "the sender has other MD4 initial values (md4_initial), or the frame is damaged",
        ),
        (
            {"check_code": "e", "safety_code": "full", "partner_id": 3, "md4_initial": OWN_WORDS},
            {"md4_initial": OWN_WORDS},
            "safety code",
            "check_code e would fit, not a; safety_code full would fit, not half; "
            "the frame is for RaSTA id 3 (0x3), not 2 (0x2)",
        ),
    ],
)
def test_a_first_day_mistake_is_named(theirs, ours, cause, hint):
    assert list(waiting_server(**ours).receive(conn_req(**theirs), 0, 0)) == [Discarded(cause, hint)]


def test_two_ends_that_took_the_same_ids():
    client = Rasta(1, 2)
    client.open(0)
    [dropped] = client.receive(conn_req(), 0, 0)
    assert dropped == Discarded("address", "the RaSTA ids are swapped: the sender also calls itself 1 (0x1)")


def test_another_protocol():
    [dropped] = waiting_server().receive(b"GET / HTTP/1.1\r\n" * 4, 0, 0)
    assert dropped == Discarded("length", "this is not a RaSTA frame")


@pytest.mark.parametrize(("check_code", "safety_code"), list(product(CheckCode, SafetyCode)))
def test_codes_are_guessed_even_where_a_telegram_is_as_long_as_a_safety_code(check_code, safety_code):
    codes = Codes(check_code, safety_code)
    pdu = Pdu(PduType.DATA, 1, 2, 3, 4, 5, 6, b"\x06\x00abcdef" * 3)
    assert guess_codes(encode(Frame(0, pdu), codes)) == codes


def test_unknown_initial_words_can_only_be_tried():
    frame = conn_req(md4_initial=OWN_WORDS)
    assert guess_codes(frame) == Codes(CheckCode.A, SafetyCode.HALF, None)
    assert guess_codes(frame, [OWN_WORDS]) == Codes(CheckCode.A, SafetyCode.HALF, OWN_WORDS)


def test_a_flood_is_counted_in_full_but_seldom_guessed_at(monkeypatch):
    guesses = []
    monkeypatch.setattr(diagnosis, "what_would_fit", lambda *arguments: guesses.append(arguments) or "hint")
    server = waiting_server()
    for now in range(0, SECOND, SECOND // 500):
        server.receive(conn_req(now=now, safety_code="full"), 0, now)
    assert server.error_counters["EC_safety"] == 500
    assert len(guesses) == 10
