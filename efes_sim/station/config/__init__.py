"""Station files: reading them, checking them, and what they mean once every default is filled in."""

from efes_sim.station.config.model import ElementSpec as ElementSpec, Station as Station
from efes_sim.station.config.reader import (
    finished_station as finished_station,
    load_station as load_station,
    read_station as read_station,
    read_station_reference as read_station_reference,
)
