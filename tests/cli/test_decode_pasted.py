"""Pasted text is read as its bytes, or refused. It never makes a correct telegram look faulty."""

import json

import pytest
from hypothesis import given, strategies as st
from typer.testing import CliRunner

from efes_sim.base.files import InputError
from efes_sim.cli.app import app
from tests.analysis.captures.tools import frame

# The sender looks like hex in a dump's column of characters.
POSITION = b"\x40\x0b\x00" + b"ab 12 cd".ljust(20, b"_") + b"IXL-00".ljust(20, b"_") + b"\x01\x03"
FIELDS = {"sender": "ab 12 cd", "receiver": "IXL-00", "position": "right"}
# What these programs print for it.
DUMPS = {
    "xxd": r"""
00000000: 400b 0061 6220 3132 2063 645f 5f5f 5f5f  @..ab 12 cd_____
00000010: 5f5f 5f5f 5f5f 5f49 584c 2d30 305f 5f5f  _______IXL-00___
00000020: 5f5f 5f5f 5f5f 5f5f 5f5f 5f01 03         ___________..
""",
    "xxd -p": r"""
400b0061622031322063645f5f5f5f5f5f5f5f5f5f5f5f49584c2d30305f
5f5f5f5f5f5f5f5f5f5f5f5f5f0103
""",
    "xxd -g1 -u": r"""
00000000: 40 0B 00 61 62 20 31 32 20 63 64 5F 5F 5F 5F 5F  @..ab 12 cd_____
00000010: 5F 5F 5F 5F 5F 5F 5F 49 58 4C 2D 30 30 5F 5F 5F  _______IXL-00___
00000020: 5F 5F 5F 5F 5F 5F 5F 5F 5F 5F 5F 01 03           ___________..
""",
    "xxd -e": r"""
00000000: 61000b40 32312062 5f646320 5f5f5f5f  @..ab 12 cd_____
00000010: 5f5f5f5f 495f5f5f 302d4c58 5f5f5f30  _______IXL-00___
00000020: 5f5f5f5f 5f5f5f5f 015f5f5f       03  ___________..
""",
    "xxd -i": r"""
unsigned char t_bin[] = {
  0x40, 0x0b, 0x00, 0x61, 0x62, 0x20, 0x31, 0x32, 0x20, 0x63, 0x64, 0x5f,
  0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x49,
  0x58, 0x4c, 0x2d, 0x30, 0x30, 0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x5f,
  0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x5f, 0x01, 0x03
};
unsigned int t_bin_len = 45;
""",
    "hexdump -C": r"""
00000000  40 0b 00 61 62 20 31 32  20 63 64 5f 5f 5f 5f 5f  |@..ab 12 cd_____|
00000010  5f 5f 5f 5f 5f 5f 5f 49  58 4c 2d 30 30 5f 5f 5f  |_______IXL-00___|
00000020  5f 5f 5f 5f 5f 5f 5f 5f  5f 5f 5f 01 03           |___________..|
0000002d
""",
    "hexdump": r"""
0000000 0b40 6100 2062 3231 6320 5f64 5f5f 5f5f
0000010 5f5f 5f5f 5f5f 495f 4c58 302d 5f30 5f5f
0000020 5f5f 5f5f 5f5f 5f5f 5f5f 015f 0003
000002d
""",
    "od -tx1": r"""
0000000 40 0b 00 61 62 20 31 32 20 63 64 5f 5f 5f 5f 5f
0000020 5f 5f 5f 5f 5f 5f 5f 49 58 4c 2d 30 30 5f 5f 5f
0000040 5f 5f 5f 5f 5f 5f 5f 5f 5f 5f 5f 01 03
0000055
""",
    "od -c": r"""
0000000   @  \v  \0   a   b       1   2       c   d   _   _   _   _   _
0000020   _   _   _   _   _   _   _   I   X   L   -   0   0   _   _   _
0000040   _   _   _   _   _   _   _   _   _   _   _ 001 003
0000055
""",
    "tcpdump -X": r"""
IP 10.1.1.1.5000 > 10.2.2.2.6000: UDP, length 45
    0x0000:  4500 0049 1234 0000 ff11 926a 0a01 0101  E..I.4.....j....
    0x0010:  0a02 0202 1388 1770 0035 d4c5 400b 0061  .......p.5..@..a
    0x0020:  6220 3132 2063 645f 5f5f 5f5f 5f5f 5f5f  b.12.cd_________
    0x0030:  5f5f 5f49 584c 2d30 305f 5f5f 5f5f 5f5f  ___IXL-00_______
    0x0040:  5f5f 5f5f 5f5f 5f01 03                   _______..
""",
    "tshark -x": r"""
0000  20 52 45 43 56 00 20 53 45 4e 44 00 08 00 45 00    RECV. SEND...E.
0010  00 49 12 34 00 00 ff 11 92 6a 0a 01 01 01 0a 02   .I.4.....j......
0020  02 02 13 88 17 70 00 35 d4 c5 40 0b 00 61 62 20   .....p.5..@..ab
0030  31 32 20 63 64 5f 5f 5f 5f 5f 5f 5f 5f 5f 5f 5f   12 cd___________
0040  5f 49 58 4c 2d 30 30 5f 5f 5f 5f 5f 5f 5f 5f 5f   _IXL-00_________
0050  5f 5f 5f 5f 5f 01 03                              _____..
""",
}
NOTATIONS = {
    "python": repr,
    "decimal": lambda data: str(list(data)),
    "c#": lambda data: data.hex("-").upper(),
    "c": lambda data: "{" + ", ".join(f"0x{byte:X}" for byte in data) + "};",
    "node": lambda data: f"<Buffer {data.hex(' ')}>",
    "escapes": lambda data: "".join(f"\\x{byte:02x}" for byte in data),
    "log": lambda data: f"2026-01-02 10:11:12,345 INFO rx {len(data)} bytes: {data.hex(' ')}",
    "csv": lambda data: f"1700000000.123,rx,{data.hex()}",
    "json": lambda data: json.dumps({"t": 1.5, "hex": data.hex()}),
    "wrapped": lambda data: "\n".join(data[at : at + 16].hex(" ") for at in range(0, len(data), 16)),
    "syslog": lambda data: "\n".join(
        f"Jan  2 10:11:12 host ixl[412]: {at:04x}: {data[at : at + 16].hex(' ')}"
        for at in range(0, len(data), 16)
    ),
    "rasta": lambda data: frame(1, data).hex(),
}


def decode(*arguments, pasted=None):
    result = CliRunner().invoke(app, ["decode", "--json", *arguments], input=pasted, catch_exceptions=False)
    return result.exit_code, [json.loads(line) for line in result.stdout.splitlines()]


def is_the_position(decoded):
    code, (explanation,) = decoded
    return code == 0 and explanation["fields"].items() >= FIELDS.items()


@pytest.mark.parametrize("name", [*DUMPS, *NOTATIONS])
def test_it_is_read_from_a_file_an_argument_or_a_pipe(tmp_path, name):
    text = DUMPS.get(name) or NOTATIONS[name](POSITION)
    (tmp_path / "pasted.txt").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    assert is_the_position(decode(str(tmp_path / "pasted.txt")))
    assert is_the_position(decode("--", text))
    assert is_the_position(decode("-", pasted=text))


@pytest.mark.parametrize("name", ["xxd", "hexdump -C", "tshark -x"])
def test_a_dump_without_quotes_is_read(name):
    assert is_the_position(decode("--", *DUMPS[name].split()))


@pytest.mark.parametrize("name", NOTATIONS)
@pytest.mark.parametrize(
    ("data", "error"), [(POSITION[:-1], "formal"), (POSITION[:-2] + b"\x77\x03", "content")]
)
def test_a_real_fault_is_still_named(name, data, error):
    code, (explanation,) = decode("--", NOTATIONS[name](data))
    assert (code, explanation["error"]) == (1, error)


def test_each_telegram_of_a_log_is_explained_with_its_line():
    log = NOTATIONS["log"]
    code, found = decode("-", pasted=f"started the link\n{log(POSITION)}\n{log(POSITION[:-1])}\n")
    assert (code, [(each["line"], "error" in each) for each in found]) == (1, [(2, False), (3, True)])


@pytest.mark.parametrize(
    "text",
    [
        "These are only words.\nAnd so are these.",
        POSITION.hex(" ")[:60] + " ...",
        POSITION.hex(" ").replace("5f", "5g", 1),
        POSITION.hex()[:-1],
        "\n".join(DUMPS["xxd"].splitlines()[2:]),
        "\n".join(DUMPS["xxd"].splitlines()[1::2]),
        "2d " + POSITION.hex(" "),
        POSITION.hex() * 2,
        f"rx {len(POSITION)} bytes: {POSITION[:32].hex(' ')}",
    ],
    ids=["words", "cut", "slip", "odd", "no start", "lost row", "prefix", "two", "shortened"],
)
def test_what_cannot_be_read_is_no_telegram_error(text):
    with pytest.raises(InputError):
        decode("-", pasted=text)


@pytest.mark.parametrize(
    "line", ["tx {} (truncated)", "tx {} (+13 bytes)", "tx {} [13 more bytes]", "tx 45 B: {}"]
)
def test_a_log_that_says_it_has_shortened_a_telegram_is_refused(line):
    with pytest.raises(InputError):
        decode("-", pasted=line.format(POSITION[:32].hex()))


IDS = st.text("0123456789abcdefWX -.", min_size=1, max_size=20).map(
    lambda name: name.encode().ljust(20, b"_")
)


@given(IDS, IDS, st.sampled_from([8, 16]))
def test_the_column_of_characters_is_never_taken_for_bytes(sender, receiver, width):
    data = POSITION[:3] + sender + receiver + POSITION[-2:]
    rows = [(at, data[at : at + width]) for at in range(0, len(data), width)]
    shown = bytes(byte if 32 <= byte < 127 else ord(".") for byte in range(256))
    text = "\n".join(
        f"{at:04x}  {row.hex(' '):{3 * width}}  {row.translate(shown).decode()}" for at, row in rows
    )
    assert decode("-", pasted=text) == decode(data.hex())
