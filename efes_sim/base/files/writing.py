"""The files that the program writes, and what is said when it cannot."""

import os
from collections.abc import Collection, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from efes_sim.base.files.errors import InputError
from efes_sim.base.files.inputs import identity, input_at, noted_inputs


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Add the file's name to an OSError, since a failed write does not give it."""
    try:
        yield
    except OSError as error:
        error.filename = error.filename or str(path)
        raise


def check_outputs(outputs: Mapping[str, Path | None], reserved: Mapping[Path, str] | None = None) -> None:
    """Refuse outputs that are one file, that are an input, or that cannot be written.

    Call it once all inputs are read. The keys of `outputs` say what each is. `reserved` has the files and
    folders that the command manages by itself, each with what it belongs to. No other file may lie there.
    """
    check_apart(outputs)
    given = {what: path for what, path in outputs.items() if path}
    for what, path in given.items():
        if (source := input_at(path)) and not path.is_char_device():
            raise InputError(f"the {what} {path} would overwrite the input {source}. Name another file.")
    if reserved:
        owners = {identity(path): owner for path, owner in reserved.items()}
        for what, path in [*given.items(), *(("input", path) for path in noted_inputs())]:
            for place in (path, *Path(os.path.realpath(path)).parents):
                if owner := owners.get(identity(place)):
                    raise InputError(
                        f"the {what} {path} is in a place that belongs to {owner}. Keep the two apart."
                    )
    for path in given.values():
        check_writable(path)


def check_apart(files: Mapping[str, Path | None]) -> None:
    """Refuse two paths that lead to one file. A device, such as /dev/null, may be named twice."""
    seen: dict[Hashable, str] = {}
    for what, path in files.items():
        if path and not path.is_char_device() and (other := seen.setdefault(identity(path), what)) != what:
            raise InputError(f"the {what} would overwrite the {other} {files[other]}. Name another file.")


def check_writable(path: Path | None) -> None:
    """Fail before a long run rather than after it."""
    if path is None:
        return
    if path.suffix.lower() in (".yaml", ".yml") and path.exists():
        raise InputError(
            f"{path} looks like a station or a scenario, so it is kept. Name another output file."
        )
    if path.suffix.lower() == ".py" and path.exists():  # An invariant may import it only during the run.
        raise InputError(f"{path} is a Python file, so it is kept. Name another output file.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: name a file in a folder that you may write to")


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """Write a file atomically: it is the old one or the new one, never half of either."""
    if path.exists() and not path.is_file():  # A device or a pipe, which must not be replaced.
        with writing_to(path), path.open("wb") as file:
            yield file
        return
    target = path.resolve()
    draft = target.with_name(f".{target.name}.{os.getpid()}")
    try:
        with draft.open("wb") as file:
            yield file
        draft.replace(target)
    except OSError as error:
        if error.filename and Path(error.filename) != draft:  # The block has failed at some other file.
            raise
        raise InputError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_whole(path: Path, content: bytes) -> None:
    with whole_file(path) as file:
        file.write(content)


def write_new_files(contents: Mapping[Path, bytes], *, private: Collection[Path] = ()) -> None:
    """Make files that belong together, and their folders: all of them or, after an OSError, none.

    No file is overwritten. Only the owner may read those in `private`.
    """
    with ExitStack() as undo:
        for path, content in contents.items():
            for folder in reversed(path.parents):
                if not folder.exists():
                    folder.mkdir(exist_ok=True)
                    undo.callback(_remove_if_empty, folder)
            opener = partial(os.open, mode=0o600 if path in private else 0o666)
            with writing_to(path), open(path, "xb", opener=opener) as file:
                undo.callback(path.unlink, missing_ok=True)
                file.write(content)
        undo.pop_all()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
