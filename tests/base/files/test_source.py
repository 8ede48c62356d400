from pathlib import Path

import pytest

from efes_sim.base.files import InputError, read

TEXT = "id: Wö1\nnote: 5 €\n"
DATA = {"id": "Wö1", "note": "5 €"}


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", " \t\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_file_reads_alike(load, encoding, mark, line_end):
    section = load((mark + TEXT.replace("\n", line_end)).encode(encoding))
    assert section.data == DATA
    assert section.at("note").place == "a.yaml:2:7"


@pytest.mark.parametrize(
    "content", [TEXT.encode("cp1252"), TEXT.replace("ö", "o\u0308"), TEXT.replace(" ", "\xa0")]
)
def test_windows_1252_decomposed_letters_and_fixed_spaces(load, content):
    assert load(content).data == DATA


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"a: 1\nb: \x1b[2J", 'a.yaml:2:4: the control character "\\x1b" cannot stand in a YAML file'),
        (b"\xff\xfea\0:", "cannot read a.yaml: byte 4 is not valid UTF-16-LE text"),
        (b"a: \x81\xff", "cannot read a.yaml: byte 3 is not valid UTF-8 text"),
    ],
)
def test_what_is_not_text_is_refused(complaints, content, complaint):
    assert complaints(content) == [complaint]


def test_the_size_limit_is_named(complaints):
    assert complaints(b"#" * (16 * 2**20 + 1)) == [
        "a.yaml is larger than the limit of 16 MiB for a YAML file"
    ]


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.yml", 'no file "a.yml"\nDid you mean "a.yaml"'), (".", "is a folder"), ("x" * 999, "cannot read")],
    ids=["missing", "folder", "unreadable"],
)
def test_a_file_that_cannot_be_opened(load, name, message):
    load("")
    with pytest.raises(InputError, match=message):
        read(Path(name))
