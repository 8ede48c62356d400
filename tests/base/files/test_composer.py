import pytest


@pytest.mark.parametrize("text", ["0012", "NO", "off", "1:30", "1e3", "0x1F", "2026-12-20", "0" * 32, "Wö1"])
def test_scalars_stay_as_typed(load, text):
    assert load(f"{text}: {text}\nflow: {{a: {text}}}").data == {text: text, "flow": {"a": text}}


def test_only_plain_values_are_empty(load):
    data = load("a:\nb: ~\nc: null\nd: 'null'\ne: ''\nnull: !!str null").data
    assert data == {"a": None, "b": None, "c": None, "d": "null", "e": "", "null": "null"}


@pytest.mark.parametrize("text", ["", "# nothing", "---\n"])
def test_an_empty_file(load, text):
    assert load(text).data is None


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("{a: 1,5s, b: 2,25}", {"a": "1,5s", "b": "2,25"}),
        ("{a: 1,5 s, b: 2,5 s}", {"a": "1,5 s", "b": "2,5 s"}),
        ("{a: 0,5%}", {"a": "0,5%"}),
        ("{a: 1, 5s}", {"a": "1", "5s": None}),
        ("{a: '1',5s}", {"a": "1", "5s": None}),
        ("{a: 1,5: x}", {"a": "1", "5": "x"}),
        ("[1,5s,3,4]", ["1,5s", "3", "4"]),
        ("{a: 1,5 sec, b: 1min 2,5s, c: PT1,5S}", {"a": "1,5 sec", "b": "1min 2,5s", "c": "PT1,5S"}),
        ("[1,2d,3,4m]", ["1", "2d", "3", "4m"]),
    ],
)
def test_a_decimal_comma_is_joined_back(load, text, data):
    assert load(text).data == data


def test_own_keys_beat_merged_ones_and_the_first_merge_beats_the_second(load):
    section = load("a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {x: 3, <<: [*a, *b]}\nd: *a")
    assert section.data["c"] == {"x": "3", "y": "1", "z": "2"}
    assert section.data["d"] == {"x": "1", "y": "1"}


def test_a_merged_key_is_overridden_in_any_case_unless_keys_are_exact(load):
    section = load("a: &a {x: 1}\nb: {<<: *a, X: 2}").at("b")
    assert section.fields(["x"])["x"].data == section.get("x").data == "2"
    assert set(section.entries()) == {"x", "X"}
    assert not section.failed


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("a: 1\na: 2", 'a.yaml:2:1: the key "a" is given twice'),
        ("a: 1\n---\nb: 2", "a.yaml:2:1: a second document starts here"),
        ("a: &a [*a]", 'a.yaml:1:8: the alias "a" is recursive: it is part of its anchor'),
        ("a: *b", 'a.yaml:1:4: there is no anchor "b" above this alias'),
        ("<<: 1", 'a.yaml:1:5: "<<" merges mappings, not "1"'),
        ("[a]: 1", "a.yaml:1:1: a key must be plain text, but this is a list"),
        ("a: !x 1", 'a.yaml:1:4: YAML tags such as "!x" have no meaning here'),
    ],
)
def test_refusals(complaints, text, complaint):
    assert complaints(text) == [complaint]


def test_the_depth_limit(complaints):
    assert complaints("[" * 64 + "]" * 64) == []
    assert complaints("[" * 65 + "]" * 65) == [
        "a.yaml:1:65: this is nested deeper than the limit of 64 levels"
    ]
    assert "limit of 64" in complaints("- " * 100_000)[0]


def test_aliases_count_towards_the_limits(complaints):
    def chain(length, width):
        return "- &a0 x\n" + "".join(f"- &a{n + 1} [{f'*a{n},' * width}]\n" for n in range(length))

    assert complaints(chain(63, 1)) == complaints(chain(5, 10)) == []
    assert "limit of 64" in complaints(chain(64, 1))[0]
    assert "limit of 1,000,000 nodes" in complaints(chain(30, 10))[0]


def test_aliases_of_a_long_text_count_towards_the_limits(complaints):
    def aliased(times):
        return f"- &long {'n' * 200_000}\n" + "- *long\n" * times

    assert complaints(aliased(499)) == []
    assert complaints(aliased(15_000)) == [
        "a.yaml:501:3: this is more than the limit of 100,000,000 characters, counted after expanding aliases"
    ]
