"""The settings for maintenance: `smi`, `mdm`, the MDM's files, and an element's Basic Data."""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from efes_protocol.units import MILLISECOND, MINUTE, SECOND
from efes_sim.base.files import Duration, InputError, Model, OneOrMore, PositiveDuration, YamlNode, read
from efes_sim.base.files.inputs import note_input
from efes_sim.station.storage.items import ITEM_LIMIT, MAX_ITEM_SIZE, ItemName
from efes_sim.station.storage.mdm_files import FileStatus, Folders, check_content, named_files, parse_name

# Eu.Gen-SMI.165 sets no limit. Without one, an MDM that stays slow would keep the element out of operation.
MOST_RESTARTS = 2

MdmFault: TypeAlias = Literal["none", "silent", "slow", "abort", "damage"]
Task: TypeAlias = Literal["load", "preload", "activate", "nothing"]
Validity: TypeAlias = Literal["valid", "incomplete", "unreadable"]


class SmiSettings(Model):
    """The element's own part in an update. The standard gives only upper limits, so the times are ours."""

    check_time: Duration = 100 * MILLISECOND
    """Baseline 3: how long CHECKING_DATA takes."""
    install_time: Duration = SECOND
    """How long an installation or activation takes."""
    reboot_after: OneOrMore[ItemName] = ("firmware",)
    """Baseline 4: the items whose activation needs a reboot (D28)."""


class MdmSettings(Model):
    """How the built-in MDM behaves."""

    response_time: PositiveDuration = 100 * MILLISECOND
    """How long it takes for each step (E22)."""
    bit_rate: Annotated[int, Field(ge=1)] = 2_000_000
    """Bits per second in a transfer. The default is the peak rate of Eu.Gen.3906."""
    task: Task = "load"
    """Baseline 4: what it does when the element waits for a data update."""
    fault: MdmFault = "none"
    """Its fault at the start."""
    stall: Duration = 6 * MINUTE
    """How long a slow MDM stops in the middle of each transfer."""


@dataclass(frozen=True)
class Maintenance:
    """What an element with `mdm_used` has beyond the others."""

    smi: SmiSettings
    mdm: MdmSettings
    files: Mapping[str, bytes] = field(repr=False)
    folders: Folders = field(default_factory=Folders, compare=False, repr=False)

    def to_data(self) -> dict[str, Any]:
        files = {name: {"base64": b64encode(content).decode()} for name, content in self.files.items()}
        return {
            "smi": self.smi.model_dump(mode="json"),
            "mdm": {**self.mdm.model_dump(mode="json"), "files": files},
        }


@dataclass(frozen=True)
class _Listed:
    """One of the MDM's files, and the place that names it. It is read only if an element needs it."""

    source: FileStatus | bytes
    place: YamlNode


@dataclass(frozen=True)
class MdmSource:
    """What the `mdm` keys of the station and of an element say together."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    # For each `mdm` key, the files by element and name.
    layers: tuple[Mapping[str, Mapping[str, _Listed]], ...] = ()
    folders: tuple[Path, ...] = ()

    def overridden_by(self, node: YamlNode | None) -> "MdmSource":
        if node is None or node.data is None:
            return self
        given = node.parse_beside(("folder", "files"), MdmSettings)
        changes = {name: getattr(given, name) for name in given.model_fields_set} if given else {}
        files: dict[str, dict[str, _Listed]] = {}
        folder, in_folder = _list_folder(node.get("folder"))
        for name, listed in (in_folder | _list_inline(node.get("files"))).items():
            files.setdefault(parse_name(name).element, {})[name] = listed
        folders = (*self.folders, folder) if folder else self.folders
        return MdmSource({**self.settings, **changes}, (*self.layers, files), folders)

    def resolve(self, element: str, smi: SmiSettings) -> Maintenance:
        listed = {name: file for layer in self.layers for name, file in layer.get(element, {}).items()}
        contents = {name: _content(name, listed[name]) for name in sorted(listed)}
        files = {name: content for name, content in contents.items() if content is not None}
        statuses = {name: file.source for name, file in listed.items() if isinstance(file.source, FileStatus)}
        settings = MdmSettings().model_copy(update=self.settings)
        return Maintenance(smi, settings, files, Folders(self.folders, statuses))

    def warn_of_unused_files(self, elements: Mapping[str, object]) -> None:
        """Warn of inline files that no element takes. A folder may well serve other stations too."""
        if not self.layers:
            return
        for element, files in self.layers[-1].items():
            if element in elements:
                continue
            for listed in files.values():
                if isinstance(listed.source, bytes):
                    listed.place.warn(f'this file is for "{element}", so it is never sent', at_key=True)


def _list_folder(node: YamlNode | None) -> tuple[Path | None, dict[str, _Listed]]:
    name = node.parse(str) if node and node.data is not None else None
    if node is None or name is None:
        return None, {}
    if node.folder is None:
        node.error("this input may not name files", 'Give the contents under "files".')
        return None, {}
    folder = node.folder / name.replace("\\", "/")
    try:
        found = [FileStatus.at(path) for path in named_files(folder.absolute(), node.warn)]
    except (OSError, ValueError) as error:
        node.error(f"cannot read the folder {folder}: {getattr(error, 'strerror', error)}")
        return None, {}
    note_input(*(file.path for file in found))
    return folder.absolute(), {file.path.name: _Listed(file, node) for file in found}


def _list_inline(node: YamlNode | None) -> dict[str, _Listed]:
    if node is None:
        return {}
    listed = {}
    for name, entry in node.entries().items():
        try:
            parse_name(name)
            listed[name] = _Listed(_inline_content(entry), entry)
        except ValueError as error:
            entry.error(str(error), at_key=True)
    return listed


def _inline_content(entry: YamlNode) -> bytes:
    if not isinstance(entry.data, dict):
        return b"" if entry.data is None else (entry.text_as_written() or "").encode()
    entry.fields(("base64",))
    try:
        return b64decode("".join(entry.optional("base64", str, "").split()), validate=True)
    except ValueError as error:
        raise ValueError(f"this file's content is not Base64: {error}") from None


def _content(name: str, listed: _Listed) -> bytes | None:
    source = listed.source
    try:
        if isinstance(source, FileStatus):
            return source.read()
        if len(source) > MAX_ITEM_SIZE:
            raise ValueError(f'"{name}" is too large: {ITEM_LIMIT}')
        check_content(name, source)
    except OSError as error:
        listed.place.error(f"cannot read {error.filename}: {error.strerror}")
    except ValueError as error:
        listed.place.error(str(error))
    else:
        return source
    return None


class BasicData(Model):
    id: str | None = None
    """The element that the data belongs to."""
    identification: str | None = None
    """The functional location (Eu.Gen.132)."""
    readable: bool = True
    """False stands for a data carrier that is missing or damaged."""

    def verdict(self, element: str) -> Validity:
        if not self.readable:
            return "unreadable"
        return "valid" if self.id == element else "incomplete"


def load_basic_data(path: Path) -> BasicData:
    """Return the file's data. A bad file counts as unreadable data, and is no mistake in the station."""
    return _load(path)[0]


def _load(path: Path, named_at: YamlNode | None = None) -> tuple[BasicData, str]:
    """Return the data, and what is wrong with its file. Its warnings go to the document that names it."""
    try:
        node = read(path)
        data = node.parse(BasicData)
        node.finish()
    except InputError as error:
        return BasicData(readable=False), next(each.message for each in error.problems if not each.warning)
    if named_at:
        named_at.adopt_warnings(node)
    return data or BasicData(readable=False), ""


def read_basic_data(node: YamlNode | None, element: str) -> tuple[BasicData | None, Path | None]:
    """Return the data, and the file that it came from. None stands for valid data with no details."""
    if node is None or node.data is None:
        return None, None
    if not isinstance(node.data, str):
        data, path, why = node.parse(BasicData), None, ""
    elif node.folder is None:
        node.error("this input may not name files", "Give the content itself.")
        return None, None
    else:
        path = (node.folder / node.data.replace("\\", "/")).absolute()
        data, why = _load(path, node)
    if data and (verdict := data.verdict(element)) != "valid":
        hint = f'Sound Basic Data has "id: {element}", and may have "identification".'
        cause = f" ({why})" if why else ""
        node.warn(f"the Basic Data is {verdict}{cause}, so {element} will boot into FALLBACK_MODE", hint)
    return data, path
