"""All that a partner must configure, as JSON data. `check --json` prints it, and EFES_STATION names it.

Programs parse this, so keys may be added, but none may change. Times are whole microseconds.
docs/real-time.md lists the keys.
"""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic_core import to_jsonable_python

from efes_protocol.scp.grpc.packets import PATH
from efes_protocol.scp.rasta.pdu import VERSION
from efes_sim.base.files import Model
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.station.config.describe import notes_on
from efes_sim.station.config.model import ElementSpec, Station
from efes_sim.station.config.route_data import layout_data, routes_data
from efes_sim.station.config.tls import TlsSettings

FORMAT = 1


def partner_data(station: Station) -> dict[str, Any]:
    """Return the station as a partner needs it, with every default filled in."""
    return {
        "format": FORMAT,
        "interlocking": {
            "id": station.interlocking_id,
            "commands": dict(station.commands),
            "reaction_time": station.reaction_time,
            "release_time": station.release_time,
        },
        "elements": {name: _element(spec) for name, spec in station.elements.items()},
        "routes": routes_data(station, station.railway.routes) if station.railway else [],
        "layout": layout_data(station),
        "opcua": _plain(station.opcua),
    }


def partner_json(station: Station) -> str:
    """Return `partner_data` as ASCII text, with one value on each line."""
    return json.dumps(partner_data(station), indent=2) + "\n"


def _element(spec: ElementSpec) -> dict[str, Any]:
    return {
        "id": spec.id,
        "technical_id": spec.technical_id,
        "type": spec.kind.kind,
        "baseline": spec.baseline,
        "release": spec.release if spec.baseline == 4 else None,
        "protocol_type": spec.codec.interface.byte,
        "pdi_version": spec.settings.pdi_version,
        "expected_pdi_versions": list(spec.expected_versions),
        "css": spec.css.hex(),
        "expected_css": spec.expected_css.hex(),
        "css_used": spec.uses_css,
        "primary": str(spec.primary_side),
        "timers": dict(spec.timers),
        "link": _link(spec),
        "parts": list(spec.parts),
        "status_report": [
            {"sender": sender, "message": name, "message_type": spec.codec.layouts[name].message_type}
            for sender, name in status_messages(spec)
        ],
        "message_types": {name: layout.message_type for name, layout in spec.codec.layouts.items()},
        **spec.kind.partner_settings(spec.id, spec.settings),
        "settings": _plain(spec.settings),
        "literal": sorted(spec.literal),
        "notes": notes_on(spec),
    }


def status_messages(spec: ElementSpec) -> Iterator[tuple[str, str]]:
    """Yield the sender and the name of each message of the element's complete status report."""
    if not spec.is_field_element:
        yield from ((spec.id, name) for name in spec.settings.report_of(Side.ELEMENT))
        return
    for sender in (spec.id, *spec.parts):
        part = spec.type_of(sender)
        names = part.required_status_messages(spec.settings, spec.baseline)
        if names is None:
            unused = part.unused_messages(spec.settings)
            names = [name for name in part.status_messages if name not in unused]
        yield from ((sender, name) for name in names if name in spec.codec.layouts)


def _link(spec: ElementSpec) -> dict[str, Any]:
    link = spec.link
    shared = {
        "heartbeat": link.heartbeat,
        "timeout": link.timeout,
        "retry_pause": link.retry_pause,
        "delay": link.delay,
        "big_endian_types": link.big_endian_types,
    }
    if link.is_stub:
        listener = str(spec.primary_side.partner)
        return {"protocol": link.protocol, "endpoint": link.endpoint, "listens": listener, **shared}
    ids = {
        "rasta_id": link.rasta_id,
        "interlocking_rasta_id": link.interlocking_rasta_id,
        "shared_by": list(spec.on_connection),
    }
    if link.is_grpc:
        where = {"endpoint": link.endpoint, **link.grpc_address._asdict(), "path": PATH}
        return {"protocol": link.protocol, **where, "listens": link.listens, **ids, **shared}
    return {
        "protocol": link.protocol,
        "transport": link.transport,
        "tls": _tls(link.tls) if link.tls else None,
        "profile": link.profile,
        "dscp": link.dscp,
        **ids,
        "client": str(link.rasta_client),
        "listens": str(link.rasta_client.partner),
        "channels": [
            {str(side): ends.of(side)._asdict() for side in BOTH_SIDES} for ends in link.channel_ends()
        ],
        **shared,
        "version": VERSION,
        "check_code": link.check_code,
        "safety_code": link.safety_code,
        "md4_initial": list(link.md4_initial),
        "t_max": link.timeout,
        "t_h": link.heartbeat,
        "t_seq": link.t_seq,
        "n_sendmax": link.n_sendmax,
        "mwa": link.mwa,
        "n_maxpacket": link.n_maxpacket,
        "n_deferqueue": link.n_deferqueue,
        "first_sequence_number": link.first_sequence_number,
    }


def _tls(tls: TlsSettings) -> dict[str, Any]:
    return {
        "version": "1.3",
        "ca": str(tls.ca_file),
        **{f"{side}_certificate": str(tls.certificate_of(side)) for side in BOTH_SIDES},
        **{f"{side}_key": str(tls.key_of(side)) for side in BOTH_SIDES},
        "client_certificate": tls.client_certificate,
        "server_name": tls.server_name,
    }


def _plain(value: object) -> Any:
    """Return settings as JSON data. A model's own dump would write a duration as text."""
    if isinstance(value, Model):
        value = dict(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if value is None or isinstance(value, str | int | float):
        return value
    return to_jsonable_python(value, fallback=str)
