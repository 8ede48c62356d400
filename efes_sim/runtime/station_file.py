"""Tells a program under test about its station, through EFES_STATION and EFES_ENDPOINT."""

import tempfile
from contextlib import suppress
from pathlib import Path

from efes_sim.station.config import Station
from efes_sim.station.config.partner_data import partner_json

STATION_VARIABLE = "EFES_STATION"
ENDPOINT_VARIABLE = "EFES_ENDPOINT"


class StationFile:
    """A temporary file that holds a station as `check --json` prints it. `close` removes it."""

    def __init__(self, station: Station) -> None:
        with tempfile.NamedTemporaryFile(
            "w", encoding="ascii", newline="\n", prefix="efes-station-", suffix=".json", delete=False
        ) as file:
            file.write(partner_json(station))
        self.path = Path(file.name)
        self.environment = {STATION_VARIABLE: str(self.path), ENDPOINT_VARIABLE: first_endpoint(station)}
        """The variables to add to the program's environment."""

    def close(self) -> None:
        with suppress(OSError):
            self.path.unlink()


def first_endpoint(station: Station) -> str:
    """Return the first endpoint of the stub. Without one, the element's end of the first RaSTA channel."""
    links = [spec.link for spec in station.elements.values()]
    for link in links:
        if not link.is_rasta:
            return link.endpoint
    return f"{links[0].transport}://{links[0].channel_ends()[0].element}"
