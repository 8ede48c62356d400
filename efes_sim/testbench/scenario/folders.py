"""Finds the scenarios in a folder, and says which files are passed over.

A YAML file is taken to be ours, so one that cannot be read is an error. A folder may hold any other JSON, so
such a file counts only if it has both keys of a scenario. Whatever else looks like a scenario gets a warning.
"""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from efes_sim.base.files import InputError, Problem, YamlNode, read
from efes_sim.base.files.file_kinds import EARLIER, FINDINGS, JOURNAL, kind_of
from efes_sim.base.files.inputs import note_input, noting_inputs
from efes_sim.base.shell import command_line
from efes_sim.base.trace.file import OPENING

Tell = Callable[[Problem], object]

_YAML = (".yaml", ".yml")
_JSON = ".json"
_KEYS = ("station", "steps")
_KEY_IN_TEXT = re.compile(rb"""\b(station|step)s?["']?[ \t]*:""", re.IGNORECASE)
_BYTES_SEARCHED = 2**18
# Such as a.yaml.txt, a.yml~ and a.json5.
_NEARLY_OUR_SUFFIX = re.compile(r"\.(ya?ml|json(?!l))", re.IGNORECASE)
_ONE_TO_A_FILE = 'A scenario has "station" and "steps" at the top level, and a file of its own.'


def files_in(folder: Path, tell: Tell) -> Iterator[Path]:
    """Yield the files in and below a folder that may be scenarios, in the order of their names."""
    try:
        paths = sorted(folder.iterdir())
        for path in paths[:1]:
            path.lstat()  # A folder may allow to be listed, but not to be entered.
    except OSError as error:
        tell(_warning(folder, f"it cannot be read: {error.strerror}"))
        return
    for path in paths:
        if reason := _why_left_out(path):
            if any(map(_looks_like_scenario, _all_files(path))):
                tell(_warning(path, reason, f"To run it, name it: {command_line('run', path)}"))
        elif path.is_dir():
            yield from _files_below(path, tell)
        elif may_be_scenario(path):
            yield path
        elif path.suffix.lower() in (*_YAML, _JSON) and not path.is_file():
            tell(_warning(path, "it does not lead to a file"))


def _files_below(folder: Path, tell: Tell) -> Iterator[Path]:
    """Leave out the results of a campaign. They fail by design, so they run only when they are named."""
    if not os.access(folder / JOURNAL, os.F_OK):
        yield from files_in(folder, tell)
        return
    results = (folder / FINDINGS, folder / EARLIER)
    with_findings = set()
    for file in files_in(folder, tell):
        if holder := next(filter(file.is_relative_to, results), None):
            if file.suffix in _YAML:
                with_findings.add(holder)
        else:
            yield file
    for holder in sorted(with_findings):
        tell(Problem(f"passed over {holder}: it holds a campaign's findings"))


def _why_left_out(path: Path) -> str | None:
    if path.name.startswith("."):
        return "it is hidden"
    if path.is_symlink() and path.is_dir():
        return "it is a link to a folder"
    return None


def _all_files(path: Path) -> Iterator[Path]:
    """Yield a file, or those YAML and JSON files in a folder that may be the user's own."""
    if not path.is_dir():
        yield path
    for folder, below, names in os.walk(path):
        if "pyvenv.cfg" in names:  # A virtual environment holds the bundled scenarios.
            below.clear()
        yield from (Path(folder, name) for name in names if name.lower().endswith((*_YAML, _JSON)))


def may_be_scenario(path: Path) -> bool:
    """Whether a file is worth reading. This is quick, also for a large file of any kind."""
    if not path.is_file():
        return False
    if path.suffix.lower() == _JSON and not os.access(path, os.R_OK):
        return True
    return path.suffix.lower() in _YAML or bool(_keys_in_text(path))


def read_if_scenario(file: Path, tell: Tell) -> YamlNode | None:
    """Return the document of a file that is meant as a scenario. Raises InputError if it cannot be read."""
    suffix = file.suffix.lower()
    if suffix == _JSON:
        return _read_json(file, tell)
    if suffix not in _YAML:
        if _looks_like_scenario(file):
            note_input(file)
            tell(_warning(file, "it looks like a scenario", "To run it, end its name in .yaml or .json."))
        return None
    node = read(file)
    if kind_of(node) == "scenario":
        return node
    _tell_what_it_is(file, node, tell)
    return None


def _read_json(file: Path, tell: Tell) -> YamlNode | None:
    node = _probe(file)
    if node is None:
        if len(_keys_in_text(file)) == len(_KEYS):
            return read(file)
        tell(_warning(file, "it cannot be read", f"See why with: {command_line('check', file)}"))
    elif all(map(node.find_misspelling, _KEYS)) and kind_of(node) == "scenario":
        note_input(file)
        return node
    elif kind_of(node) or _holds_steps(node.data):
        note_input(file)
        _tell_what_it_is(file, node, tell)
    return None


def _tell_what_it_is(file: Path, node: YamlNode, tell: Tell) -> None:
    kind = kind_of(node)
    if kind == "scenario" or _holds_steps(node.data):
        tell(_warning(file, "it looks like a scenario, but is not one", _ONE_TO_A_FILE))
    elif kind == "campaign":
        tell(Problem(f"passed over {file}: it is a campaign. Run it with: {command_line('campaign', file)}"))
    elif kind is None:
        tell(Problem(f"passed over {file}: it is not a scenario"))


def _holds_steps(data: object, depth: int = 2) -> bool:
    """Whether the data has a scenario or its steps at some other place than the right one."""
    if isinstance(data, list):
        return depth > 0 and any(_holds_steps(item, depth - 1) for item in data)
    if not isinstance(data, dict):
        return False
    keys = {str(key).casefold() for key in data}
    if keys & {"expect", "never"} or (keys & {"steps", "step"} and keys & {"station", "elements"}):
        return True
    return depth > 0 and any(_holds_steps(value, depth - 1) for value in data.values())


def _looks_like_scenario(file: Path) -> bool:
    if not file.is_file() or len(_keys_in_text(file)) < len(_KEYS):
        return False
    if _NEARLY_OUR_SUFFIX.search(file.name):
        return True
    node = _probe(file)
    return node is not None and all(map(node.get, _KEYS))


def _probe(file: Path) -> YamlNode | None:
    """Read a file without making it an input. It may be the earlier result that this command replaces."""
    try:
        with noting_inputs():
            return read(file)
    except InputError:
        return None


def _keys_in_text(file: Path) -> set[bytes]:
    """Return those keys of a scenario that stand near the start of a file, unless it is a trace."""
    try:
        with file.open("rb") as stream:
            start = stream.read(_BYTES_SEARCHED).replace(b"\0", b"")  # UTF-16 has a zero in each letter.
    except OSError:
        return set()
    if re.match(OPENING, start):
        return set()
    return {key.lower() for key in _KEY_IN_TEXT.findall(start)}


def _warning(path: Path, reason: str, hint: str = "") -> Problem:
    return Problem(f"passed over {path}: {reason}", hint, warning=True)
