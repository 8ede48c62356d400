"""The network limits of Eu.Gen.3905 to 3912, and a link's traffic measured against them.

Only the SCI has a simulated link. The profiles of the SMI and the SDI lend their figures to that link, and
never touch SMI or SDI traffic.
"""

from collections.abc import Hashable
from dataclasses import dataclass

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Direction
from efes_sim.base.trace.data import TrafficData
from efes_sim.station.links.pipeline import Carry

_SECOND_CHANNEL = 1


@dataclass(frozen=True)
class NetworkProfile:
    """The limits of one kind of traffic. The rates are in kbit/s. The loss must stay below its figure."""

    name: str
    committed_rate: int
    peak_rate: int
    delay: int
    loss: float
    rate_requirement: str


# The comments name the source of each delay and loss.
PROFILES = {
    profile.name: profile
    for profile in (
        NetworkProfile("sci", 15, 30, 50 * MILLISECOND, 0.01, "Eu.Gen.3905"),  # Eu.Gen.3907
        NetworkProfile("smi_loading", 45, 2000, 250 * MILLISECOND, 0.05, "Eu.Gen.3906"),  # Eu.Gen.3912
        NetworkProfile("smi_time", 30, 45, 250 * MILLISECOND, 0.05, "Eu.Gen.3911"),  # Eu.Gen.3910
        NetworkProfile("sdi", 30, 2000, 250 * MILLISECOND, 0.05, "Eu.Gen.3909"),  # Eu.Gen.3908
    )
}


class TrafficMeter:
    """A filter that counts the frames of one direction. The headers of TCP, UDP and IP are not counted.

    Of RaSTA's channels it measures the first, since each carries the same frames over its own network.
    """

    def __init__(self, agenda: Agenda, profile: NetworkProfile) -> None:
        self.profile = profile
        self._agenda = agenda
        self._start = agenda.now
        self._frames = 0
        self._bits = 0
        self._second = 0
        self._bits_this_second = 0
        self._bits_in_busiest_second = 0

    def __call__(self, forward: Carry, frame: bytes, path: Hashable) -> None:
        if path != _SECOND_CHANNEL:
            self._count(frame)
        forward(frame, path)

    def _count(self, frame: bytes) -> None:
        second = (self._agenda.now - self._start) // SECOND
        if second != self._second:
            self._second, self._bits_this_second = second, 0
        self._frames += 1
        self._bits += 8 * len(frame)
        self._bits_this_second += 8 * len(frame)
        self._bits_in_busiest_second = max(self._bits_in_busiest_second, self._bits_this_second)

    def reading(self, direction: Direction) -> TrafficData:
        profile = self.profile
        mean = self._bits / max(1, (self._agenda.now - self._start) / SECOND) / 1000
        peak = self._bits_in_busiest_second / 1000
        return {
            "direction": direction,
            "profile": profile.name,
            "frames": self._frames,
            "mean_rate": round(mean, 3),
            "committed_rate": profile.committed_rate,
            "highest_rate": peak,
            "peak_rate": profile.peak_rate,
            "within": mean <= profile.committed_rate and peak <= profile.peak_rate,
            "requirement": profile.rate_requirement,
        }
