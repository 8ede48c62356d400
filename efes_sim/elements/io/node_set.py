"""The data points that the EULYNX node set defines for a generic IO unit."""

from collections.abc import Iterator

from efes_sim.elements.io.settings import IoSettings
from efes_sim.elements.sdi import (
    Enumeration,
    Members,
    NodeName,
    NodeSetEntry,
    NodeSetKind,
    Owner,
    Reader,
    SdiPoint,
    enumeration,
)

_INPUT = enumeration("LogicalInputValue", 3065, "Unknown SwitchedOff SwitchedOn Disturbed")
_OUTPUT = enumeration("LogicalOutputValue", 3068, "Unkown SwitchedOff SwitchedOn Flashing")
_DISTURBANCE = enumeration(
    "OutputDisturbanceStatus", 3087, "Unknown NotPhysicallyDisturbed PhysicallyDisturbed"
)
_CHANNEL_TYPES = {
    ("input", "single"): NodeName("LogicalInputChannelSingleChannelType", 1190),
    ("input", "pair"): NodeName("LogicalInputChannelTwoChannelsType", 1189),
    ("output", "single"): NodeName("LogicalOutputChannelSingleChannelType", 1191),
    ("output", "pair"): NodeName("LogicalOutputChannelTwoChannelsType", 1192),
}


def _of_io(settings: IoSettings, baseline: int, owner: Owner) -> Iterator[SdiPoint]:
    # The channels of two systems may have the same name.
    prefix = f"{owner.name} " if owner.role == "component" else ""
    settings = settings.for_system(owner.name)
    levels = {"off": "SwitchedOff", "on": "SwitchedOn"}
    for index, (name, input_settings) in enumerate(settings.inputs.items()):
        channel = _channel("input", prefix, name, input_settings.Con_Channel_Type)
        read = _listed("inputs", index, _INPUT, **levels, disturbed="Disturbed")
        yield channel.value("LogicalInputValue", 6719, _INPUT, read)
    for index, (name, output_settings) in enumerate(settings.outputs.items()):
        channel = _channel("output", prefix, name, output_settings.Con_Channel_Type)
        read = _listed("outputs", index, _OUTPUT, **levels, flashing="Flashing")
        yield channel.value("LogicalOutputValueCommanded", 6720, _OUTPUT, read)
        names = {"not_disturbed": "NotPhysicallyDisturbed", "disturbed": "PhysicallyDisturbed"}
        read = _listed("output_states", index, _DISTURBANCE, **names)
        yield channel.value("OutputStatus", 6758, _DISTURBANCE, read)


def _channel(direction: str, prefix: str, name: str, channel_type: str) -> Members:
    lines = "single" if channel_type == "single" else "pair"
    return Members(Owner("component", prefix + name, *_CHANNEL_TYPES[direction, lines]), name)


def _listed(variable: str, index: int, values_as: Enumeration, **names: str) -> Reader:
    return lambda values: names[values[variable][index]] if variable in values else values_as.names[0]


GENERIC_IO = NodeSetEntry(
    NodeSetKind(
        element_type=NodeName("GenericIOType", 1073),
        pdi_type=NodeName("SCI_IO_PDI_Type", 1164),
        product_group=NodeName("InputOutputProductGroupSet", 5123),
        equipment_set=NodeName("GenericIOEquipmentSet", 5113),
    ),
    _of_io,
)
