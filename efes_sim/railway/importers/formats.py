"""Tells the format of a file by its content, and hands it to the reader of that format."""

from collections.abc import Iterator
from pathlib import Path

from efes_sim.base.files.errors import describe
from efes_sim.railway.importers.plan import Plan, UnreadableError
from efes_sim.railway.importers.source import KNOWN_FORMATS, XmlFile, open_chunks, tag_of


def read_plan(path: Path, *, turn_incoming: bool = False) -> Plan:
    """Raises UnreadableError, or OSError. `turn_incoming` is for the incoming points of railML 2."""
    plan = Plan()
    with open_chunks(path) as chunks:
        first = next(chunks)
        start = first.lstrip()[:1]
        if start == b"<":
            _read_xml(plan, XmlFile(first, chunks), turn_incoming)
        elif start == b"{":
            _read_json(plan, first, chunks)
        else:
            problem = "is neither XML nor a JSON object" if start else "is empty"
            raise UnreadableError(f"this file {problem}\n{KNOWN_FORMATS}")
    if turn_incoming and not plan.format.startswith("railML 2"):
        raise UnreadableError(
            f"--turn-incoming is for railML 2, and this file is {plan.format}\nLeave it out."
        )
    return plan


def _read_json(plan: Plan, first: bytes, rest: Iterator[bytes]) -> None:
    from efes_sim.railway.importers.railjson import read_railjson

    content = bytearray(first)
    for chunk in rest:
        content += chunk
    read_railjson(plan, content)


def _read_xml(plan: Plan, file: XmlFile, turn_incoming: bool) -> None:
    name, namespace = tag_of(file.root), str(file.root.tag).rpartition("}")[0]
    version = file.root.get("version", "").strip()
    if name == "PlanPro_Schnittstelle":
        _read_planpro(plan, file, namespace)
    elif name.casefold() not in ("railml", "infrastructure"):
        raise UnreadableError(
            f"this XML is of an unknown format: its root is {describe(name)}\n{KNOWN_FORMATS}"
        )
    elif version.startswith("3") or (not version and (name == "railML" or "/schemas/3." in namespace)):
        _read_railml3(plan, file, version)
    else:
        from efes_sim.railway.importers.railml2 import read_railml2

        read_railml2(plan, file, turn_incoming=turn_incoming)
    plan.not_read = file.passed_over


def _read_planpro(plan: Plan, file: XmlFile, namespace: str) -> None:
    from efes_sim.railway.importers.planpro import PlanProTrack
    from efes_sim.railway.importers.planpro_records import Records
    from efes_sim.railway.importers.planpro_routes import PlanProRoutes

    track = PlanProTrack(plan, Records(file))
    track.read(namespace)
    PlanProRoutes(track).read()


def _read_railml3(plan: Plan, file: XmlFile, version: str) -> None:
    from efes_sim.railway.importers.railml3 import Railml3Track
    from efes_sim.railway.importers.railml3_records import Records
    from efes_sim.railway.importers.railml3_routes import Railml3Routes

    track = Railml3Track(plan, Records(file))
    track.read(version)
    Railml3Routes(track).read()
