"""Finds the files of a program under test from the command that starts it, so that a change is noticed.

No shell is asked, so this is a guess. It takes each word that names a file or a program on the PATH. In a
shell script it takes the words again, and in a Python script the modules that lie beside it.
"""

import ast
import hashlib
import os
import re
import shlex
import shutil
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_SEPARATORS = frozenset({";", "&&", "||", "|", "&", "("})
# The word after these is a program again.
_PREFIXES = frozenset({"exec", "env", "nice", "nohup", "time", "command"})
_ASSIGNMENT = re.compile(r"\w+=")
_SHELL_SCRIPT = re.compile(rb"#![^\n]*\b(ba|da|z|k)?sh\b")
_CODE_SUFFIXES = (".exe", ".dll", ".so", ".jar", ".class", ".wasm", ".js", ".py")
_LONGEST_SCRIPT = 2**20
_MOST_FILES = 1000


def hashes_of(command: str) -> dict[str, str]:
    """Return the SHA-256 of each file of the program, by its path."""
    hashes: dict[str, str] = {}
    waiting = list(_files_named_in(command, Path()))
    while waiting and len(hashes) < _MOST_FILES:
        path = waiting.pop(0)
        if path.as_posix() not in hashes:
            with suppress(OSError), path.open("rb") as file:
                hashes[path.as_posix()] = hashlib.file_digest(file, "sha256").hexdigest()
                waiting += _files_used_by(path)
    return hashes


def is_program(path: Path) -> bool:
    """Return whether a file holds code, by its mode or its name."""
    return path.suffix.lower() in _CODE_SUFFIXES or (sys.platform != "win32" and os.access(path, os.X_OK))


def _files_named_in(command: str, script_folder: Path) -> Iterator[Path]:
    folder, before = Path(), ";"
    for word in _words(command):
        starts_command = before in _SEPARATORS or before in _PREFIXES
        if before == "cd":
            folder /= word
        elif before == "-m":
            yield from _module_files(folder, word)
        elif ">" not in before:  # The program writes to such a file, so it changes in every run.
            name = word.rpartition("=")[2]
            candidates = [folder / name]
            if "$" in name:  # Mostly it stands for the script's own folder.
                candidates = [script_folder / name.rpartition("/")[2]]
            elif starts_command and (found := shutil.which(name)):
                candidates = [Path(found)]
            yield from filter(_is_file, candidates)
        if not (starts_command and _ASSIGNMENT.match(word)):
            before = word


def _words(command: str) -> list[str]:
    lexer = shlex.shlex(command, posix=True, punctuation_chars=True)
    lexer.whitespace_split = True
    if sys.platform == "win32":
        lexer.escape = ""
    try:
        return list(lexer)
    except ValueError:  # A quote is not closed.
        return command.split()


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # The word is too long for a name.
        return False


def _files_used_by(path: Path) -> Iterator[Path]:
    if path.stat().st_size > _LONGEST_SCRIPT:
        return
    content = path.read_bytes()
    if path.suffix == ".sh" or _SHELL_SCRIPT.match(content):
        for line in content.decode(errors="replace").splitlines():
            yield from _files_named_in(line, path.parent)
    elif path.suffix == ".py":
        for module in _imports(content):
            yield from _module_files(path.parent, module)


def _imports(source: bytes) -> Iterator[str]:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module


def _module_files(folder: Path, module: str) -> Iterator[Path]:
    """Yield the file of a module in the folder, or all files of the package that it belongs to."""
    top = module.partition(".")[0]
    if top.isidentifier():
        yield from filter(_is_file, [folder / f"{top}.py", *sorted((folder / top).rglob("*.py"))])
