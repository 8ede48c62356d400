"""A user's Python file runs only where a command says so, and an invariant that cannot fail is named."""

from pathlib import Path

import pytest
from typer.testing import CliRunner

from efes_sim.base.files import InputError, from_data
from efes_sim.checks.runner import InvariantSet, read_invariants
from efes_sim.checks.violation import Code, Violation
from efes_sim.cli.app import app
from tests.helpers import efes_sim

GOOD = "class Good(Invariant):\n def see(self, record): pass\n"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    start = "invariants: rules.py\nstation: {elements: {W1: {type: point}}}\n"
    Path("scenario.yaml").write_text(start + "steps: [wait: 1s]")
    Path("campaign.yaml").write_text(start + "runs: 1\nduration: 1s")


def invoke(command, code):
    Path("rules.py").write_text(f"from efes_sim.checks import Invariant\n{code}")
    return CliRunner().invoke(app, command.split(), catch_exceptions=False)


@pytest.mark.parametrize("file", ["scenario.yaml", "campaign.yaml"])
def test_check_does_not_run_it(file):
    result = invoke(f"check {file}", f"open('ran', 'w').close()\n{GOOD}")
    assert result.exit_code == 0
    assert "rules.py was not run" in result.output
    assert not Path("ran").exists()


def test_check_finds_a_syntax_error():
    with pytest.raises(InputError, match=r"SyntaxError.*line 2"):
        invoke("check scenario.yaml", "class Good(Invariant)")


def test_the_commands_that_run_it_name_it(tmp_path):
    Path("rules.py").write_text(f"from efes_sim.checks import Invariant\n{GOOD}")
    for command in ("run scenario.yaml --trace t.jsonl", "replay t.jsonl", "campaign campaign.yaml --jobs 1"):
        result = efes_sim(*command.split())
        assert result.returncode == 0, result.stderr
        assert result.stderr.count(f"running the Python file {tmp_path / 'rules.py'}\n") == 1


@pytest.mark.parametrize("command", ["run", "replay", "campaign", "check"])
def test_the_help_says_so(command):
    assert "Python files" in " ".join(invoke(f"{command} --help", "").output.split())


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("class A(Invariant):\n def SEE(self, r): pass", 'Rename "SEE" to "see"'),
        (f"{GOOD}class A(Invariant):\n def check(self, record): pass", 'Rename "check" to "see"'),
        ("class A(Invariant): pass\ndef see(self, record): pass", "A in rules.py has neither"),
        ("class A(Invariant):\n async def see(self, record): pass", "would never run"),
        ("class A(Invariant):\n def start(self): yield", "would never run"),
    ],
)
def test_one_that_can_never_fail_is_refused(code, words):
    with pytest.raises(InputError, match=rf"(?s)scenario.yaml:1:13: .*{words}"):
        invoke("run scenario.yaml", code)


@pytest.mark.parametrize("command", ["run scenario.yaml", "run bundled:point --invariants rules.py --quiet"])
@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("class A(Invariant):\n def start(self): pass\n def See(self, record): pass", "gets no records"),
        (
            "class A(Invariant):\n def start(self): pass\n def check(self, r): self.fail('a', 'b')",
            "gets no records",
        ),
        (f"{GOOD}class A:\n def see(self, record): pass", "A in rules.py is no invariant"),
        (f"{GOOD}from shared_rules import Good as Other", "only imported"),
    ],
)
def test_what_is_left_out_gets_a_warning(command, code, words):
    Path("shared_rules.py").write_text(f"from efes_sim.checks import Invariant\n{GOOD}")
    result = invoke(command, code)
    assert result.exit_code == 0
    assert words in result.output


@pytest.mark.parametrize(
    "code",
    [
        "class Base(Invariant):\n def helper(self): pass\nclass A(Base):\n def see(self, record): pass",
        "class Seeing:\n def see(self, record): pass\nclass A(Seeing, Invariant): pass",
        "class A(Invariant):\n def start(self): self.later(1, self.look)\n def look(self): pass",
    ],
)
def test_other_ways_to_write_one_get_no_warning(code):
    result = invoke("run scenario.yaml", code)
    assert result.exit_code == 0
    assert "warning" not in result.output


def test_an_empty_key_names_no_invariants():
    assert not read_invariants(from_data({"invariants": None}, "").at("invariants"))
    assert read_invariants(node := from_data(None, "")) == InvariantSet()
    assert not node.failed


def test_a_failure_is_summed_up_in_one_harmless_line():
    violation = Violation(Code.OWN_INVARIANT, "calm", "noise\x1b[0m")
    assert violation.summary.startswith("expected calm, but noise")
    assert "\x1b" not in violation.summary


def test_the_invariants_of_a_file_and_of_an_option_add_up():
    a, b = Path("a.py"), Path("b.py")
    assert InvariantSet(False, (a, b)) | InvariantSet(True, (a,)) == InvariantSet(True, (a, b))
    assert InvariantSet(True) | InvariantSet(False, (a,)) == InvariantSet(True, (a,))
    assert not InvariantSet() | InvariantSet()
