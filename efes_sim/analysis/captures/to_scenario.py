"""Turns the element side of a capture into a scenario to start from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from efes_protocol.scp.rasta import PduType
from efes_protocol.signals import Signal
from efes_protocol.telegrams import Codec, TelegramError
from efes_protocol.telegrams.light_signal import NOT_APPLICABLE, SIGNAL_VECTOR
from efes_protocol.units import MILLISECOND
from efes_sim.analysis.captures.dialect import Dialect
from efes_sim.analysis.captures.rasta import Conversation, describe
from efes_sim.analysis.captures.reader import CaptureReader, Entry
from efes_sim.base.files import InputError, from_data, printable
from efes_sim.base.sides import Side
from efes_sim.base.trace.record import with_header, without_header
from efes_sim.base.trace.text import describe_telegram
from efes_sim.elements.light_signal.settings import LightSignalSettings
from efes_sim.elements.registry import BUILT_IN
from efes_sim.station.config import load_station
from efes_sim.testbench.scenario import read_scenarios
from efes_sim.testbench.scenario.step_data import wait_step
from efes_sim.testbench.scenario.writer import scenario_yaml

# Keeps the file within what a scenario may hold.
_MOST_ENTRIES = 10_000
_ASPECT_MESSAGE = "Msg_Indicated_Signal_Aspect"
_REMARKS = (
    "A skeleton made from a capture. Each `send` is a telegram that the element sent; each `note` is",
    "something else that happened. The simulated element makes the PDI connection itself.",
    "Add what you expect.",
)

Data = dict[str, Any]


@dataclass(eq=False)
class _Element:
    dialect: Dialect
    conversation: Conversation
    telegrams: list[Entry] = field(default_factory=list)
    settings: Data = field(default_factory=dict)
    is_connected: bool = False
    release: int | None = None
    """The release that the capture shows. None for the one that was given."""

    @property
    def has_parts(self) -> bool:
        """Whether its operational identifiers are those of sections or of adjacent IO systems."""
        protocol = self.dialect.codec.interface.protocol
        return protocol == "tds" or (protocol == "io" and len(self.dialect.operational_ids) > 1)

    @property
    def name(self) -> str:
        identifiers = self.dialect.operational_ids
        return identifiers[0] if identifiers and not self.has_parts else self.dialect.element

    @property
    def codec(self) -> Codec:
        given = self.dialect.codec
        return given if self.release is None else given.for_release(self.release)

    @property
    def has_open_release(self) -> bool:
        return self.dialect.spec is None and self.dialect.codec.baseline == 4

    def shown_release(self) -> int | None:
        """Return the release that its telegrams fit better, if there is one."""
        given, telegrams = self.dialect.codec, [bytes.fromhex(entry["hex"]) for entry in self.telegrams]
        bad_in_2, bad_in_4 = (
            [data for data in telegrams if _is_bad(given.for_release(each), data)] for each in (2, 4)
        )
        if len(bad_in_2) != len(bad_in_4):
            return 2 if len(bad_in_2) < len(bad_in_4) else 4
        # An aspect of Release 2 has zeros where Release 4 allows none, unless a country uses all nine bytes.
        has_aspect = any(
            given.name_of(data) == _ASPECT_MESSAGE and data not in bad_in_4 for data in telegrams
        )
        return 4 if has_aspect else None

    def reread(self, entry: Entry) -> Entry:
        """Return a telegram's entry as the element's own release reads it."""
        if self.codec is self.dialect.codec or entry.get("cause", "value") not in ("value", "length"):
            return entry
        kept = {key: value for key, value in entry.items() if key not in ("error", "cause", "why", "fields")}
        try:
            return kept | {"fields": with_header(self.codec.decode(bytes.fromhex(entry["hex"])))}
        except TelegramError as error:
            return kept | {"error": error.error_class, "cause": error.cause, "why": error.why}


def _is_bad(codec: Codec, data: bytes) -> bool:
    try:
        codec.decode(data)
    except TelegramError:
        return True
    return False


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
        elements = {
            label: [_Element(dialect, conversation) for dialect in conversation.sci.dialects]
            for label, conversation in self._reader.conversations.items()
        }
        if not any(elements.values()):
            raise InputError(
                f"{name} has no telegram of a known element, so there is nothing to replay. "
                "An adjacent system or a kind of your own needs --station."
            )
        steps = self._steps(elements)
        station = _station([element for sharing in elements.values() for element in sharing])
        document = {"name": printable(f"Replay of {name}"), "station": station, "steps": steps}
        try:
            read_scenarios(from_data(document, "scenario"), name)
        except InputError as error:
            self._warn(f"the scenario needs your hand before it runs:\n{error}")
        return scenario_yaml(document, *_REMARKS)

    def _steps(self, elements: dict[str, list[_Element]]) -> list[Data]:
        owners = [_owners(entry, elements[entry["connection"]]) for entry in self._entries]
        for entry, concerned in zip(self._entries, owners, strict=True):
            if entry["kind"] == "telegram" and concerned:
                concerned[0].telegrams.append(entry)
        for sharing in elements.values():
            _choose_releases([element for element in sharing if element.has_open_release])
        steps: list[Data] = []
        before = None
        for entry, concerned in zip(self._entries, owners, strict=True):
            now = round(entry["t"] * 1000) * MILLISECOND
            if new_steps := _steps_for(entry, concerned):
                if before is not None and now > before:
                    steps.append(wait_step(now - before))
                steps += new_steps
                before = now
        return [*steps, {"wait": "1s"}]


def _choose_releases(sharing: list[_Element]) -> None:
    """An element whose telegrams fit both releases is taken to have that of the others on its controller."""
    shown = [element.shown_release() for element in sharing]
    usual = max(filter(None, shown), default=None)
    for element, release in zip(sharing, shown, strict=True):
        element.release = release or usual


def _owners(entry: Entry, sharing: list[_Element]) -> list[_Element]:
    """Return all elements for a disconnection, and for a telegram the one that it is known to belong to."""
    if entry["kind"] == "pdu":
        return sharing
    dialect = sharing[0].conversation.sci.dialect_for(Side(entry["side"]), bytes.fromhex(entry["hex"]))
    return [element for element in sharing if element.dialect is dialect]


def _steps_for(entry: Entry, concerned: list[_Element]) -> list[Data]:
    if entry["kind"] == "pdu":
        for element in concerned:
            element.is_connected = False
        names = ", ".join(element.name for element in concerned)
        why = f"RaSTA id {entry['sender']} ended the connection of {names}: {entry['reason_name']}"
        return [{"note": printable(why)}] if concerned else []
    if not concerned:
        return [{"note": printable(f"of an unknown element: {describe_telegram(entry)}")}]
    (element,) = concerned
    entry = element.reread(entry)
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
    sender = entry["fields"]["sender"]
    is_generic = element.codec.layouts[entry["name"]].generic
    if sender != element.name and not is_generic:
        fields["sender"] = sender
    return step | {"telegram": entry["name"], **fields, "if_connected": True}


def _learn_settings(entry: Entry, element: _Element) -> None:
    """Note what the telegram shows of the element's settings."""
    fields, settings = entry["fields"], element.settings
    if entry["name"] == Signal.MSG_PDI_VERSION_CHECK:
        settings["pdi_version"] = fields["pdi_version"]
        if fields["checksum"]:
            settings["css"] = fields["checksum"]
    elif entry["name"] == _ASPECT_MESSAGE and element.codec.release == 4:
        _learn_aspect(fields, settings)
    elif fields["protocol"] == "tds" and fields["sender"] != element.name:
        key = "detection_points" if entry["name"] == "Msg_TDP_Status" else "sections"
        settings.setdefault(key, {})[fields["sender"]] = {}
    elif fields["protocol"] == "io":
        if element.has_parts and not element.dialect.codec.layouts[entry["name"]].generic:
            settings = settings.setdefault("adjacent_systems", {}).setdefault(fields["sender"], {})
        for shown, key, prefix in (("inputs", "inputs", "IN"), ("output_states", "outputs", "OUT")):
            if shown in fields:
                settings.setdefault(key, {f"{prefix}{n + 1}": {} for n in range(len(fields[shown]))})


def _learn_aspect(fields: Data, settings: Data) -> None:
    """A signal of Release 4 knows only the vectors that are listed for it, so list each new one."""
    codes = {name: fields[name] for name in SIGNAL_VECTOR if fields[name] != NOT_APPLICABLE}
    usual = LightSignalSettings().model_dump(exclude_none=True)["aspects"]
    aspects = settings.get("aspects", usual)
    listed = ({name: each[name] for name in SIGNAL_VECTOR if name in each} for each in aspects.values())
    if "basic_aspect" in codes and codes not in listed:
        vector = bytes(fields[name] for name in SIGNAL_VECTOR)
        settings["aspects"] = aspects | {f"aspect_{vector.hex()}": codes}


def _station(elements: list[_Element]) -> Data:
    specs = {element.name: _settings(element) | {"link": _link(element)} for element in elements}
    station = {"interlocking": {"id": elements[0].dialect.interlocking}, "elements": specs}
    try:
        load_station(station)
    except InputError:  # Ids that were apart on site can clash on the default addresses.
        for spec in specs.values():
            spec["link"] = {"big_endian_types": spec["link"].get("big_endian_types", False)}
    return station


def _settings(element: _Element) -> Data:
    codec, spec = element.codec, element.dialect.spec
    if spec:
        return spec.to_data()
    kind = next(
        name
        for name, behaviour in BUILT_IN.items()
        if getattr(behaviour, "interface", None) is codec.interface
    )
    settings: Data = {"type": kind, "baseline": codec.baseline}
    if codec.release == 4:
        settings["release"] = 4
    if element.name != element.dialect.element:
        settings["technical_id"] = element.dialect.element
    return settings | element.settings


def _link(element: _Element) -> Data:
    """Return the link's settings without the site's addresses, so that a live run stays on this machine."""
    conversation = element.conversation
    ends = {conversation.sci.sides[end.id]: end for end in conversation.ends.values()}
    link: Data = {
        "protocol": "rasta",
        "rasta_id": ends[Side.ELEMENT].id,
        "interlocking_rasta_id": ends[Side.INTERLOCKING].id,
    }
    lower, higher = sorted(ends, key=lambda side: ends[side].id)
    if ends[lower].pdus[PduType.CONN_RESP.label]:  # The server is the end that has answered.
        link["client"] = higher.value
    for end in (ends[Side.INTERLOCKING], ends[Side.ELEMENT]):
        if end.codes:
            link |= {key: value for key, value in describe(end.codes).items() if value}
            link["transport"] = next(iter(end.flows)).transport
    if "md4_initial" in link:
        link["md4_initial"] = [f"0x{word}" for word in link["md4_initial"]]
    if element.dialect.big_endian_types:
        link["big_endian_types"] = True
    return link
