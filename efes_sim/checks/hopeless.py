"""The connections of which no recovery can be demanded, because their station rules it out."""

from collections.abc import Mapping
from typing import Any

from efes_sim.base.sides import Side
from efes_sim.station.config import ElementSpec
from efes_sim.station.connection import Connection
from efes_sim.station.storage.items import SAFETY_DATA, md5
from efes_sim.station.storage.mdm_files import newest_offers


def is_meant_to_stay_down(connection: Connection, values: Mapping[str, Any]) -> bool:
    spec = connection.spec
    is_left_off = values.get("est") == "NO_OPERATING_VOLTAGE" and not spec.settings.powered
    has_bad_data = spec.basic_data is not None and spec.basic_data.verdict(spec.id) != "valid"
    return (
        is_left_off
        or has_bad_data
        or spec.settings.pdi_version not in spec.expected_versions
        or _keeps_another_css(connection, values.get("css", spec.css.hex()))
        or (spec.baseline == 3 and _updates_always_fail(spec))
    )


def _keeps_another_css(connection: Connection, css: str) -> bool:
    """A difference counts only if the station's MDM has no data that ends it."""
    spec, interlocking = connection.spec, connection.ends.get(Side.INTERLOCKING)
    held = interlocking.pdi_machine.variables["Con_Checksum_Data"] if interlocking else spec.expected_css
    if css == held.hex() or not spec.uses_css:
        return False
    maintenance = spec.maintenance
    if maintenance is None or maintenance.mdm.fault != "none":
        return True
    offer = newest_offers(maintenance.files).get(SAFETY_DATA)
    is_loaded = spec.baseline == 3 or maintenance.mdm.task == "load"
    return not (is_loaded and offer and md5(offer.content) == offer.checksum.hex() == held.hex())


def _updates_always_fail(spec: ElementSpec) -> bool:
    """In Baseline 3 such an element tries for ever, and never becomes ready (E15)."""
    if spec.maintenance is None:
        return False
    offers = newest_offers(spec.maintenance.files).values()
    has_bad_file = any(md5(offer.content) != offer.checksum.hex() for offer in offers)
    return has_bad_file or spec.maintenance.mdm.fault not in ("none", "silent")
