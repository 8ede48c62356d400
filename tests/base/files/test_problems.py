import pickle
import subprocess
import sys

import pytest

from efes_sim.base.files import InputError, printable, suggest


def shown(section):
    with pytest.raises(InputError) as caught:
        section.finish()
    return str(caught.value)


def test_an_error_gives_place_excerpt_and_way_out(load):
    section = load("W1:\n  position: rigth\n")
    assert section.at("W1", "position").choose(["left", "right"], "position") is None
    assert shown(section) == (
        'a.yaml:2:13: there is no position "rigth"\n'
        "    2 |   position: rigth\n"
        "      |             ^^^^^\n"
        'Did you mean "right"? Choose from: left, right.'
    )


def test_errors_are_sorted_and_not_repeated(complaints):
    def use(section):
        for index in (10, 1, 10):
            section.at(index).error("bad")

    assert complaints("- x\n" * 11, use) == ["a.yaml:2:3: bad", "a.yaml:11:3: bad"]


def test_a_long_line_is_cut_around_the_carets(load):
    section = load("[" + "aaaa, " * 500 + "here" + ", aaaa" * 500 + "]")
    section.at(500).error("bad")
    _, line, carets = shown(section).splitlines()
    assert len(line) < 140
    assert line[carets.index("^") : len(carets)] == "here"


def test_a_plain_message_survives_pickling():
    assert (
        str(pickle.loads(pickle.dumps(InputError("port in use\nTry another."))))
        == "port in use\nTry another."
    )


def test_control_characters_are_escaped():
    assert printable("Wö1\x1b[2J\n\u202e") == "Wö1\\x1b[2J\\n\\u202e"


def test_a_long_list_of_options_is_shortened():
    hint = suggest("w77", [f"W{n}" for n in range(100)])
    assert hint.startswith('Did you mean "W77"? Choose from: W0, W1,')
    assert hint.endswith("W15 and 84 more.")


def test_importing_the_package_loads_no_heavy_library():
    probe = "import sys, efes_sim.base.files; print({'pydantic', 'ruamel.yaml'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], text=True).strip() == "set()"
