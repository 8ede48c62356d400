"""Tells a program under test about its station, through EFES_STATION and EFES_ENDPOINT."""

import json
import os
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from efes_sim.base.files import InputError, printable
from efes_sim.base.sides import BOTH_SIDES
from efes_sim.station.config import Station
from efes_sim.station.config.endpoint import checked_endpoint
from efes_sim.station.config.link import Address, LinkSettings
from efes_sim.station.config.opcua import OpcUaSettings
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
    """Return the first endpoint of the stub or gRPC. Without one, the element's end of a RaSTA channel."""
    links = [spec.link for spec in station.elements.values()]
    for link in links:
        if not link.is_rasta:
            return link.endpoint
    return f"{links[0].transport}://{links[0].channel_ends()[0].element}"


def at_given_addresses(station: Station) -> Station:
    """Return the station at the addresses that EFES_STATION gives its elements, if that is set.

    With it, `serve` and `interlocking` can be the program under test of several jobs. Raises InputError.
    """
    path = os.environ.get(STATION_VARIABLE)
    if not path:
        return station
    try:
        given = json.loads(Path(path).read_bytes())
        elements = dict(station.elements)
        for name in elements.keys() & given["elements"].keys():
            link = _link_at(elements[name].link, given["elements"][name]["link"])
            elements[name] = replace(elements[name], link=link)
        opcua = station.opcua
        if opcua and given.get("opcua"):
            checked = OpcUaSettings(endpoint=given["opcua"]["endpoint"])
            opcua = opcua.model_copy(update={"endpoint": checked.endpoint})
    except OSError as error:
        raise _unusable(path, f"cannot be read: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise _unusable(path, "is not a station as `efes-sim check --json` prints it") from None
    return replace(station, elements=elements, opcua=opcua)


def _link_at(link: LinkSettings, given: Mapping[str, Any]) -> LinkSettings:
    if given["protocol"] != link.protocol:
        return link
    if not link.is_rasta:
        return link.model_copy(update={"endpoint": checked_endpoint(given["endpoint"], link.protocol)})
    addresses: dict[str, Any] = {}
    if len(given["channels"]) == link.channels:
        for side in BOTH_SIDES:
            addresses[f"{side}_addresses"] = [str(Address(**ends[side])) for ends in given["channels"]]
    checked = LinkSettings.model_validate(addresses)
    return link.model_copy(update={key: getattr(checked, key) for key in addresses})


def _unusable(path: str, problem: str) -> InputError:
    return InputError(
        printable(f"{STATION_VARIABLE} names {path}, which {problem}") + "\nUnset the variable."
    )
