"""A user's own invariant that uses what docs/campaigns.md offers, and notes the objects that it is handed."""

from typing import Any

from timed_lock import HANDED

from efes_sim.checks import Invariant


class ReleasedBriefly(Invariant):
    """The key of K1 is locked again 10 s after a command."""

    def start(self) -> None:
        self.commanded = 0
        HANDED["Invariant.station"] = self.station
        HANDED["Invariant.station.elements[id]"] = self.station.elements["K1"]

    def see(self, record: Any) -> None:
        if (record.element, record.kind) == ("K1", "telegram") and record.data["name"] == "Cd_Release_Key":
            HANDED["Invariant.see(record)"] = record
            self.commanded = record.time
            self.later(10_000_000, self.look)

    def look(self) -> None:
        if not self.tainted("K1") and self.values("K1")["key"] == "released":
            self.fail("a locked key", f"it has been released for {self.now - self.commanded} microseconds")
