"""Checks that the release's examples and scenarios still pass."""

import re
import shutil
from pathlib import Path

from tools.promises.comparing import Result, differences
from tools.promises.offers import PYTEST
from tools.promises.recordings import BUNDLED_TRACE, Run, read_runs, run_bundled
from tools.promises.versions import EFES_SIM, CommandError, Versions

_TWO_POINTS = {"elements": {"W1": {"type": "point"}, "W2": {"type": "point"}}}


def examples(versions: Versions) -> Result:
    present = versions.present
    snippets = [*_snippets(versions, "python"), *_snippets(versions, "telegrams")]
    tests = [path for path in snippets if "def test_" in path.read_text("utf-8")]
    invariant = _snippets(versions, "campaigns")[0]
    folder = present.folder / "collected"
    folder.mkdir()
    shutil.copy(versions.inputs / "key_lock.yaml", folder)
    passing = [
        *((path,) for path in snippets if path not in tests),
        (*PYTEST, "-p", "pytest_trio.plugin", "--quiet", *tests),
        (*PYTEST, "--quiet", "--efes-scenarios", folder),
        (*PYTEST, "--quiet", "-o", "efes_scenarios=collected/*.yaml", folder),
        (*EFES_SIM, "run", versions.inputs / "key_lock.yaml"),
        (*EFES_SIM, "run", versions.inputs / "timed_lock.yaml"),
        (*EFES_SIM, "run", _moving(versions, invariant, ["W1"])),
    ]
    broken = [problem for arguments in passing for problem in present.attempt(*arguments)]
    try:
        said = present.efes_sim("run", _moving(versions, invariant, ["W1", "W2"]), codes=(1,)).stdout
        if "W1 and W2 both move" not in said:
            broken.append(f"the invariant of docs/campaigns.md fails for another cause\n{said}")
    except CommandError as error:
        broken.append(str(error))
    return Result(f"{len(passing) + 1} programs, with own kinds and own invariants", broken)


def _snippets(versions: Versions, page: str) -> list[Path]:
    """Each Python example on a page of the release's docs, as a file."""
    text = (versions.released.source / f"docs/{page}.md").read_text("utf-8")
    files = []
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", text, re.DOTALL), 1):
        files.append(versions.inputs / f"docs_{page}_{number}.py")
        files[-1].write_text(code, "utf-8")
    return files


def _moving(versions: Versions, invariant: Path, points: list[str]) -> Path:
    steps: list[object] = [{"expect": {"element": name, "est": "OPERATIONAL"}} for name in points]
    steps += [{"send": {"to": name, "telegram": "Cd_Move_Point", "target": "left"}} for name in points]
    scenario = {"station": _TWO_POINTS, "invariants": [invariant.name], "steps": [*steps, {"wait": "5s"}]}
    return versions.write(f"moving_{'_'.join(points)}.yaml", scenario)


def scenarios(versions: Versions) -> Result:
    released, present = versions.released, versions.present
    _, said = versions.both(lambda version: run_bundled(version, released))
    old, new = (read_runs(version.folder / BUNDLED_TRACE) for version in (released, present))
    folder = released.source / "scenarios"
    names = [f"bundled:{path.relative_to(folder).as_posix()}" for path in sorted(folder.rglob("*.yaml"))]
    broken = present.attempt(*EFES_SIM, "check", *names)
    broken += present.attempt(*EFES_SIM, "run", "bundled:passing_loop", "--quiet")
    broken += _misreadings(old, new)
    broken += (each.strip() for each in re.findall(r"^FAIL .*\n(?:(?!FAIL |PASS ).*\n){0,3}", said, re.M))
    return Result(f"{len(old)} runs, {len(names)} bundled names", broken)


def _misreadings(old: list[Run], new: list[Run]) -> list[str]:
    """An opening line has the scenario and its station as they were read, with every default."""
    if len(old) != len(new):
        return [f"the release's files gave {len(old)} runs, and now give {len(new)}"]
    affected: dict[str, list[str]] = {}
    for was, now in zip(old, new, strict=True):
        for change in differences(was.records[0], now.records[0]):
            affected.setdefault(change, []).append(was.name)
    return [
        f'{change}\nruns read like this: {len(runs)}, first "{runs[0]}"' for change, runs in affected.items()
    ]
