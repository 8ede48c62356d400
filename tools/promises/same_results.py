"""Checks that a change has left behaviour alone: the same inputs give the same traces and results."""

import json
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ruamel.yaml import YAML

from tools.promises import recordings
from tools.promises.comparing import Result, differences, first_difference
from tools.promises.recordings import contents, read_lines, read_runs, unstamped
from tools.promises.versions import Version, Versions

# Of one file or trace. The later differences mostly have the same cause.
_FIRST = 3


def traces(versions: Versions) -> Result:
    def record(version: Version) -> list[Path]:
        recordings.run_bundled(version, versions.released)
        with_frames = recordings.run_with_frames(version, versions.released)
        return [version.folder / recordings.BUNDLED_TRACE, with_frames]

    broken: list[str] = []
    runs = lines = 0
    for old_path, new_path in zip(*versions.both(record), strict=True):
        old, new = read_runs(old_path), read_runs(new_path)
        runs += len(old)
        lines += sum(len(run.records) for run in old)
        broken += (f"{old_path.name}: {each}" for each in run_differences(old, new))
    return Result(f"{runs} runs, {lines} lines", broken)


def run_differences(old: list[recordings.Run], new: list[recordings.Run]) -> Iterator[str]:
    """The first difference in each of the first runs that differ, by the line of the release's trace."""
    if len(old) != len(new):
        yield f"it had {len(old)} runs, and now has {len(new)}"
    found = [
        f'"{was.name}", {difference}'
        for was, now in zip(old, new, strict=False)
        if (difference := first_difference(was.records, now.records, was.line_number))
    ]
    yield from found[:_FIRST]
    if len(found) > _FIRST:
        yield f"further runs that differ: {len(found) - _FIRST}"


def campaigns(versions: Versions) -> Result:
    paths = list(recordings.write_campaigns(versions))

    def run_all(version: Version) -> None:
        for path in paths:
            junit = f"{path.stem}/junit.xml"
            (version.folder / path.stem).mkdir()
            recordings.run_campaign(version, path, path.stem, "--jobs", 1, "--junit", junit)

    versions.both(run_all)
    broken: list[str] = []
    runs = findings = 0
    for path in paths:
        old, new = versions.released.folder / path.stem, versions.present.folder / path.stem
        summary = json.loads((old / "summary.json").read_bytes())
        runs += summary["runs"]
        findings += len(summary["causes"])
        broken += (f"{path.stem}/{each}" for each in folder_differences(old, new))
    return Result(f"{len(paths)} campaigns, {runs} runs, {findings} findings", broken)


def folder_differences(old: Path, new: Path) -> Iterator[str]:
    """The first differences in each file of a campaign's results."""
    old_files, new_files = contents(old), contents(new)
    for name in old_files:
        if name in new_files:
            yield from (
                f"{name}: {each}" for each in islice(_file_differences(old / name, new / name), _FIRST)
            )
        else:
            yield f"{name} is gone"
    yield from (
        f"{name} is new" for name in new_files if name.startswith("findings/") and name not in old_files
    )


def _file_differences(old: Path, new: Path) -> Iterator[str]:
    if old.suffix != ".jsonl":
        yield from differences(_data(old), _data(new))
    elif found := first_difference(_journal(old), _journal(new)):
        yield found


def _journal(path: Path) -> list[Any]:
    heading, *entries = read_lines(path)
    return [unstamped(heading), *entries]


def _data(path: Path) -> Any:
    text = path.read_text("utf-8")
    match path.suffix:
        case ".json":
            return unstamped(json.loads(text))
        case ".xml":
            return _xml_data(ElementTree.fromstring(path.read_bytes()))
        case ".yaml":
            comments = [line for line in text.splitlines() if line.startswith("#")]
            return {"comments": comments, **YAML(typ="safe").load(text)}
    return text


def _xml_data(element: ElementTree.Element) -> dict[str, Any]:
    data: dict[str, Any] = {**element.attrib, "text": (element.text or "").strip().splitlines()}
    # The release got these two wrong: every class was "yaml", and the root may have no "skipped".
    data.pop("classname", None)
    if element.tag == "testsuites":
        data.pop("skipped", None)
    for child in element:
        data.setdefault(child.tag, []).append(_xml_data(child))
    return data
