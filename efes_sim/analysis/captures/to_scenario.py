"""Turns the element side of a capture into a scenario to start from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from efes_protocol.signals import Signal
from efes_protocol.units import MILLISECOND
from efes_sim.analysis.captures.rasta import Conversation, describe
from efes_sim.analysis.captures.reader import CaptureReader, Entry
from efes_sim.analysis.captures.sci import Dialect
from efes_sim.base.files import InputError, from_data, printable
from efes_sim.base.sides import Side
from efes_sim.base.trace.record import without_header
from efes_sim.base.trace.text import describe_telegram
from efes_sim.elements.registry import BUILT_IN
from efes_sim.station.config import load_station
from efes_sim.testbench.scenario import read_scenarios
from efes_sim.testbench.scenario.step_data import wait_step
from efes_sim.testbench.scenario.writer import scenario_yaml

# Keeps the file within what a scenario may hold.
_MOST_ENTRIES = 10_000
_REMARKS = (
    "A skeleton made from a capture. Each `send` is a telegram that the element sent; each `note` is",
    "something else that happened. The simulated element makes the PDI connection itself.",
    "Add what you expect.",
)

Data = dict[str, Any]


@dataclass
class _Element:
    name: str
    dialect: Dialect
    settings: Data = field(default_factory=dict)
    is_connected: bool = False


class ScenarioBuilder:
    """Collects the entries of a capture that matter to a scenario, and then writes that scenario."""

    def __init__(self, reader: CaptureReader, warn: Callable[[str], object]) -> None:
        self._reader, self._warn = reader, warn
        self._entries: list[Entry] = []
        self._is_full = False

    def on_entry(self, entry: Entry) -> None:
        is_known_telegram = entry["kind"] == "telegram" and entry["side"] is not None
        if not is_known_telegram and entry.get("type") != "DiscReq":
            return
        if len(self._entries) < _MOST_ENTRIES:
            self._entries.append(entry)
        elif not self._is_full:
            self._is_full = True
            self._warn(f"the scenario is full, and ends before packet {entry['packet']}")

    def to_yaml(self, name: str) -> str:
        conversations = self._reader.conversations
        elements = {
            label: _Element(dialect.element, dialect)
            for label, conversation in conversations.items()
            if (dialect := conversation.sci.dialect)
        }
        if not elements:
            raise InputError(
                f"{name} has no telegram of a known element, so there is nothing to replay. "
                "An adjacent system or a kind of your own needs --station."
            )
        steps = self._steps(elements)
        station = _station(elements, conversations)
        document = {"name": printable(f"Replay of {name}"), "station": station, "steps": steps}
        try:
            read_scenarios(from_data(document, "scenario"), name)
        except InputError as error:
            self._warn(f"the scenario needs your hand before it runs:\n{error}")
        return scenario_yaml(document, *_REMARKS)

    def _steps(self, elements: dict[str, _Element]) -> list[Data]:
        steps: list[Data] = []
        entries = [entry for entry in self._entries if entry["connection"] in elements]
        before = None
        for entry in entries:
            now = round(entry["t"] * 1000) * MILLISECOND
            if new_steps := _steps_for(entry, elements[entry["connection"]]):
                if before is not None and now > before:
                    steps.append(wait_step(now - before))
                steps += new_steps
                before = now
        return [*steps, {"wait": "1s"}]


def _steps_for(entry: Entry, element: _Element) -> list[Data]:
    if entry["kind"] == "pdu":
        element.is_connected = False
        why = f"RaSTA id {entry['sender']} ended the connection of {element.name}: {entry['reason_name']}"
        return [{"note": printable(why)}]
    is_valid, is_own = "error" not in entry, entry["side"] == Side.ELEMENT
    if is_valid and is_own:
        _learn_settings(entry, element)
    is_generic = is_valid and element.dialect.codec.layouts[entry["name"]].generic
    if is_own and (not is_generic or entry["name"] == Signal.MSG_RESET_PDI):
        return [*_await_connection(element), {"send": _send(entry, element)}]
    if is_generic and entry["name"] not in (Signal.CD_CLOSE_PDI, Signal.MSG_PDI_NOT_AVAILABLE):
        return []
    return [{"note": printable(f"{'from' if is_own else 'to'} {element.name}: {describe_telegram(entry)}")}]


def _await_connection(element: _Element) -> list[Data]:
    if element.is_connected:
        return []
    element.is_connected = True
    return [{"reach": {"element": element.name, "pdi": "ESTABLISHED", "within": "30s"}}]


def _send(entry: Entry, element: _Element) -> Data:
    # A replayed fault can end the connection, and that is no failure of the replay.
    step = {"from": element.name}
    if "error" in entry:
        return step | {"raw": entry["hex"], "if_connected": True}
    fields = without_header(entry["fields"])
    if (sender := entry["fields"]["sender"]) != element.name:
        fields["sender"] = sender
    return step | {"telegram": entry["name"], **fields, "if_connected": True}


def _learn_settings(entry: Entry, element: _Element) -> None:
    """Note what the telegram shows of the element's settings."""
    fields, settings = entry["fields"], element.settings
    if entry["name"] == Signal.MSG_PDI_VERSION_CHECK:
        settings["pdi_version"] = fields["pdi_version"]
        if fields["checksum"]:
            settings["css"] = fields["checksum"]
    elif fields["protocol"] == "tds" and fields["sender"] != element.name:
        key = "detection_points" if entry["name"] == "Msg_TDP_Status" else "sections"
        settings.setdefault(key, {})[fields["sender"]] = {}
    elif fields["protocol"] == "io":
        for shown, key, prefix in (("inputs", "inputs", "IN"), ("output_states", "outputs", "OUT")):
            if shown in fields:
                settings.setdefault(key, {f"{prefix}{n + 1}": {} for n in range(len(fields[shown]))})


def _station(elements: dict[str, _Element], conversations: dict[str, Conversation]) -> Data:
    specs = {
        element.name: _settings(element) | {"link": _link(conversations[label])}
        for label, element in elements.items()
    }
    station = {"interlocking": {"id": next(iter(elements.values())).dialect.interlocking}, "elements": specs}
    try:
        load_station(station)
    except InputError:  # Ids that were apart on site can clash on the default addresses.
        for spec in specs.values():
            spec["link"] = {"big_endian_types": spec["link"].get("big_endian_types", False)}
    return station


def _settings(element: _Element) -> Data:
    codec, spec = element.dialect.codec, element.dialect.spec
    if spec:
        return spec.to_data()
    kind = next(
        name
        for name, behaviour in BUILT_IN.items()
        if getattr(behaviour, "interface", None) is codec.interface
    )
    return {"type": kind, "baseline": codec.baseline, **element.settings}


def _link(conversation: Conversation) -> Data:
    """Return the link's settings without the site's addresses, so that a live run stays on this machine."""
    ends = {conversation.sci.sides[end.id]: end for end in conversation.ends.values()}
    link: Data = {
        "protocol": "rasta",
        "rasta_id": ends[Side.ELEMENT].id,
        "interlocking_rasta_id": ends[Side.INTERLOCKING].id,
    }
    for end in (ends[Side.INTERLOCKING], ends[Side.ELEMENT]):
        if end.codes:
            link |= {key: value for key, value in describe(end.codes).items() if value}
            link["transport"] = next(iter(end.flows)).transport
    if "md4_initial" in link:
        link["md4_initial"] = [f"0x{word}" for word in link["md4_initial"]]
    dialect = conversation.sci.dialect
    if dialect and dialect.big_endian_types:
        link["big_endian_types"] = True
    return link
