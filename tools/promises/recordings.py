"""Makes and reads the traces and the campaigns that several checks share."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from tools.promises.versions import Version, Versions

BUNDLED_TRACE = "bundled.jsonl"
JOURNAL = "campaign-journal.jsonl"

# These differ whenever the version number does.
_STAMPS = ("version", "fingerprint")


@dataclass(frozen=True)
class Run:
    """One run in a trace. The first of its records is the opening line."""

    line_number: int
    records: list[Any]

    @property
    def name(self) -> str:
        return str(self.records[0].get("scenario", {}).get("name", "a run without a scenario"))


def read_lines(path: Path) -> list[Any]:
    return [json.loads(line) for line in path.read_bytes().splitlines()]


def read_runs(path: Path) -> list[Run]:
    runs = []
    for number, record in enumerate(read_lines(path), 1):
        if record["kind"] == "run":
            runs.append(Run(number, [unstamped(record)]))
        else:
            runs[-1].records.append(record)
    return runs


def unstamped(heading: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in heading.items() if key not in _STAMPS}


def contents(folder: Path) -> dict[str, bytes]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@cache
def run_bundled(version: Version, released: Version) -> str:
    """Run the release's bundled scenarios into BUNDLED_TRACE, once. Gives what the command printed."""
    codes = (0,) if version is released else (0, 1)
    scenarios = released.source / "scenarios"
    return version.efes_sim("run", scenarios, "--quiet", "--trace", BUNDLED_TRACE, codes=codes).stdout


def run_with_frames(version: Version, released: Version) -> Path:
    """Record the release's scenarios of faults and of RaSTA, with every frame and another seed."""
    folders = [released.source / "scenarios" / name for name in ("faults", "rasta")]
    options = ("--quiet", "--frames", "--traffic", "--seed", 5, "--trace", "frames.jsonl")
    version.efes_sim("run", *folders, *options, codes=(0, 1))
    return version.folder / "frames.jsonl"


def write_campaigns(versions: Versions) -> Iterator[Path]:
    """A campaign with findings for each baseline, link protocol and mode."""
    for baseline in (3, 4):
        for protocol in ("stub", "rasta"):
            for mode in ("random", "systematic"):
                yield write_campaign(versions, baseline, protocol, mode)


def write_campaign(versions: Versions, baseline: int, protocol: str, mode: str) -> Path:
    station: dict[str, Any] = {"baseline": baseline, "link": {"protocol": protocol}}
    campaign: dict[str, Any] = {"station": station, "mode": mode, "duration": "20s"}
    if baseline == 3:
        station["literal"] = ["E9"]
    if mode == "systematic":
        station["elements"] = {"W1": {"type": "point"}}
        campaign["faults"] = ["drop", "sil_failure"]
    else:
        station["elements"] = {
            "W1": {"type": "point", "mdm_used": True},
            "S1": {"type": "light_signal"},
            "TDS1": {"type": "train_detection", "sections": ["T1", "T2"]},
            "IO1": {"type": "io", "inputs": {"key": {}}, "outputs": {"lamp": {}}},
            "LC1": {"type": "level_crossing"},
        }
        campaign["runs"] = 12
    # Sound elements give no finding by themselves.
    campaign["invariants"] = ["no_fallback.py"]
    return versions.write(f"baseline{baseline}_{protocol}_{mode}.yaml", campaign)


def run_campaign(version: Version, campaign: Path, out: str, *options: object) -> str:
    """Run a campaign that must have findings. Gives its progress."""
    return version.efes_sim("campaign", campaign, "--seed", 3, "--out", out, *options, codes=(1,)).stderr
