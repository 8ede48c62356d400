"""Station files: reading them, checking them, and what they mean once every default is filled in."""

from efes_sim.station.model import ElementSpec, Station
from efes_sim.station.reader import load_station, read_station, read_station_reference

__all__ = ["ElementSpec", "Station", "load_station", "read_station", "read_station_reference"]
