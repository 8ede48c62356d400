"""What stations, scenarios and campaigns have in common as files."""

from typing import Literal

from efes_sim.base.files import Section

FileKind = Literal["station", "scenario", "campaign"]

# In the folder of a campaign's results.
JOURNAL = "campaign-journal.jsonl"
FINDINGS = "findings"
EARLIER = "earlier"

_CAMPAIGN_KEYS = ("runs", "duration", "faults", "mode")


def check_format(section: Section, newest: int) -> bool:
    """Whether this program can read the file. No `format` means 1."""
    entry = section.get("format")
    number = 1 if entry is None or entry.data is None else entry.parse(int)
    if entry is not None and number is not None and not 1 <= number <= newest:
        hint = "Upgrade efes-sim." if number > newest else "Write format: 1, or leave it out."
        entry.error(f"this efes-sim reads format {newest}, not format {number}", hint)
        return False
    return True


def kind_of(section: Section) -> FileKind | None:
    """Judged by several keys, so that one misspelt key does not hide what a file is meant to be."""
    if not (section.get("steps") or section.get("elements")) and any(map(section.get, _CAMPAIGN_KEYS)):
        return "campaign"
    if section.get("steps") or section.get("station"):
        return "scenario"
    if any(section.get(key) for key in ("elements", "interlocking", "link", "baseline", "timers")):
        return "station"
    if section.slip_for("steps") and section.slip_for("station"):
        return "scenario"
    return None
