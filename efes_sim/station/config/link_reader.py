"""Reads `link`: what an element inherits, and the defaults that depend on the whole station."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from efes_protocol.scp.rasta.pdu import WORD
from efes_protocol.scp.rasta.settings import SettingError
from efes_sim.base.files import YamlNode
from efes_sim.base.files.inputs import note_input
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.station.config.endpoint import DEFAULT_ENDPOINTS, checked_endpoint, is_for_stub
from efes_sim.station.config.link import (
    LOOPBACK,
    PROFILES,
    SOCKET_KEYS,
    SYNONYMS,
    UNUSED_KEYS,
    Address,
    LinkSettings,
)
from efes_sim.station.config.model import ElementSpec
from efes_sim.station.config.tls import TlsSettings

MOST_ON_A_CONNECTION = 256

# The ports of the public stacks' examples. We know of none that EULYNX assigns.
_DEFAULT_PORTS = {"element_addresses": (8888, 8889), "interlocking_addresses": (9998, 9999)}
# The hints for a key that the protocol ignores.
_INSTEAD_OF_UNUSED = {
    ("stub", "listens"): "Add protocol: grpc.",
    ("rasta", "listens"): "Use client, which names the side that connects.",
    ("grpc", "client"): "Use listens, which names the side that does not dial.",
    ("grpc", "element_addresses"): "Use endpoint.",
    ("grpc", "interlocking_addresses"): "Use endpoint.",
}
_INSTEAD_OF_ANY_UNUSED = {
    "stub": "Add protocol: rasta.",
    "rasta": "Use element_addresses.",
    "grpc": "Leave it out: gRPC has no heartbeat, no TLS and no layers of RaSTA here.",
}


def overridden_link(inherited: LinkSettings, node: YamlNode) -> LinkSettings:
    """Return the link with the keys that a station or an element names under its own `link`."""
    link = node.optional("link", LinkSettings)
    if not link or not link.model_fields_set:
        return inherited
    changes = {name: getattr(link, name) for name in link.model_fields_set}
    for synonym, name in SYNONYMS.items():
        if synonym in changes and name in changes:
            node.at("link", synonym).error(f"{synonym} and {name} are the same", "Keep one of them.")
        if synonym in changes:
            changes[name] = changes.pop(synonym)
    if link.tls and inherited.tls:
        changes["tls"] = inherited.tls.overridden_by(link.tls)
    merged = inherited.model_copy(update=changes)
    if merged.is_stub and merged.timeout <= merged.heartbeat:
        node.at("link").warn("the timeout is no longer than the heartbeat, so no connection will hold")
    return merged


def complete_links(
    elements: Mapping[str, ElementSpec], entries: Mapping[str, YamlNode], station: YamlNode
) -> dict[str, ElementSpec]:
    """Fill in the ids, addresses and endpoints, and report settings that do not fit together."""
    specs = list(elements.values())
    for spec in specs:
        _warn_of_unused(entries[spec.id], [spec.link.protocol])
    if len(specs) == len(entries) or all(spec.link.is_stub for spec in specs):
        _warn_of_unused(station, list(dict.fromkeys(spec.link.protocol for spec in specs)) or ["stub"])
    _warn_of_unused_tls([spec for spec in specs if spec.link.is_rasta], entries, station)
    completer = _Completer(specs, entries, station)
    completer.check_endpoint_of_station()
    links = {name: _without_unused(completer.complete(spec)) for name, spec in elements.items()}
    controllers = {name: names for names in completer.shared_connections() for name in names}
    completed = {}
    for name, spec in elements.items():
        controller = controllers.get(name, ())
        release = max(elements[each].release for each in controller[:MOST_ON_A_CONNECTION] or (name,))
        completed[name] = replace(spec, link=_with_retry_pause(links[name], release), controller=controller)
    for names in completer.shared_connections():
        completer.check_sharing([completed[name] for name in names])
    return completed


def _with_profile(link: LinkSettings) -> LinkSettings:
    """Take from the profile each time that neither the station nor the element gives."""
    if link.profile is None:
        return link
    times = PROFILES[link.profile]._asdict()
    return link.model_copy(update={key: times[key] for key in times.keys() - link.model_fields_set})


def _with_retry_pause(link: LinkSettings, release: int) -> LinkSettings:
    """Take the middle of T_max to 1.2 T_max (Eu.SCI.44), so that a late host still stays inside."""
    if release != 4 or "retry_pause" in link.model_fields_set:
        return link
    return link.model_copy(update={"retry_pause": link.timeout * 11 // 10})


def _without_unused(link: LinkSettings) -> LinkSettings:
    """Reset the keys of the other protocols, so that they cannot make two equal links differ."""
    given = link.model_fields_set & link.unused_keys
    if not given:
        return link
    return link.model_copy(update={key: LinkSettings.model_fields[key].default for key in given})


def _warn_of_unused(node: YamlNode, protocols: list[str]) -> None:
    """Warn of each key under the node's `link` that none of these protocols uses."""
    first = protocols[0]
    if link := node.get("link"):
        for key in UNUSED_KEYS[first]:
            if (entry := link.get(key)) and all(key in UNUSED_KEYS[each] for each in protocols):
                hint = _INSTEAD_OF_UNUSED.get((first, key), _INSTEAD_OF_ANY_UNUSED[first])
                entry.warn(f"the protocol is {first}, so this is ignored", hint, at_key=True)


def _warn_of_unused_tls(specs: list[ElementSpec], entries: Mapping[str, YamlNode], station: YamlNode) -> None:
    owners = [entries[spec.id] for spec in specs if spec.link.transport != "tls"]
    if specs and len(owners) == len(specs):
        owners.append(station)
    for owner in owners:
        if (link := owner.get("link")) and (entry := link.get("tls")):
            entry.warn("the transport is not tls, so this is ignored", "Add transport: tls.", at_key=True)


class _Completer:
    """Completes one link after another, and remembers which ids and addresses are taken."""

    def __init__(self, specs: list[ElementSpec], entries: Mapping[str, YamlNode], station: YamlNode) -> None:
        self._entries = entries
        self._station = station
        links = [spec.link for spec in specs]
        self._protocols = {link.protocol for link in links}
        named = own.get("protocol") if (own := station.get("link")) else None
        self._protocol_of_station = str(named.data).casefold() if named else "stub"
        self._taken = {
            rasta_id
            for link in links
            if not link.is_stub
            for rasta_id in (link.rasta_id, link.interlocking_rasta_id)
        }
        self._listeners: dict[str, tuple[str, Side]] = {}
        self._free_ids: dict[tuple[int, int], Iterator[int]] = {}
        self._id_holders: dict[tuple[int | None, int | None], list[str]] = {}
        self._address_holders: dict[tuple[str, Address], Side] = {}
        self._socket_holders: dict[tuple[str, Address], tuple[str, LinkSettings]] = {}
        self._reported: set[tuple[str, str]] = set()

    def complete(self, spec: ElementSpec) -> LinkSettings:
        if spec.link.is_stub:
            return self._with_endpoint(spec)
        own_id = self._free_id(spec) if spec.link.rasta_id is None else spec.link.rasta_id
        if spec.link.is_rasta:
            return self._complete_rasta(spec, own_id)
        link = self._with_endpoint(spec).model_copy(update={"rasta_id": own_id})
        # A stream names only the element's id.
        self._id_holders.setdefault((own_id, None), []).append(spec.id)
        self._check_listener(spec, link)
        return link

    def check_endpoint_of_station(self) -> None:
        """Check it even if no element takes it. The one that would may have a mistake of its own."""
        entry = link.get("endpoint") if (link := self._station.get("link")) else None
        if not (entry and isinstance(entry.data, str)) or is_for_stub(entry.data):
            return
        protocol = "grpc" if "grpc" in (self._protocol_of_station, *self._protocols) else "stub"
        try:
            checked_endpoint(entry.data, protocol)
        except ValueError as error:
            self._report(entry, str(error), "")

    def _with_endpoint(self, spec: ElementSpec) -> LinkSettings:
        link = spec.link
        endpoint = DEFAULT_ENDPOINTS[link.protocol]
        if "endpoint" in link.model_fields_set and not self._inherits_foreign_endpoint(spec):
            try:
                endpoint = checked_endpoint(link.endpoint, link.protocol)
            except ValueError as error:
                self._error(spec, str(error), "", "endpoint")
        return link if endpoint == link.endpoint else link.model_copy(update={"endpoint": endpoint})

    def _inherits_foreign_endpoint(self, spec: ElementSpec) -> bool:
        """Return whether it has only the station's endpoint, and that is meant for another protocol."""
        if (own := self._entries[spec.id].get("link")) and own.get("endpoint"):
            return False
        meant_for = "stub" if is_for_stub(spec.link.endpoint) else "grpc"
        return meant_for != spec.link.protocol and meant_for in (self._protocol_of_station, *self._protocols)

    def _check_listener(self, spec: ElementSpec, link: LinkSettings) -> None:
        name, side = self._listeners.setdefault(link.endpoint, (spec.id, link.grpc_listener))
        if link.grpc_address.port and side is not link.grpc_listener:
            message = f'both sides would listen on {link.endpoint}: for "{name}" it is the {side}'
            hint = "Give both links the same listens, or each its own endpoint."
            self._error(spec, message, hint, "listens", "endpoint")

    def _complete_rasta(self, spec: ElementSpec, own_id: int) -> LinkSettings:
        filled = {"rasta_id": own_id, "tls": self._tls(spec.link), **self._channels(spec)}
        link = _with_profile(spec.link).model_copy(update=filled)
        self._check_ids(spec, link)
        self._check_addresses(spec, link)
        self._check_sockets(spec, link)
        try:
            link.rasta_settings()
        except SettingError as error:
            # The value may be a default. The place is then that of a key which does not fit it.
            key = error.name
            self._error(
                spec, str(error), "", key, SYNONYMS.get(key, "n_sendmax"), "t_max", "timeout", "profile"
            )
        return link

    def _tls(self, link: LinkSettings) -> TlsSettings | None:
        if link.transport != "tls":
            return None
        tls = (link.tls or TlsSettings()).starting_at(self._station.folder or Path())
        note_input(*tls.files)
        return tls

    def _free_id(self, spec: ElementSpec) -> int:
        """Return the next free id that makes the PDI primary the client, which is the lower id."""
        start = spec.link.interlocking_rasta_id
        step = -1 if spec.primary_side is Side.ELEMENT else 1
        ids = self._free_ids.setdefault((start, step), count(start + step, step))
        found = next(rasta_id for rasta_id in ids if rasta_id not in self._taken)
        self._taken.add(found)
        if not 0 <= found <= WORD:
            self._error(spec, f'no RaSTA id is left for "{spec.id}"', "Give its link a rasta_id.")
        return found

    def _channels(self, spec: ElementSpec) -> dict[str, Any]:
        given = {key: getattr(spec.link, key) for key in _DEFAULT_PORTS}
        listed = next((len(addresses) for addresses in given.values() if addresses), 2)
        channels = spec.link.channels or listed
        filled: dict[str, Any] = {"channels": channels}
        for key, ports in _DEFAULT_PORTS.items():
            if given[key] and len(given[key]) != channels:
                message = f"{key} lists {len(given[key])}, but the number of channels is {channels}"
                self._error(spec, message, "Give each side one address for each channel.", key)
                given[key] = None
            filled[key] = given[key] or tuple(Address(LOOPBACK, port) for port in ports[:channels])
        return filled

    def _check_ids(self, spec: ElementSpec, link: LinkSettings) -> None:
        self._id_holders.setdefault((link.rasta_id, link.interlocking_rasta_id), []).append(spec.id)
        if link.rasta_id == link.interlocking_rasta_id:
            hint = "Give the end that connects the lower one."
            self._error(spec, f"both ends have the RaSTA id {link.rasta_id}", hint, "rasta_id")

    def shared_connections(self) -> list[tuple[str, ...]]:
        """Return the ids of the elements on each connection that has several."""
        return [tuple(names) for names in self._id_holders.values() if len(names) > 1]

    def check_sharing(self, specs: list[ElementSpec]) -> None:
        first, way_out = specs[0], "Give each element's link a rasta_id of its own."
        if len(specs) > MOST_ON_A_CONNECTION:
            limit = f"the limit is {MOST_ON_A_CONNECTION} elements on one connection"
            message = f"{limit}, and {len(specs):,} have the RaSTA id {first.link.rasta_id}"
            self._error(specs[-1], message, "Spread them over several ids.", "rasta_id")
            return
        for spec in specs[1:]:
            used = f'the RaSTA id {spec.link.rasta_id} is already used by "{first.id}"'
            differing = [key for key, value in spec.link if value != getattr(first.link, key)]
            if 3 in (first.baseline, spec.baseline):
                why = "Baseline 3 cannot share a connection, since it ends that to close the PDI."
                self._error(spec, used, f"{why} {way_out}", "rasta_id")
            elif not (first.is_field_element and spec.is_field_element):
                self._error(spec, used, f"Only field elements can share a connection. {way_out}", "rasta_id")
            elif differing:
                key = differing[0]
                message = f'"{spec.id}" shares the connection of "{first.id}", but has another {key}'
                hint = f"Give both links the same {key}, or each a rasta_id of its own."
                self._error(spec, message, hint, key, "rasta_id")

    def _check_addresses(self, spec: ElementSpec, link: LinkSettings) -> None:
        channels = link.channel_ends()
        if any(ends.element.is_ipv6 != ends.interlocking.is_ipv6 for ends in channels):
            message = "one end of a channel has an IPv4 address, and the other IPv6"
            self._error(spec, message, "Give both sides addresses of one kind.", *_DEFAULT_PORTS)
        for side in BOTH_SIDES:
            key, addresses = f"{side}_addresses", [ends.of(side) for ends in channels if ends.of(side).port]
            for address in addresses:
                if addresses.count(address) > 1:
                    self._error(spec, f"both channels use {address}", "Give each its own port.", key)
                elif self._address_holders.setdefault((link.ip_protocol, address), side) is not side:
                    self._error(spec, f"both sides use {address}", "Give each its own port.", *_DEFAULT_PORTS)

    def _check_sockets(self, spec: ElementSpec, link: LinkSettings) -> None:
        listeners = BOTH_SIDES if link.transport == "udp" else [link.rasta_client.partner]
        for address in (ends.of(side) for ends in link.channel_ends() for side in listeners):
            name, first = self._socket_holders.setdefault((link.ip_protocol, address), (spec.id, link))
            differing = [key for key in SOCKET_KEYS if getattr(link, key) != getattr(first, key)]
            if address.port and differing:
                key = differing[0]
                message = f'"{spec.id}" shares {address} with "{name}", but has another link.{key}'
                self._error(spec, message, f"Give both links the same {key}, or each its own addresses.", key)
                return

    def _error(self, spec: ElementSpec, message: str, hint: str, *keys: str) -> None:
        """Report at the first of the keys that the element or station gives; once, though many inherit it."""
        links = [link for owner in (self._entries[spec.id], self._station) if (link := owner.get("link"))]
        place = next((entry for key in keys for link in links if (entry := link.get(key))), links[0])
        self._report(place, message, hint)

    def _report(self, place: YamlNode, message: str, hint: str) -> None:
        if (place.place, message) not in self._reported:
            self._reported.add((place.place, message))
            place.error(message, hint)
