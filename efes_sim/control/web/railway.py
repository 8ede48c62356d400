"""The railway as plain data: trains, routes and violations, and the track diagram with what it shows."""

from collections import deque
from typing import Any

from starlette.exceptions import HTTPException

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.units import SECOND
from efes_sim.analysis.scene import MOST_TRACKS, Scene, SetRoutes, has_diagram
from efes_sim.base.trace import Record
from efes_sim.railway.diagram.drawing import Shape, draw
from efes_sim.railway.train import Train
from efes_sim.railway.units import METRE, kilometres_an_hour
from efes_sim.station.config.interlocking import PLACEHOLDERS
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.testbed import story_of

MAX_VIOLATIONS = 1000


class RailwayViews:
    """Follows a running station from its start. Placing a large layout takes time, so that is done before."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        railway = simulation.station.railway
        self._table = railway.routes.by_name if railway else {}
        self._tell_story = story_of(simulation)
        self._violations: deque[dict[str, Any]] = deque(maxlen=MAX_VIOLATIONS)
        self._diagram: tuple[Shape, Scene] | None = None
        if railway and has_diagram(simulation.station):
            from efes_sim.railway.diagram.placing import make_schematic

            schematic = make_schematic(railway.layout)
            self._diagram = draw(railway.layout, schematic), Scene(simulation.station, schematic)
            simulation.trace.with_positions = True
        follower = self._diagram[1] if self._diagram else SetRoutes(self._table)
        self._set_routes = follower.routes if isinstance(follower, Scene) else follower
        simulation.trace.listen(follower.see)
        simulation.trace.listen(self._on_record)

    def _on_record(self, record: Record) -> None:
        if record.kind == "violation":
            data = record.data
            what = {"code": data["code"], "expected": data["expected"], "text": data["instead"]}
            self._add(record, what, data.get("trains", []))
        elif record.kind == "finding":
            found = record.data
            what = {"code": found.get("code", "protocol"), "requirement": shown_id(found["requirement"])}
            self._add(record, what | {"text": found["text"]}, [])

    def _add(self, record: Record, what: dict[str, str], trains: list[str]) -> None:
        when = {"t": record.time / SECOND, "severity": record.data.get("severity", "error")}
        self._violations.append(
            when | what | {"element": record.element, "trains": trains, "story": self._tell_story()}
        )

    def violations(self) -> list[dict[str, Any]]:
        return list(self._violations)

    def trains(self) -> list[dict[str, Any]]:
        traffic = self._simulation.traffic
        return list(map(_train_view, traffic.trains.values())) if traffic else []

    def routes(self) -> list[dict[str, Any]]:
        views = []
        for name, route in self._table.items():
            present = self._set_routes.by_name.get(name)
            train = present.train if present else None
            state = "idle" if present is None else "passed" if train else "cleared"
            kind = "shunt" if route.is_shunt else "train"
            views.append(
                {
                    "name": name,
                    "entry": route.entry,
                    "exit": route.exit,
                    "kind": kind,
                    "state": state,
                    "train": train,
                }
            )
        return views

    def diagram(self) -> dict[str, Any]:
        operator = self._simulation.operator
        return {
            "drawing": self._drawn()[0],
            "obstacles": {action: operator.why_not(action) for action in PLACEHOLDERS},
        }

    def scene(self) -> dict[str, Any]:
        return {"t": self._simulation.agenda.now / SECOND, **self._drawn()[1].state}

    def _drawn(self) -> tuple[Shape, Scene]:
        if self._diagram:
            return self._diagram
        if self._simulation.station.railway:
            raise HTTPException(404, f"the layout has more than {MOST_TRACKS:,} tracks. Use efes-sim draw")
        raise HTTPException(404, "the station has no layout, so it has no track diagram")


def _train_view(train: Train) -> dict[str, Any]:
    head = None
    if body := train.body():
        last = body[-1]
        head = {
            "track": last.track,
            "at": last.end / METRE,
            "facing": "forward" if last.forward else "backward",
        }
    measures = {"length": train.length / METRE, "speed": round(kilometres_an_hour(train.speed), 1)}
    return {"name": train.name, **train.values, **measures, "head": head, "sections": train.sections}
