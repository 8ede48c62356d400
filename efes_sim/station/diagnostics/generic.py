"""The data points of every field element: Eu.Gen.127 to 146, and the node set's own few.

Baseline 3 gives names but no values. Which node answers to which name, and to which state, is inferred.
"""

from collections.abc import Iterator

from efes_sim.elements.sdi import (
    CRITICAL_FAILURES,
    NON_CRITICAL_FAILURES,
    Enumeration,
    Members,
    Owner,
    Reader,
    Scalar,
    SdiPoint,
    Values,
    constant,
    enumeration,
    translated,
)
from efes_sim.elements.settings import Nameplate
from efes_sim.station.config import ElementSpec
from efes_sim.station.diagnostics.display import is_port_down
from efes_sim.station.storage.items import FIRST_VERSION, ITEMS

_BASIC_DATA = enumeration("BasicDataReadable", 3069, "Unknown NotReadable Incomplete FormallyCorrect")
_OPERATION = enumeration(
    "FieldElementOperationStatus",
    3072,
    "Unknown Booting InitialisingWaitingForPdiOrMaintenance InitialisingWaitingForPdi "
    "InitialisingWaitingForDataUpdate InitialisingWaitingForNoMainteananceTimout Operational FallbackMode",
)
_TECHNICAL = enumeration("StatusTechnical", 3002, "Unknown Ok Warning FailureNonCritical FailureCritical")
_PDI = enumeration(
    "PdiConnectionStatus",
    3073,
    "UnKnown NotReadyForPdi ReadyForPdi ActiveEstablishing ActiveEstablishingVersionUnequal "
    "ActiveEstablished Suspended",
)
_SCP = enumeration(
    "ScpConnectionStatus",
    3003,
    "UnKnown NotAvailableNotConnected AvailableNotConnected Connected NotConnectedDisturbed",
)
_CHANNEL = enumeration(
    "TransportChannelRastaStatus",
    3077,
    "Unknown NotAvailableNotConnected AvailableNotConnected Connected NotConnectedDisturbed",
)
_PDI_ERROR = enumeration(
    "PdiError",
    3006,
    "Unknown IncompleteActivation1 IncompleteActivation2 ImproperMessageSequence "
    "MessageAtImproperInstantCase1 MessageAtImproperInstantCase2 DeviatingMessageType DeviatingProtocolType "
    "MessageLength UnknownSenderOrReceiver ImproperValue LocallyImproperValue ImproperCombinationOfValues",
)
_DATA_STATUS = enumeration("DataStatus", None, "Unknown UpToDate NotUpToDate")
_DOWNLOAD = enumeration("DownloadStatus", None, "Idle Waiting Transferring Checking Installing")

_EQUIPMENT = Owner("equipment", "Equipment", "EquipmentType", 1003)
_SCP_OBJECT = Owner("scp", "SCP", "SCP_Type", 1250)
_ERROR_COUNTERS = {"EC_address": 9942, "EC_CS": 9943, "EC_safety": 9944, "EC_SN": 9945, "EC_type": 9946}

# The versions of Eu.Doc.20 that the simulator follows.
_REVISIONS = {3: "3.0 (0.A)", 4: "4.0 (3.A)"}
_NO_IDENTIFICATION = "_" * 20
# Project-defined codes for ManufacturerSpecificMessage.
_MESSAGE_CODES = {"boot_overdue": 1, "installation_overdue": 2}
# The values of `est` without power. It is None before the element has started.
_UNPOWERED = (None, "NO_OPERATING_VOLTAGE")

_OPERATION_BY_STATE = {
    "BOOTING": "Booting",
    "WAITING_FOR_PDI_OR_MAINTENANCE": "InitialisingWaitingForPdiOrMaintenance",
    "WAITING_FOR_PDI": "InitialisingWaitingForPdi",
    "WAITING_FOR_DATA_UPDATE": "InitialisingWaitingForDataUpdate",
    "WAITING_FOR_NO_MAINTENANCE_TIMEOUT": "InitialisingWaitingForNoMainteananceTimout",
    "OPERATIONAL": "Operational",
    "FALLBACK_MODE": "FallbackMode",
}
_PDI_BY_STATE = {
    **dict.fromkeys(("CLOSED_READY", "READY_FOR_PDI", "READY_FOR_PDI_NO_SCP"), "ReadyForPdi"),
    **dict.fromkeys(
        ("READY_FOR_VERSION_CHECK", "READY_FOR_INITIALISATION", "SENDING_STATUS"), "ActiveEstablishing"
    ),
    "VERSION_UNEQUAL": "ActiveEstablishingVersionUnequal",
    "ESTABLISHED": "ActiveEstablished",
    "SUSPENDED": "Suspended",
}
_DOWNLOAD_BY_STATE = {
    **dict.fromkeys(
        (
            "CHECKING_UP_TO_DATENESS",
            "WAITING_FOR_DATA",
            "ESTABLISH_SMI_CONNECTION",
            "MDM_INTERACTION_FOR_ITEM_i",
        ),
        "Waiting",
    ),
    **dict.fromkeys(("RECEIVING_DATA", "PRELOADING"), "Transferring"),
    "CHECKING_DATA": "Checking",
    **dict.fromkeys(("INSTALLING_DATA", "ACTIVATING"), "Installing"),
}
_pdi_error = translated(
    "pdi_error",
    _PDI_ERROR,
    sequence="ImproperMessageSequence",
    message_type="DeviatingMessageType",
    protocol_type="DeviatingProtocolType",
    length="MessageLength",
    identifier="UnknownSenderOrReceiver",
    value="ImproperValue",
    local_value="LocallyImproperValue",
    combination="ImproperCombinationOfValues",
)


def _basic_data(values: Values) -> str:
    if values.get("est") in (*_UNPOWERED, "BOOTING"):
        return "Unknown"
    names = {"valid": "FormallyCorrect", "incomplete": "Incomplete", "unreadable": "NotReadable"}
    return names[values.get("basic_data", "valid")]


def _operation(values: Values) -> str:
    state = values.get("est", "")
    if state == "INITIALISING":
        # Baseline 3 has no substates, but its SMI tells the same.
        is_updating = values.get("smi", "IDLE") != "IDLE"
        state = values.get("est_substate", "WAITING_FOR_DATA_UPDATE" if is_updating else "WAITING_FOR_PDI")
    return _OPERATION_BY_STATE.get(state, "Unknown")


def _is_channel_lost(values: Values, number: int) -> bool:
    """Return whether the channel's cable is unplugged, or RaSTA has found that nothing arrives on it."""
    return "down" in (values.get(f"eth{number}"), values.get(f"channel{number}"))


def _scp(values: Values, baseline: int) -> str:
    if values.get("scp") == "connected":
        return "Connected"
    if _is_channel_lost(values, 1) and _is_channel_lost(values, 2):
        return "NotConnectedDisturbed"
    if baseline == 3:
        accepts = values.get("pdi") == "CLOSED_READY"
    else:
        accepts = values.get("est") not in (*_UNPOWERED, "BOOTING")
    return "AvailableNotConnected" if accepts else "NotAvailableNotConnected"


def _is_failure(values: Values) -> bool:
    """Return whether there is a failure that none of the points Eu.Gen.127 to 146 shows (Eu.Gen.134)."""
    if values.get("est") in _UNPOWERED:
        return False
    if values.get(CRITICAL_FAILURES) or values.get(NON_CRITICAL_FAILURES):
        return True
    return bool(values["est"] == "FALLBACK_MODE" and values.get("basic_data", "valid") == "valid")


def _messages(values: Values) -> list[int]:
    return [code for variable, code in _MESSAGE_CODES.items() if values.get(variable)]


def _lacks_a_path(values: Values) -> bool:
    """Return whether a cable is out, or a connection runs on one channel. A dead partner is neither."""
    is_connected = values.get("scp") == "connected"
    lost = [_is_channel_lost(values, number) for number in (1, 2)]
    return is_port_down(values, 1) or is_port_down(values, 2) or (is_connected and lost.count(True) == 1)


def _technical(values: Values) -> str:
    if values.get("est") in _UNPOWERED:
        return "Unknown"
    if values["est"] == "FALLBACK_MODE" or values.get(CRITICAL_FAILURES):
        return "FailureCritical"
    if values.get(NON_CRITICAL_FAILURES) or _lacks_a_path(values):
        return "FailureNonCritical"
    return "Warning" if values.get("overheated") or _messages(values) else "Ok"


def _data_status(item: str) -> Reader:
    return translated(f"{item}.status", _DATA_STATUS, up_to_date="UpToDate", not_up_to_date="NotUpToDate")


def generic_points(spec: ElementSpec, element: Owner, pdi: Owner) -> Iterator[SdiPoint]:
    nameplate: Nameplate = spec.settings.nameplate or Nameplate()
    first_identification = spec.basic_data.identification if spec.basic_data else None

    def software(values: Values) -> str:
        loaded = values.get("firmware.version", FIRST_VERSION)
        return nameplate.software_revision if loaded == FIRST_VERSION else str(loaded)

    def identification(values: Values) -> str:
        from_basic_data = values.get("basic_identification", first_identification)
        return str(values.get("configured_identification") or from_basic_data or _NO_IDENTIFICATION)

    def point(
        requirement: str,
        name: str,
        value_type: Scalar | Enumeration,
        read: Reader,
        owner: Owner = element,
        node: tuple[str, int] | None = None,
    ) -> SdiPoint:
        browse_name, node_id = node or (name, None)
        is_property = value_type == "String"
        return SdiPoint(name, value_type, read, owner, browse_name, node_id, is_property, requirement)

    def of_nameplate(
        requirement: str, name: str, read: Reader, node_id: int, browse_name: str = ""
    ) -> SdiPoint:
        return point(requirement, name, "String", read, _EQUIPMENT, (browse_name or name, node_id))

    safety_data, other_data = ITEMS[3]
    yield from (
        point("Eu.Gen.127", "BaseDataReadable", _BASIC_DATA, _basic_data, node=("BasicDataReadable", 9844)),
        point("Eu.Gen.128", "DataStatus_PR_ID1", _DATA_STATUS, _data_status(safety_data)),
        point("Eu.Gen.129", "DataStatus_PR_ID2", _DATA_STATUS, _data_status(other_data)),
        point(
            "Eu.Gen.130",
            "DeviceRevision",
            "String",
            lambda values: f"{nameplate.hardware_revision}/{software(values)}",
            _EQUIPMENT,
        ),
        of_nameplate("Eu.Gen.131", "HardwareRevision", constant(nameplate.hardware_revision), 6234),
        # The node set's SubsystemIdentification is the technical identifier, not the functional location.
        point("Eu.Gen.132", "Identification", "String", identification),
        point(
            "Eu.Gen.133",
            "InterfaceRevision",
            "String",
            constant(_REVISIONS[spec.baseline]),
            node=("FieldElementSpecificationRevision", 9843),
        ),
        point("Eu.Gen.134", "IsFailure", "Boolean", _is_failure),
        point(
            "Eu.Gen.135",
            "IsTemperatureTooHigh",
            "Boolean",
            lambda values: values.get("overheated", False),
            _EQUIPMENT,
        ),
        of_nameplate("Eu.Gen.136", "Manufacturer", constant(nameplate.manufacturer), 6226),
        point(
            "Eu.Gen.137",
            "ManufacturerSpecificMessage",
            "UInt16[]",
            _messages,
            node=("StatusTechnicalManufacturerSpecificMessage", 6039),
        ),
        point(
            "Eu.Gen.138",
            "MDM_InteractionStatus_Download",
            _DOWNLOAD,
            lambda values: _DOWNLOAD_BY_STATE.get(values.get("smi", ""), "Idle"),
        ),
        of_nameplate(
            "Eu.Gen.139", "Model", constant(nameplate.model or spec.kind.kind), 6227, "ManufacturerModel"
        ),
        point("Eu.Gen.140", "OpStatus", _OPERATION, _operation, node=("OperationStatus", 9847)),
        # The node set has this only as a field of an event.
        point("Eu.Gen.141", "PDIError", _PDI_ERROR, _pdi_error, pdi),
        point(
            "Eu.Gen.142",
            "PDIStatus",
            _PDI,
            lambda values: _PDI_BY_STATE.get(values.get("pdi", ""), "NotReadyForPdi"),
            pdi,
            ("Connectionstatus", 9858),
        ),
        point("Eu.Gen.143", "RevisionCounter", "Int32", lambda values: values.get("revision", 0)),
        point(
            "Eu.Gen.144",
            "SafeCommunicationProtocolConnectionStatus",
            _SCP,
            lambda values: _scp(values, spec.baseline),
            _SCP_OBJECT,
            ("ScpConnectionStatus", 9949),
        ),
        of_nameplate("Eu.Gen.145", "SerialNumber", constant(nameplate.serial_number or spec.id), 6001),
        of_nameplate("Eu.Gen.146", "SoftwareRevision", software, 6244),
    )
    yield from _node_set_points(spec, element, pdi)


def _node_set_points(spec: ElementSpec, element: Owner, pdi: Owner) -> Iterator[SdiPoint]:
    name = "SubsystemIdentification"
    yield SdiPoint(name, "String", constant(spec.technical_id), element, name, 6343, is_property=True)
    yield SdiPoint("StatusTechnical", _TECHNICAL, _technical, element, "StatusTechnical", 6038)
    version = constant(str(spec.settings.pdi_version))
    yield SdiPoint("PDIVersion", "String", version, pdi, "Version", 9689, is_property=True)
    if spec.maintenance:
        name = "IsTimeSynchronised"
        yield SdiPoint(
            name, "Boolean", lambda values: values.get("time_synchronised", False), element, name, 6556
        )
    if spec.link.is_rasta:
        yield from (_error_counter(name, node_id) for name, node_id in _ERROR_COUNTERS.items())
        own_id = constant(str(spec.link.rasta_id))
        yield SdiPoint("RastaId", "String", own_id, _SCP_OBJECT, "RastaId", 9948, is_property=True)
        yield from (_channel_status(spec, number) for number in range(1, len(spec.link.channel_ends()) + 1))


def _channel_status(spec: ElementSpec, number: int) -> SdiPoint:
    def read(values: Values) -> str:
        if values.get("est") in _UNPOWERED:
            return "NotAvailableNotConnected"
        if is_port_down(values, number) or _is_channel_lost(values, number):
            return "NotConnectedDisturbed"
        return _scp(values, spec.baseline)

    name = f"TransportChannel{number}"
    owner = Owner("component", name, "TransportChannelRastaType", 1247, parent=_SCP_OBJECT.name)
    return Members(owner, name).value("Status", 9938, _CHANNEL, read)


def _error_counter(name: str, node_id: int) -> SdiPoint:
    return SdiPoint(name, "Int32", lambda values: values.get(name, 0), _SCP_OBJECT, name, node_id)
