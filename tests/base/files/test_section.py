from pathlib import Path

import pytest

from efes_sim.base.files import InputError, from_data


def test_fields_match_in_any_case_and_entries_exactly(load):
    section = load("TYPE: point\ncon_TMAX: 1")
    assert list(section.fields(["type", "Con_tmax"])) == ["type", "Con_tmax"]
    assert list(section.entries()) == ["TYPE", "con_TMAX"]
    assert section.without("Type").data == {"con_TMAX": "1"}
    assert section.get("nothing") is None
    assert not section.failed


@pytest.mark.parametrize(
    ("text", "use", "complaint"),
    [
        ("tpye: 1", lambda s: s.fields(["type"], "setting"), '1:1: there is no setting "tpye" here'),
        ("a: 1\nA: 2", lambda s: s.fields(["a"]), '2:1: "A" and "a" are the same key'),
        ("a: 1\nA: 2", lambda s: s.without("a"), '2:1: "A" and "a" are the same key'),
        ("[1]", lambda s: s.entries(), "1:1: expected a mapping, but found a list"),
        ("x", lambda s: s.items(), '1:1: expected a list, but found "x"'),
        ("w1", lambda s: s.choose(["W1"], "element", exact=True), '1:1: there is no element "w1"'),
        ("a:", lambda s: s.at("a").choose(["x"], "kind"), "1:1: expected one kind, but found an empty value"),
        ("a: [x]", lambda s: s.at("A", 0, "b", 3).error("bad"), "1:5: bad"),
        ("b.bin", lambda s: s.file(), '1:1: there is no file "b.bin"'),
        (".", lambda s: s.file(), '1:1: "." is not a file'),
        ("x", lambda s: s.include(Path("b.yaml")), '1:1: there is no file "b.yaml"'),
    ],
)
def test_mistakes(complaints, text, use, complaint):
    assert complaints(text, use) == [f"a.yaml:{complaint}"]


def test_an_empty_value_is_an_empty_mapping_or_list(load):
    section = load("a:").at("a")
    assert (section.entries(), section.items(), section.failed) == ({}, [], False)


def test_choose_gives_the_known_spelling(load):
    assert load("LEFT").choose(iter(["left", "right"]), "position") == "left"
    assert from_data(4, "body").choose(["3", "4"], "baseline") == "4"


def test_an_included_file_has_its_own_folder_and_shares_the_findings(load):
    section = load("station: sub\\b.yaml")
    Path("sub").mkdir()
    Path("sub/b.yaml").write_text("a: 1")
    included = section.include(section.at("station").file())
    assert included.folder == Path("sub")
    included.at("a").warn("odd")
    assert section.warnings[0].render().startswith(f"{Path('sub/b.yaml')}:1:4: warning: odd")
    assert not section.failed
    included.error("bad")
    assert section.failed


def test_data_is_placed_by_its_path_and_may_not_name_files():
    section = from_data({"steps": [1, 2, {"expect": {"file": __file__}}]}, "body")
    assert section.at("steps", 2, "expect", "file").file() is None
    with pytest.raises(InputError, match=r"^body: steps\[2\]\.expect\.file: this input may not name files"):
        section.finish()


def test_data_has_the_limits_of_a_file(monkeypatch):
    loop = []
    loop.append(loop)
    with pytest.raises(InputError, match="limit of 64"):
        from_data(loop, "body")
    monkeypatch.setattr("efes_sim.base.files.tree.MAX_NODES", 1000)
    with pytest.raises(InputError, match="nodes"):
        from_data([[0] * 100] * 100, "body")
