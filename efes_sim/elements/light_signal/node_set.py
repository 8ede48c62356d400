"""The data points that the EULYNX node set defines for a light signal."""

from collections.abc import Iterator

from efes_protocol.telegrams.light_signal import SIGNAL_VECTOR
from efes_sim.elements.light_signal.settings import LightSignalSettings
from efes_sim.elements.sdi import (
    Members,
    NodeName,
    NodeSetEntry,
    NodeSetKind,
    Owner,
    SdiPoint,
    Values,
    enumeration,
)

_LUMINOSITY = enumeration("NightDay", 3038, "Unknown Day Night")


def _of_light_signal(settings: LightSignalSettings, baseline: int, owner: Owner) -> Iterator[SdiPoint]:
    def vector(values: Values) -> str:
        return bytes(values.get(code, 0xFF) for code in SIGNAL_VECTOR).hex()

    own = Members(owner)
    yield own.value("SignalVectorCurrent", 9236, "Byte[]", vector)
    yield own.state("LuminosityCurrent", 6906, _LUMINOSITY, "luminosity", day="Day", night="Night")
    yield own.fixed("IsLuminosityChangeable", 6901, "Boolean", not settings.Luminosity_Set_Unchangeable)


LIGHT_SIGNAL = NodeSetEntry(
    NodeSetKind(
        element_type=NodeName("LightSignalType", 1080),
        pdi_type=NodeName("SCI_LS_PDI_Type", 1163),
        product_group=NodeName("LightSignalProductGroupSet", 5126),
        equipment_set=NodeName("LightSignalEquipmentSet", 5115),
    ),
    _of_light_signal,
)
