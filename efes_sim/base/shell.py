"""Commands that are printed for the user to paste, quoted for the user's shell."""

import re
import shlex
import shutil
import sys
import sysconfig
from contextlib import suppress
from enum import Enum, auto
from functools import cache
from pathlib import Path


class Shell(Enum):
    POSIX = auto()
    CMD = auto()
    POWERSHELL = auto()
    WINDOWS_POWERSHELL = auto()
    """Version 5, which comes with Windows."""


_WINDOWS_SHELLS = {
    "cmd.exe": Shell.CMD,
    "pwsh.exe": Shell.POWERSHELL,
    "powershell.exe": Shell.WINDOWS_POWERSHELL,
    "bash.exe": Shell.POSIX,
    "sh.exe": Shell.POSIX,
    "zsh.exe": Shell.POSIX,
}
# PowerShell splits a bare word such as -a.b, so only a plain option may start with a dash.
_PLAIN_ON_WINDOWS = re.compile(r"[\w./\\][\w./\\:=+-]*|--?[A-Za-z][\w-]*")


def command_line(*arguments: str | int | Path) -> str:
    """Return the efes-sim command with these arguments, as the user must type it."""
    return " ".join(["efes-sim", *quoted(*arguments)])


def command_line_for_any_path(*arguments: str | int | Path) -> str:
    """Return the command with this Python in place of `efes-sim`, unless the PATH leads to our own."""
    found = shutil.which("efes-sim")
    if found and Path(found).resolve().parent == Path(sysconfig.get_path("scripts")).resolve():
        return command_line(*arguments)
    (python,) = quoted(sys.executable)
    if python != sys.executable and _users_shell() in (Shell.POWERSHELL, Shell.WINDOWS_POWERSHELL):
        python = f"& {python}"  # Otherwise PowerShell takes a quoted word for a string, and runs nothing.
    return " ".join([python, "-m", "efes_sim", *quoted(*arguments)])


def quoted(*arguments: str | int | Path) -> list[str]:
    """Return the words to type for the last arguments of a command."""
    words, shell = [str(argument) for argument in arguments], _users_shell()
    # PowerShell 5 garbles these as it passes them to a program. After --% it passes the line on as it is.
    if shell is Shell.WINDOWS_POWERSHELL and any(re.search(r'"|\s.*\\$|^$', word) for word in words):
        return ["--%", *map(_in_double_quotes, words)]
    return [_quote(word, shell) for word in words]


def system_command(*arguments: str | Path) -> str:
    """Return a command for the shell that runs `--start`. That is sh or cmd, whichever shell the user has."""
    shell = Shell.CMD if _is_windows() else Shell.POSIX
    return " ".join(_quote(str(argument), shell) for argument in arguments)


def _quote(word: str, shell: Shell) -> str:
    if shell is Shell.POSIX:
        return shlex.quote(word)
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if shell is Shell.CMD:
        # It expands %NAME% even between quotes, and takes ^ as an escape only outside them.
        return "^%".join(piece and _in_double_quotes(piece) for piece in word.split("%")) or '""'
    # PowerShell takes the typographic single quotes for plain ones.
    return "'" + re.sub("['\u2018-\u201b]", r"\g<0>\g<0>", word) + "'"


def _in_double_quotes(word: str) -> str:
    """Quote a word for Microsoft's C runtime, to which a backslash is special only before a quote.

    `subprocess.list2cmdline` will not do. It leaves & bare, and cmd ends the quotation at its escaped quote.
    """
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'


def _users_shell() -> Shell:
    return _windows_shell() if _is_windows() else Shell.POSIX


def _is_windows() -> bool:
    return sys.platform == "win32"


@cache
def _windows_shell() -> Shell:
    """Return the nearest shell among the parents of this process. No variable tells which one it is."""
    import psutil

    with suppress(psutil.Error):
        for parent in psutil.Process().parents():
            if shell := _WINDOWS_SHELLS.get(parent.name().lower()):
                return shell
    return Shell.CMD
