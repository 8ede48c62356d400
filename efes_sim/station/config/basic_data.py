"""An element's Basic Data (Eu.Gen.117). The standard leaves the content to the supplier, so this is ours."""

from pathlib import Path
from typing import Literal, TypeAlias

from efes_sim.base.files import InputError, Model, Section, read

Verdict: TypeAlias = Literal["valid", "incomplete", "unreadable"]


class BasicData(Model):
    id: str | None = None
    """The element that the data belongs to."""
    identification: str | None = None
    """The functional location (Eu.Gen.132)."""
    readable: bool = True
    """False stands for a data carrier that is missing or damaged."""

    def verdict(self, element: str) -> Verdict:
        if not self.readable:
            return "unreadable"
        return "valid" if self.id == element else "incomplete"


def load_basic_data(path: Path) -> BasicData:
    """A bad file is the element's trouble, not the station's."""
    return _load(path)[0]


def _load(path: Path) -> tuple[BasicData, str]:
    """The data, and what is wrong with its file."""
    try:
        section = read(path)
        data = section.parse(BasicData)
        section.finish()
    except InputError as error:
        return BasicData(readable=False), error.problems[0].message
    return data or BasicData(readable=False), ""


def read_basic_data(section: Section | None, element: str) -> tuple[BasicData | None, Path | None]:
    """The data, and the file that it came from. None stands for sound data that says nothing more."""
    if section is None or section.data is None:
        return None, None
    if not isinstance(section.data, str):
        data, path, why = section.parse(BasicData), None, ""
    elif section.folder is None:
        section.error("this input may not name files", "Give the content itself.")
        return None, None
    else:
        path = (section.folder / section.data.replace("\\", "/")).absolute()
        data, why = _load(path)
    if data and (verdict := data.verdict(element)) != "valid":
        hint = f'Sound Basic Data has "id: {element}", and may have "identification".'
        cause = f" ({why})" if why else ""
        section.warn(f"the Basic Data is {verdict}{cause}, so {element} will boot into FALLBACK_MODE", hint)
    return data, path
