"""What stations, scenarios and campaigns have in common as files."""

from typing import Literal

from efes_sim.base.files import YamlNode

FileKind = Literal["station", "scenario", "campaign"]

# In the folder of a campaign's results.
JOURNAL = "campaign-journal.jsonl"
FINDINGS = "findings"
EARLIER = "earlier"

_CAMPAIGN_KEYS = ("runs", "duration", "faults", "mode")


def check_format(node: YamlNode, newest: int) -> bool:
    """Whether this program can read the file. No `format` means 1."""
    entry = node.get("format")
    number = 1 if entry is None or entry.data is None else entry.parse(int)
    if entry is not None and number is not None and not 1 <= number <= newest:
        hint = "Upgrade efes-sim." if number > newest else "Write format: 1, or leave it out."
        entry.error(f"this efes-sim reads format {newest}, not format {number}", hint)
        return False
    return True


def kind_of(node: YamlNode) -> FileKind | None:
    """Return what a file is meant to be. Several keys count, so that one misspelt key does no harm."""
    if not (node.get("steps") or node.get("elements")) and any(map(node.get, _CAMPAIGN_KEYS)):
        return "campaign"
    if node.get("steps") or node.get("station"):
        return "scenario"
    if any(node.get(key) for key in ("elements", "interlocking", "link", "baseline", "timers")):
        return "station"
    if node.find_misspelling("steps") and node.find_misspelling("station"):
        return "scenario"
    return None
