import pytest

from efes_sim.base.files import (
    ByName,
    Duration,
    Identifier,
    InputError,
    Model,
    OneOrMore,
    Probability,
    parse_duration,
)
from efes_sim.testbench.scenario.step_data import wait_step


class Sample(Model):
    count: int = 0
    rate: float = 0
    time: Duration = 0
    times: OneOrMore[Duration] = ()
    share: Probability = 0
    text: str = ""
    words: OneOrMore[str] = ()
    names: ByName[Identifier, dict] | None = None


@pytest.fixture
def warnings(load):
    """The first line of each warning about a valid Sample."""

    def warnings(content):
        node = load(content)
        node.parse(Sample)
        node.finish()
        return [problem.render().splitlines()[0].replace(" warning:", "") for problem in node.warnings]

    return warnings


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("count: 25.000", '1:8: "25.000" is read as 25, not as 25000'),
        ("rate: '1.250'", '1:7: "1.250" is read as 1.25, not as 1250'),
        ("time: 2.500", '1:7: "2.500" is read as 2.5s, not as 2500s'),
        ("time: 100.000 ms", '1:7: "100.000 ms" is read as 100ms, not as 100000ms'),
        ("time: PT1.200S", '1:7: "PT1.200S" is read as 1.2s, not as 1200s'),
        ("times: [1s, 1h 1.001s]", '1:13: "1h 1.001s" is read as 1.001s, not as 1001s'),
        ("{text: 3.000, count: 3.000}", '1:22: "3.000" is read as 3, not as 3000'),
    ],
)
def test_a_dot_that_may_stand_for_thousands_names_both_readings(warnings, text, warning):
    assert warnings(text) == [f"a.yaml:{warning}"]


def test_such_a_number_keeps_its_meaning(load):
    sample = load("{count: 25.000, time: 2.500}").parse(Sample)
    assert (sample.count, sample.time) == (25, 2_500_000)


@pytest.mark.parametrize("number", ["25.500", "1.000.000", "25,000", "25 000", "25'000"])
def test_grouped_digits_that_are_no_whole_number_get_a_hint(load, number):
    node = load(f"count: {number}")
    node.parse(Sample)
    with pytest.raises(InputError, match=r"Write thousands without a separator: \d+00\."):
        node.finish()


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("names:\n  - A\n    - B", '2:5: these lines are read as one value, "A - B"'),
        ("names:\n  A\n  B", '2:3: these lines are read as one value, "A B"'),
        ("names:\n  -A\n  -B", '2:3: these lines are read as one value, "-A -B"'),
        ("words: [up\n  down]", '1:9: these lines are read as one value, "up down"'),
        ("names: [G1 G2, G3]", '1:9: "G1 G2" is read as one name'),
        ("names: [G1 - G2]", '1:9: "G1 - G2" is read as one name'),
        ("names: east west", '1:8: "east west" is read as one name'),
        ("names: [A; B]", '1:9: "A; B" is read as one name'),
        ("names:\n  - A, B", '2:5: "A, B" is read as one name'),
        ("names:\n  -A", '2:3: "-A" is read as one name'),
        ("names:\n  G1, G2: {}", '2:3: "G1, G2" is read as one name'),
    ],
)
def test_two_names_that_become_one(warnings, text, warning):
    assert warnings(text) == [f"a.yaml:{warning}"]


@pytest.mark.parametrize(
    "text",
    [
        "{count: 25000, rate: 0.125, time: 1.5s, times: [1.2340ms, 1000.500s], share: 1.000, text: 1.000}",
        "names: [Track 1, 12 W1, North - South, main line]",
        "names: ['G1 G2', \"A, B\"]",
        "names: {'G1 G2': {}, Track 1: {}}",
        "text: two\n  - lines",
    ],
)
def test_what_is_clear_gets_no_warning(warnings, text):
    assert warnings(text) == []


def test_a_wait_that_the_program_writes_is_clear(warnings):
    text = wait_step(12_345)["wait"]
    assert parse_duration(text) == 12_345
    assert warnings(f"time: {text}") == []


def test_a_guessed_encoding_shows_what_was_read(warnings):
    # In Windows-1250, B3 is ł and E8 is č. In Windows-1252, they are ³ and è.
    assert warnings(b"# \xe8\nnames: [B\xb3ot, \xe8a]") == [
        'a.yaml:2:9: this file is not in UTF-8, so it is read as Windows-1252, which gives "B³ot", "èa"'
    ]


def test_an_encoding_does_not_matter_in_comments(warnings):
    assert warnings(b"count: 1  # gr\xfcn") == []


def test_a_guessed_encoding_is_shown_with_the_errors_that_it_may_explain(complaints):
    found = complaints(b"names: [\x8a1]", lambda node: node.parse(Sample))
    assert [("Windows-1252" in line, "ISO 8859-1" in line) for line in found] == [
        (False, True),
        (True, False),
    ]
