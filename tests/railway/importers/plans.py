"""Writes small files of planning data, and imports them. All lengths are metres."""

import json
from dataclasses import dataclass
from xml.sax.saxutils import escape, quoteattr

import pytest

from efes_sim.base.files import InputError
from efes_sim.cli.import_ import imported
from efes_sim.railway.importers.summary import summary
from efes_sim.railway.units import METRE
from efes_sim.station.config import Station, load_station


@dataclass
class Import:
    text: str
    summary: str
    station: Station

    @property
    def layout(self):
        return self.station.railway.layout

    @property
    def routes(self):
        return self.station.railway.routes.by_name

    def legs(self, blades):
        """The tracks at its toe, its left leg and its right leg."""
        return [self.layout.blades[blades].legs[leg].track for leg in ("toe", "left", "right")]

    @property
    def ways(self):
        """By entry and exit: the length and the positions."""
        return {
            f"{each.entry} {each.exit}": (each.path.length / METRE, dict(each.points))
            for each in self.routes.values()
        }

    @property
    def section_lengths(self):
        lengths = dict.fromkeys(self.layout.settings.sections, 0)
        for intervals in self.layout.sections.values():
            for name, low, high in intervals:
                lengths[name] += high - low
        return {name: length / METRE for name, length in lengths.items()}

    def comments_before(self, name):
        """The comments above the first line that has this key."""
        lines = [line.strip() for line in self.text.partition("\nelements:")[2].splitlines()]
        index = next(number for number, line in enumerate(lines) if line.startswith(f"{name}:"))
        comments = []
        while lines[index - len(comments) - 1].startswith("#"):
            comments.insert(0, lines[index - len(comments) - 1][2:])
        return " ".join(comments)


def import_file(path, folder, **options):
    station, text = imported(path, **options)
    (folder / "station.yaml").write_text(text, "utf-8")
    return Import(text, "\n".join(summary(station)), load_station(folder / "station.yaml"))


def saved(content, folder):
    """The name has no suffix, since the content must tell the format."""
    if isinstance(content, dict):
        content = json.dumps(content)
    (folder / "plan").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / "plan"


def do_import(content, folder, **options):
    return import_file(saved(content, folder), folder, **options)


def refusal(content, folder, **options):
    with pytest.raises(InputError) as raised:
        imported(saved(content, folder), **options)
    (problem,) = raised.value.problems
    return problem.message.partition("plan: ")[2]


def tag(name, /, *content, **attributes):
    """An XML element. An attribute that is None is left out."""
    given = "".join(
        f" {key}={quoteattr(str(value))}" for key, value in attributes.items() if value is not None
    )
    return f"<{name}{given}>{''.join(content)}</{name}>\n"


# railML 2


def railml2(*tracks):
    inside = tag("infrastructure", tag("tracks", *tracks))
    return tag("railml", inside, version="2.4", xmlns="https://www.railml.org/schemas/2018")


def geo(place):
    return tag("geoCoord", coord=f"{place[0]} {place[1]}") if place else ""


def connection(own, other, **attributes):
    return tag("connection", id=own, ref=other, **attributes)


def track2(name, length, begin="", end="", junctions="", objects="", start=0):
    ends = tag("trackBegin", begin, pos=start), tag("trackEnd", end, pos=start + length)
    return tag("track", tag("trackTopology", *ends, tag("connections", junctions)), objects, id=name)


def on_track(signals=(), detectors=(), more=""):
    """A signal is its id, its position and its direction, and then other attributes."""
    return tag(
        "ocsElements",
        tag(
            "signals",
            *(
                tag("signal", id=name, pos=at, dir=way, **{"type": "main"} | dict(*rest))
                for name, at, way, *rest in signals
            ),
        ),
        tag("trainDetectionElements", *(tag("trainDetector", id=f"d{at}", pos=at) for at in detectors)),
        more,
    )


def open_end(name):
    return tag("openEnd", id=name)


# PlanPro


def field(name, *content):
    """A field with one value, or a group of fields."""
    if len(content) == 1 and not str(content[0]).startswith("<"):
        return tag(name, tag("Wert", escape(str(content[0]))))
    return tag(name, *content)


def record(kind, key, *content, label=None, **fields):
    named = field("Bezeichnung", field("Bezeichnung_Tabelle", label)) if label else ""
    values = (field(name, value) for name, value in fields.items())
    return tag(kind, field("Identitaet", key), named, *content, *values)


def edge(key, length, first, last):
    """An end is a node and its port, such as `n1 Spitze`."""
    (a, port_a), (b, port_b) = first.split(), last.split()
    ports = field("TOP_Anschluss_A", port_a), field("TOP_Anschluss_B", port_b), field("TOP_Laenge", length)
    return record("TOP_Kante", key, field("TOP_Kante_Allg", *ports), ID_TOP_Knoten_A=a, ID_TOP_Knoten_B=b)


def spot(edge_key, at, direction="beide"):
    values = field("Abstand", at), field("ID_TOP_Kante", edge_key), field("Wirkrichtung", direction)
    return field("Punkt_Objekt_TOP_Kante", *values)


def area(text):
    """Such as `west 400 500, main 0 80`."""
    parts = (each.split() for each in text.split(","))
    return "".join(
        field(
            "Bereich_Objekt_Teilbereich",
            field("Begrenzung_A", low),
            field("Begrenzung_B", high),
            field("ID_TOP_Kante", key),
        )
        for key, low, high in parts
    )


def planpro(*containers, before="", version="1.9.0.2"):
    """Each container is the state after the works of one Ausgabe_Fachdaten."""
    parts = (
        tag(
            "Ausgabe_Fachdaten",
            tag("LST_Zustand_Start", tag("Container", before)),
            tag("LST_Zustand_Ziel", tag("Container", each)),
        )
        for each in containers
    )
    namespace = {"xmlns:ns": f"http://www.plan-pro.org/modell/PlanPro/{version}"}
    return tag("ns:PlanPro_Schnittstelle", tag("LST_Planung", tag("Fachdaten", *parts)), **namespace)


# RailJSON


def railjson(tracks, switches=(), **more):
    """A track is its length, or that and its coordinates. A port is `name.BEGIN` or `name.END`."""

    def track(name, length, *coordinates):
        return {"id": name, "length": length, "geo": {"type": "LineString", "coordinates": coordinates}}

    def switch(name, kind, ports):
        ends = {
            key: dict(zip(("track", "endpoint"), each.split("."), strict=True)) for key, each in ports.items()
        }
        return {"id": name, "switch_type": kind, "ports": ends}

    return {
        "version": "3.4.12",
        "track_sections": [
            track(name, *(own if isinstance(own, tuple) else [own])) for name, own in tracks.items()
        ],
        "switches": [switch(*each) for each in switches],
        **more,
    }


def placed(*texts):
    """Such as `D1 west 400`. A signal adds `>` or `<`."""
    objects = []
    for name, track, position, *way in map(str.split, texts):
        direction = {"direction": {">": "START_TO_STOP", "<": "STOP_TO_START"}[way[0]]} if way else {}
        objects.append({"id": name, "track": track, "position": float(position), **direction})
    return objects
