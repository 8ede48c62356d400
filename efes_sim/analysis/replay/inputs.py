"""From the opening line of a run to what is needed to run it again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from efes_sim.base.files import InputError, from_data
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace.file import RecordedRun
from efes_sim.checks.violation import Severity
from efes_sim.station.config import Station, finished_station
from efes_sim.station.diagnostics.display import PORTS_SHOW_CHANNELS
from efes_sim.station.simulation import Simulation
from efes_sim.station.storage.store import Holdings, Store
from efes_sim.testbench.scenario import Scenario, read_scenarios


@dataclass(frozen=True)
class Inputs:
    """What the opening line of a run says about how it was set up."""

    station: Station
    scenario: Scenario | None
    seed: int
    sides: tuple[Side, ...]
    live: bool
    frames: bool
    traffic: bool
    # Whether the trace has its `arrival` records for certain.
    arrivals: bool
    # Whether it has the variables `diagnosis.*`. Without them, its ports showed the RaSTA channels.
    diagnosis: bool
    # Whether it has the `position` records of its trains.
    positions: bool
    # What an MDM had put on each element before the run.
    stored: Mapping[str, Holdings]
    # The elements that were left to an MDM on OPC UA.
    outside_mdm: frozenset[str]
    lockstep: bool
    # Of a conformance case: the rows that it provokes.
    case_rows: tuple[str, ...] | None
    fail_on: Severity

    @classmethod
    def of(cls, run: RecordedRun) -> Self:
        header, place = run.header, f"{run.path}:{run.line_number}"
        match header:
            case {"seed": int(seed), "sides": [_, *_] as names, "station": dict(station_data)} if all(
                name in BOTH_SIDES for name in names
            ) and isinstance(header.get("scenario", {}), dict):
                sides = tuple(side for side in BOTH_SIDES if side in names)
            case _:
                raise InputError(f'{place}: this line is damaged. A run needs "seed", "sides" and "station".')
        scenario = None
        if "scenario" in header:
            data = header["scenario"] | {"station": station_data}
            if "case" in header:  # Its requirements are rows inside the program, which no record shows.
                data["requirements"] = []
            scenario = read_scenarios(from_data(data, place, run.path.parent), "scenario", is_recorded=True)[
                0
            ]
        station = scenario.station if scenario else finished_station(from_data(station_data, place))
        flags = {
            flag: bool(header.get(flag))
            for flag in ("live", "frames", "traffic", "arrivals", "diagnosis", "positions", "lockstep")
        }
        listed = header.get("outside_mdm") if Side.ELEMENT in sides else None
        maintained = (name for name, spec in station.elements.items() if spec.maintenance)
        outside_mdm = frozenset(name for name in maintained if isinstance(listed, list) and name in listed)
        rows = header.get("case")
        return cls(
            station,
            scenario,
            seed,
            sides,
            stored=_stored(header, place),
            outside_mdm=outside_mdm,
            case_rows=tuple(map(str, rows)) if isinstance(rows, list) else None,
            fail_on="warning" if header.get("fail_on") == "warning" else "error",
            **flags,
        )

    def prepare(self, simulation: Simulation) -> None:
        """Let the steps of an older trace see the display that they saw then."""
        if not self.diagnosis:
            for end in simulation.ends():
                end.values[end.spec.id][PORTS_SHOW_CHANNELS] = True

    def stores(self) -> dict[str, Store]:
        return {name: Store(holdings) for name, holdings in self.stored.items()}


def _stored(header: Mapping[str, Any], place: str) -> dict[str, Holdings]:
    try:
        return {name: Holdings.from_data(data) for name, data in header.get("stored", {}).items()}
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(f'{place}: this line is damaged in "stored"') from None
