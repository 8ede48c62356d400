"""The Windows lines follow Microsoft's "Parsing C command-line arguments" and "about_Quoting_Rules"."""

import subprocess
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import efes_sim
from efes_sim.base import shell
from efes_sim.base.shell import command_line


@pytest.fixture
def started_by(monkeypatch):
    def pretend(*names):
        parents = [SimpleNamespace(name=name.__str__) for name in names]
        monkeypatch.setattr(psutil.Process, "parents", lambda self: parents)

    monkeypatch.setattr(shell, "_is_windows", lambda: True)
    shell._windows_shell.cache_clear()
    yield pretend
    shell._windows_shell.cache_clear()


def test_a_posix_shell_gets_the_words_back():
    words = ["run", "it's $HOME; a & b.yaml", "", '"*"', "back\\slash"]
    arguments = command_line(*words).removeprefix("efes-sim")
    done = subprocess.run(["sh", "-c", f"printf '%s\\n' {arguments}"], capture_output=True, text=True)
    assert done.stdout.splitlines() == words


@pytest.mark.parametrize(
    ("program", "word", "typed"),
    [
        ("cmd.exe", r"C:\Weiche\größe.yaml", r"C:\Weiche\größe.yaml"),
        ("cmd.exe", r"My Station\a.yaml", r'"My Station\a.yaml"'),
        ("cmd.exe", "R&D", '"R&D"'),
        ("cmd.exe", "My Station\\", r'"My Station\\"'),
        ("cmd.exe", r'"C:\a b\il.exe" --fast', r'"""C:\a b\il.exe"" --fast"'),
        ("cmd.exe", "%PATH% x", '^%"PATH"^%" x"'),
        ("cmd.exe", "", '""'),
        ("explorer.exe", "a b", '"a b"'),
        ("pwsh.exe", "it's $5", "'it''s $5'"),
        ("pwsh.exe", "it\u2019s", "'it\u2019\u2019s'"),
        ("pwsh.exe", "a,b", "'a,b'"),
        ("pwsh.exe", "-a.b", "'-a.b'"),
        ("pwsh.exe", "--seed", "--seed"),
        ("PowerShell.exe", "a $b", "'a $b'"),
        ("powershell.exe", '"a b" c', '--% """a b"" c"'),
        ("bash.exe", r"a\b", r"'a\b'"),
    ],
)
def test_on_windows_a_word_is_quoted_for_the_shell_that_started_us(started_by, program, word, typed):
    started_by("efes-sim.exe", program)
    assert command_line(word) == f"efes-sim {typed}"


def test_the_nearest_shell_counts(started_by):
    started_by("python.exe", "cmd.exe", "pwsh.exe")
    assert command_line("run", Path("a b"), 3) == 'efes-sim run "a b" 3'


def test_no_other_module_quotes_a_command():
    package = Path(efes_sim.__file__).parent
    sources = {path.name: path.read_text("utf-8") for path in package.rglob("*.py") if path.stem != "shell"}
    assert [name for name, text in sources.items() if "shlex.join" in text or "shlex.quote" in text] == []


def test_a_command_for_start_is_quoted_for_cmd_even_in_powershell(started_by):
    started_by("pwsh.exe")
    assert shell.system_command(r"C:\My Python\python.exe", "a.py") == r'"C:\My Python\python.exe" a.py'


@pytest.mark.parametrize(
    ("found", "program"),
    [
        ("/my venv/bin/efes-sim", "efes-sim"),
        ("/other/bin/efes-sim", "'/my venv/bin/python' -m efes_sim"),
        (None, "'/my venv/bin/python' -m efes_sim"),
    ],
)
def test_python_is_named_unless_the_path_leads_to_this_installation(monkeypatch, found, program):
    monkeypatch.setattr(shell.shutil, "which", lambda name: found)
    monkeypatch.setattr(shell.sysconfig, "get_path", lambda name: "/my venv/bin")
    monkeypatch.setattr(shell.sys, "executable", "/my venv/bin/python")
    assert shell.command_line_for_any_path("init", "a b") == f"{program} init 'a b'"


def test_powershell_is_told_to_run_a_quoted_python(started_by, monkeypatch):
    started_by("pwsh.exe")
    monkeypatch.setattr(shell.shutil, "which", lambda name: None)
    monkeypatch.setattr(shell.sys, "executable", r"C:\My Python\python.exe")
    assert shell.command_line_for_any_path("demo") == r"& 'C:\My Python\python.exe' -m efes_sim demo"
