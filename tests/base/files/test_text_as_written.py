import pytest
from hypothesis import assume, given, settings, strategies as st
from ruamel.yaml import YAML, YAMLError

from efes_sim.base.files import from_data, read


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("a: |\n  x \t\n  y\nb: 1", "x \t\ny\n"),
        ("a: |-\r\n  x  \r\n  y \r\n", "x  \ny "),
        ("a: |+ # why\n  x \n\nb: 1", "x \n\n"),
        ("a: &n\n  |2\n    x \n     \n", "  x \n   \n"),
        ("a: >\n  x \n  y\n", "x  y\n"),
        ("a: |\n   \n", ""),
        ("a: |\n  1\xa0km o\u0308\n", "1\xa0km o\u0308\n"),
        ("a: 'x\xa0y ' ", "x\xa0y "),
        ('a: "o\\u0308"', "o\u0308"),
        ("a: |\n  x\ty\t# z\nb: {c: 1:30}\t# why", "x\ty\t# z\n"),
    ],
)
def test_a_text_is_given_as_yaml_1_2_reads_it(load, text, written):
    assert load(text).at("a").text_as_written() == written


def test_data_is_given_as_it_came():
    assert from_data("o\u0308 \n", "body").text_as_written() == "o\u0308 \n"


LINES = st.lists(st.sampled_from(["x", " ", "  ", "\t", "\xa0", "#", "o\u0308"]), max_size=4).map("".join)


@settings(max_examples=300)
@given(st.sampled_from(["|", "|-", "|+", ">", ">-", "|2", "|+2"]), st.lists(LINES, min_size=1, max_size=4))
def test_a_block_is_what_the_parser_alone_makes_of_it(tmp_path_factory, header, lines):
    text = f"top:\n  a: {header}\n" + "".join(f"    {line}\n" for line in lines) + "  b: 1\n"
    try:
        wanted = YAML(typ="safe", pure=True).load(text)["top"]["a"]
    except YAMLError:
        assume(False)
    assume("".join(lines).strip())  # A block of nothing but white space is read as empty.
    first = next(line for line in lines if line.strip(" "))
    # YAML 1.2 forbids spaces in the empty lines before the one that sets the indentation.
    assume(not any(lines[: lines.index(first)]) or "2" in header)
    # These two would indent the block, since white space is tidied before the file is parsed.
    assume(not first.lstrip(" ").startswith(("\xa0", "\t")) or "2" in header)
    path = tmp_path_factory.getbasetemp() / "block.yaml"
    path.write_text(text, "utf-8")
    assert read(path).at("top", "a").text_as_written() == wanted
