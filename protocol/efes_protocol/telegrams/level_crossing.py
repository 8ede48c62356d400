"""SCI-LC: the telegrams of a level crossing. Only Cd_Deactivation has a public layout."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Final

from efes_protocol.telegrams.coding import Codec
from efes_protocol.telegrams.fields import Choice, ValueCodes
from efes_protocol.telegrams.layout import Interface, Layout
from efes_protocol.telegrams.overrides import overridden

_OURS = "The message type, layout and value codes are efes-sim's own: EULYNX's are not public."
_BORROWED = "Baseline 3's layout and protocol type are not public; Baseline 4's are used."


def _numbered(name: str, *values: str, optional: bool = False) -> Choice:
    codes = {value: code for code, value in enumerate(values, start=1)}
    return Choice(name, codes, default=values[0] if optional else None)


def _ours(name: str, number: int, *fields: Choice) -> Layout:
    # Far from every public message type, so that nobody takes one of ours for EULYNX's.
    return Layout(name, 0xEF00 + number, fields, note=_OURS)


def _functional_status(*values: str) -> Layout:
    return _ours("Msg_LC_Functional_Status", 0x11, _numbered("status", *values))


_OTHER_STATES = ("activated_unprotected", "activated_protected", "pre_activated", "isolated")
_DEACTIVATION = Layout("Cd_Deactivation", 0x0002)
_OWN_LAYOUTS = (
    _ours("Cd_Activation", 0x01, _numbered("activation", "activate", "pre_activate", optional=True)),
    _ours("Cd_Isolate_LC", 0x02, _numbered("isolation", "enable", "disable")),
    _ours("Cd_Local_Operation_Handover", 0x03, _numbered("handover", "none", "initiated", "established")),
    _functional_status("deactivated_unprotected", *_OTHER_STATES),
    _ours(
        "Msg_LC_Monitoring_Status",
        0x12,
        _numbered("closure_timer", "no_overrun", "overrun", "not_applicable"),
        _numbered("barrier_position", "up", "intermediate", "down", optional=True),
        _numbered("barrier_integrity", "intact", "broken", optional=True),
        _numbered("road_lights", "off", "on", optional=True),
        _numbered("power_supply", "ok", "failed", optional=True),
    ),
    _ours(
        "Msg_LC_Failure_Status",
        0x13,
        _numbered("non_critical_failure", "present", "absent"),
        _numbered("critical_failure", "present", "absent"),
    ),
    _ours("Msg_Detection_Element_Status", 0x14, _numbered("detection", "vacant", "occupied", "failed")),
    _ours("Msg_Obstacle_Detection_Status", 0x15, _numbered("obstacle", "absent", "present")),
    _ours("Msg_Local_Operation_Handover", 0x16, _numbered("handover_request", "allow", "return")),
    _ours("Msg_Local_Request", 0x17, _numbered("request", "activate", "deactivate")),
)

SCI_LC: Final = Interface(
    "lc",
    0x60,
    {3: (replace(_DEACTIVATION, note=_BORROWED), *_OWN_LAYOUTS), 4: (_DEACTIVATION, *_OWN_LAYOUTS)},
    # The states of Release 3's model, which is the latest that we know.
    release4=(_functional_status("deactivating_unprotected", *_OTHER_STATES, "deactivated_idle"),),
)


def recoded_codec(
    interface: Interface,
    baseline: int,
    release: int,
    message_types: Mapping[str, int],
    value_codes: ValueCodes,
) -> Codec:
    """SCI-LC or a variant of it with a user's codes, each named in its layout's note. Raises `ValueError`."""
    by_name = {each.name: each for each in interface.layouts_of(baseline, release)}
    layouts = overridden(by_name, message_types, value_codes)
    noted = [_noted(layout, message_types, value_codes) for layout in layouts.values()]
    return Codec(replace(interface, layouts={baseline: noted}, release4=()), baseline)


def _noted(layout: Layout, message_types: Mapping[str, int], value_codes: ValueCodes) -> Layout:
    given = ["the message type"] if layout.name in message_types else []
    given += [f"{each.name} {value}" for each in layout.fields for value in value_codes.get(each.name, ())]
    if not given:
        return layout
    rest = "The rest is efes-sim's own: EULYNX's is not public." if layout.note == _OURS else layout.note
    return replace(layout, note=f"Overridden by the station file: {', '.join(given)}. {rest}".strip())
