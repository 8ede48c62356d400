"""Checks that what users stored with the release opens whole: files, traces, state folders and results."""

import html
import json
import re
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tools.promises import recordings
from tools.promises.comparing import Result, differences
from tools.promises.recordings import JOURNAL, contents, read_runs
from tools.promises.serving import API, FREE_PORT, serving
from tools.promises.versions import EFES_SIM, CommandError, Version, Versions

_ITEMS = ("safety_data", "other_data", "firmware")
_LIVE_ATTEMPTS = 3
_POINT = {"W1": {"type": "point", "boot_time": "50ms", "travel_time": "200ms"}}
_CONNECTED = {"expect": {"element": "W1", "primary": "ESTABLISHED"}}
_MOVE = [
    {"fault": {"link": "W1", "kind": "delay", "delay": "20ms"}},
    {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}},
    {"expect": {"from": "W1", "telegram": "Msg_Point_Position", "position": "left"}},
    {"wait": "200ms"},
]


def files(versions: Versions) -> Result:
    """Stations, scenarios and campaigns: those that `init` writes, and the release's samples."""
    released, present = versions.released, versions.present
    released.efes_sim("init", "started")
    folders = [released.folder / "started", *sorted(released.source.glob("tests/compatibility/format*"))]
    paths = [path for folder in folders for path in sorted(folder.glob("*.yaml"))]
    stations = [path for path in paths if path.name == "station.yaml"]
    broken = present.attempt(*EFES_SIM, "check", *paths)
    for path in paths:
        if path.name == "scenario.yaml":
            broken += _opens_alike(versions, path, path)
    for path in stations:
        scenario = versions.write("waiting.yaml", {"station": str(path), "steps": [{"wait": "1s"}]})
        broken += _opens_alike(versions, scenario, path)
    return Result(f"{len(paths)} stations, scenarios and campaigns", broken)


def _opens_alike(versions: Versions, scenario: Path, subject: Path) -> list[str]:
    def openings(version: Version) -> list[Any]:
        version.efes_sim("run", scenario, "--quiet", "--trace", "opened.jsonl")
        return [run.records[0] for run in read_runs(version.folder / "opened.jsonl")]

    return [f"{subject} is read differently: {each}" for each in differences(*versions.both(openings))]


def traces(versions: Versions) -> Result:
    released = versions.released
    recordings.run_bundled(released, released)
    released.efes_sim("run", versions.inputs / "timed_lock.yaml", "--trace", "own_kind.jsonl")
    with_frames = recordings.run_with_frames(released, released)
    virtual = [released.folder / recordings.BUNDLED_TRACE, released.folder / "own_kind.jsonl", with_frames]
    live = [*_replayable(versions, _record_live_run), *_replayable(versions, _record_two_sides)]
    broken = [problem for trace in (*virtual, *live) for problem in _trace_problems(versions.present, trace)]
    broken += versions.present.attempt(*EFES_SIM, "report", live[0], "-o", "capture.pcapng")
    return Result(f"{len(virtual)} virtual and {len(live)} real-time traces", broken)


def _replayable(versions: Versions, record: Callable[[Versions], list[Path]]) -> list[Path]:
    """Record again if a race keeps the release itself from replaying a real-time trace."""
    for attempts_left in reversed(range(_LIVE_ATTEMPTS)):
        try:
            paths = record(versions)
            for path in paths:
                versions.released.efes_sim("replay", path)
            break
        except CommandError:
            if not attempts_left:
                raise
    return paths


def _record_live_run(versions: Versions) -> list[Path]:
    station = {"link": {"protocol": "rasta"}, "elements": _POINT}
    scenario = versions.write("live.yaml", {"station": station, "steps": [_CONNECTED, *_MOVE]})
    versions.released.efes_sim("run", scenario, "--live", "--quiet", "--trace", "live.jsonl")
    return [versions.released.folder / "live.jsonl"]


def _record_two_sides(versions: Versions) -> list[Path]:
    released = versions.released
    station = versions.write("serve.yaml", {"link": FREE_PORT, "elements": _POINT})
    with serving(released, "serve", station, "--trace", "serve.jsonl") as elements:
        link = {"endpoint": elements.endpoint}
        station = versions.write("interlocking.yaml", {"link": link, "elements": _POINT})
        with serving(released, "interlocking", station, "--trace", "interlocking.jsonl") as interlocking:
            interlocking.play(_CONNECTED, *_MOVE)
            elements.play({"fault": {"element": "W1", "kind": "obstruct"}}, {"wait": "200ms"})
    return [released.folder / "serve.jsonl", released.folder / "interlocking.jsonl"]


def _trace_problems(present: Version, trace: Path) -> Iterator[str]:
    runs = read_runs(trace)
    try:
        replayed = present.efes_sim("replay", trace, codes=(0, 1))
        if replayed.returncode:
            said = replayed.stdout[max(replayed.stdout.find("DIFFERENT"), 0) :] + replayed.stderr
            yield f"{trace.name} does not replay as it was recorded\n{said.strip()}"
        elif (same := len(re.findall("^SAME", replayed.stdout, re.MULTILINE))) != len(runs):
            yield f"{trace.name} has {len(runs)} runs, but {same} are replayed"
        elif "warning" in replayed.stderr:
            yield f"{trace.name} is replayed only with a warning\n{replayed.stderr.strip()}"
        names = [run.name for run in runs if "scenario" in run.records[0]]
        yield from _report_problems(present, trace, names or list(runs[0].records[0]["station"]["elements"]))
    except CommandError as error:
        yield str(error)


def _report_problems(present: Version, source: Path, wanted: list[str]) -> Iterator[str]:
    page = present.folder / f"{source.stem}.html"
    if warnings := present.efes_sim("report", source, "-o", page).stderr.strip():
        yield f"{source.name} is reported only with a warning\n{warnings}"
    text = html.unescape(page.read_text("utf-8"))
    yield from (f'the report of {source.name} lacks "{each}"' for each in wanted if each not in text)


def state(versions: Versions) -> Result:
    released, present = versions.released, versions.present
    elements = _fill_state_folder(versions)
    shutil.copytree(released.folder / "state", present.folder / "state")
    stored = contents(released.folder / "state")
    # This MDM does nothing, so whatever an element holds has come from the folder.
    restarted = {"link": FREE_PORT, "mdm": {"task": "nothing"}, "elements": elements}
    station = versions.write("restarted.yaml", restarted)

    def holdings(version: Version) -> dict[str, Any]:
        with serving(version, "serve", station, "--state", "state", "--trace", "state.jsonl") as server:
            server.play(*({"expect": {"element": name, "est": "INITIALISING"}} for name in elements))
            views = {name: server.request("GET", f"{API}/elements/{name}").data for name in elements}
        (run,) = read_runs(version.folder / "state.jsonl")
        held = {name: _held(view) for name, view in views.items()}
        return held | {"stored": run.records[0].get("stored")}

    broken = list(differences(*versions.both(holdings)))
    # A later format may rename the files and rewrite the manifests, but must keep each item.
    items = {name: data for name, data in stored.items() if Path(name).name.startswith(_ITEMS)}
    kept = contents(present.folder / "state").values()
    broken += (f"the content of {name} is lost" for name, data in items.items() if data not in kept)
    broken += _trace_problems(present, released.folder / "state.jsonl")
    return Result(f"{len(elements)} elements, {len(items)} items", broken)


def _fill_state_folder(versions: Versions) -> dict[str, dict[str, Any]]:
    """Let the release's MDM install data in both baselines, and preload some. Gives the elements."""
    fast = {"type": "point", "mdm_used": True, "boot_time": "50ms", "smi": {"install_time": "50ms"}}
    elements = {"W3": fast | {"baseline": 3}, "W4": fast, "W5": fast}
    loading, steps = {}, []
    for name, element in elements.items():
        task, key = ("preload", "preloaded_version") if name == "W5" else ("load", "version")
        codes = ["SRD", "NSRD"] if name == "W3" else ["SRD", "NSRD", "FW"]
        names = [f"{name}_{code}_20260301_0900" for code in codes]
        mdm = {"response_time": "10ms", "files": {each: f"the content of {each}" for each in names}}
        loading[name] = element | {"mdm": mdm | {"task": task}}
        held = {item: {key: file} for item, file in zip(_ITEMS, names, strict=False)}
        steps.append({"expect": {"element": name, **held, "within": "30s"}})
    station = versions.write("loading.yaml", {"link": FREE_PORT, "elements": loading})
    with serving(versions.released, "serve", station, "--state", "state") as server:
        server.play(*steps)
    return elements


def _held(view: dict[str, Any]) -> dict[str, Any]:
    """An element's data, less the variables that change while it talks to its MDM."""
    lasting = ("css", "csns", "revision", "version", "checksum", "preloaded_version")
    return {key: value for key, value in view.items() if key.rpartition(".")[2] in lasting}


def results(versions: Versions) -> Result:
    released, present = versions.released, versions.present
    campaign = recordings.write_campaign(versions, 3, "stub", "random")
    recordings.run_campaign(released, campaign, "results")
    folder = Path(shutil.copytree(released.folder / "results", present.folder / "results"))
    summary = json.loads((folder / "summary.json").read_bytes())
    broken = list(_report_problems(present, folder, [each["cause"] for each in summary["causes"]]))
    for each in summary["causes"]:
        said = present.efes_sim("run", folder / each["file"], codes=(1, 0)).stdout
        if not re.search(rf"cause: +{re.escape(each['cause'])}$", said, re.MULTILINE):
            broken.append(f"{each['file']} no longer fails for its cause, {each['cause']}\n{said.strip()}")
    broken += _resume_problems(versions, campaign, summary["runs"])
    return Result(f"{summary['runs']} runs, {len(summary['causes'])} findings", broken)


def _resume_problems(versions: Versions, campaign: Path, runs: int) -> Iterator[str]:
    released, present = versions.released, versions.present
    said = recordings.run_campaign(present, campaign, "results", "--runs", runs + 2)
    before, after = contents(released.folder / "results"), contents(present.folder / "results")
    if "resuming" in said:
        if not after.get(JOURNAL, b"").startswith(before[JOURNAL]):
            yield "resuming has changed the runs that were in the journal"
        for name, content in before.items():
            if name.startswith("findings/") and after.get(name) != content:
                yield f"resuming has changed or moved {name}"
    elif released.number == present.number:
        yield f"the campaign does not resume, though the version number is the same\n{said.strip()}"
    # Another version does not resume, as docs/running-campaigns.md says, but keeps the results.
    elif contents(present.folder / "results/earlier/1") != before:
        yield "the results are neither resumed nor kept whole in earlier/1"
