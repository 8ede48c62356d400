import pytest
from hypothesis import given, settings, strategies as st

from efes_sim.base.files import InputError, read


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a:\n\tb: 1", "a.yaml:2:1: YAML does not allow a tab here"),
        ("a: 'x\nb: 1", "a.yaml:1:4: this quote is never closed"),
        ("a: {x: 1\nb: 1", 'a.yaml:1:4: this "{" is not closed, or a comma is missing in it'),
        ("a: [1", 'a.yaml:1:4: this "[" is not closed, or a comma is missing in it'),
        ("a: 1\nb\nc: 1", "a.yaml:2:1: a colon is missing"),
        ("a: 1\n  b: 2", "a.yaml:2:4: a key cannot start here"),
        ("a:\n    b: 1\n  c: 2", "a.yaml:3:3: this does not line up with what is above it"),
        ('a: "C:\\data"', "a.yaml:1:8: a backslash starts an escape in double quotes"),
        ("a: @x", "a.yaml:1:4: a value cannot start with this character"),
    ],
)
def test_syntax_errors_in_plain_words(complaints, text, complaint):
    assert complaints(text) == [complaint]


@pytest.mark.parametrize("line", ["a: 1\t# why", "a:\t1", "\t# why\na: 1", "a: 1 \t \t# why\tso"])
def test_a_tab_is_read_beside_a_colon_in_braces(load, line):
    assert load(f"{line}\nb: {{c: tcp://127.0.0.1:1}}").data == {"a": "1", "b": {"c": "tcp://127.0.0.1:1"}}


def test_a_tab_that_indents_is_still_named_beside_a_colon_in_braces(complaints):
    assert complaints("a: {b: 1:30}\t# why\nc:\n\td: 1") == ["a.yaml:3:1: YAML does not allow a tab here"]


PIECES = [*"a1,:-[]{}'\"\n\t #|>?!%", ": ", "- ", "&a ", "*a", "<<: ", "---\n", "%YAML 1.3\n", "\\UFFFFFFFF"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join).map(str.encode) | st.binary())
def test_any_content_reads_or_gives_a_printable_input_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.yaml"
    path.write_bytes(content)
    try:
        section = read(path)
        section.error("look")
        section.finish()
    except InputError as error:
        shown = str(error)
    assert "any.yaml" in shown
    assert shown.replace("\n", "").isprintable()
