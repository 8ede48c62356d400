"""The one table of the SMI's names on OPC UA. The SDI's are in `efes_sim.station.diagnostics`.

The public EULYNX node set has only the SMI's two object types and two state variables. Every other name
here is OURS, lies in our namespace, and may differ from what a real MDM expects.
"""

from typing import NamedTuple

from efes_sim.station.diagnostics import Enumeration
from efes_sim.station.maintenance.smi4 import ACTIVATION_STATES, PRELOAD_STATES

EULYNX_NAMESPACE = "http://twin.eulynx.eu/generic"
OUR_NAMESPACE = "urn:efes-sim:own-names"
PRODUCT_URI = "urn:efes-sim"
SERVER_URI = "urn:efes-sim:server"
CLIENT_URI = "urn:efes-sim:mdm"
OURS = "Defined by efes-sim, not by EULYNX."


class Variable(NamedTuple):
    name: str
    # An enumeration, or OPC UA's name of a type.
    type: str | Enumeration
    # The SMI's variable behind it or, if the MDM writes it, the argument of `write_attributes`.
    source: str
    is_official: bool = False


class Method(NamedTuple):
    name: str
    # Each argument's name and type.
    inputs: tuple[tuple[str, str], ...] = ()
    outputs: tuple[tuple[str, str], ...] = ()


class OfficialNode(NamedTuple):
    """A type in the EULYNX node set."""

    name: str
    number: int


# From the EULYNX generic node set 4.3.1
SMI = "SMI"
SMI_TYPE = OfficialNode("SMI_Type", 1050)
ITEM_TYPE = OfficialNode("ConfigurationItemType", 1052)
IS_IMPLEMENTED_BY = OfficialNode("IsImplementedBy", 4002)
CONNECTS_TO = OfficialNode("ConnectsTo", 4006)
OPERATION_STATUS = "OperationStatus"
PRELOAD_STATE = Variable(
    "PreloadState", Enumeration("PreloadState", 3107, ("na", *PRELOAD_STATES)), "preload", is_official=True
)
ACTIVATION_STATE = Variable(
    "ActivationState",
    Enumeration("ActivationState", 3099, ("na", *ACTIVATION_STATES)),
    "activation",
    is_official=True,
)

# OURS, with the spelling of Eu.Doc.120
OPERATION_STATE = Variable(
    "OperationState",
    Enumeration("OperationState", None, ("NotMaintenance", "Maintenance")),
    "operation_state",
)
INITIALISATIONS = Variable("UpdateIniStateChanged", "UInt32", "initialisations")
CURRENT_VERSION = Variable("CurrentVersion", "String", "version")
PRELOADED_VERSION = Variable("PreloadedVersion", "String", "preloaded_version")
ITEM_ID = Variable("ConfigurationItemId", "String", "version")
IS_SAFETY_RELEVANT = Variable("IsSafetyRelevant", "Boolean", "is_safety_relevant")
CHECKSUM_VALUE = Variable("ChecksumValue", "ByteString", "checksum")

# OURS altogether
SMI_STATE = Variable("State", "String", "smi")
SMI_CONNECTION = Variable("Connection", "String", "smi_connection")
CURRENT_CHECKSUM = Variable("CurrentChecksum", "ByteString", "checksum")
PRELOAD_FILE = "PreloadFile"
REGISTRATIONS_READY = Method("RegistrationsReady")
DISCONNECT = Method("Disconnect")
SAFE_MAINTENANCE = Method("MDMSafeMaintenance")
REQUEST_RESET = Method("MDMRequestReset")
START_ASYNC_PRELOAD = Method("StartAsyncPreload")
MAINTAINING_FINISHED = Method("MaintainingFinished")
ABORT = Method("AbortUpdateProcess")
ACTIVATE = Method("Activate")
DATA_UP_TO_DATE = Method("DataUpToDate")
DATA_NOT_UP_TO_DATE = Method(
    "DataNotUpToDate",
    (
        ("SafetyDataName", "String"),
        ("CSS", "ByteString"),
        ("OtherDataName", "String"),
        ("CSNS", "ByteString"),
    ),
)
DATA = Method("Data", (("Item", "String"), ("Data", "ByteString")))
TRANSMISSION_COMPLETE = Method("TransmissionComplete")

# OPC UA's own FileType. That it carries the preload is our inference.
WRITE_AND_ERASE = 6
_HANDLE = ("FileHandle", "UInt32")
OPEN = Method("Open", (("Mode", "Byte"),), (_HANDLE,))
WRITE = Method("Write", (_HANDLE, ("Data", "ByteString")))
CLOSE = Method("Close", (_HANDLE,))
READ = Method("Read", (_HANDLE, ("Length", "Int32")), (("Data", "ByteString"),))
GET_POSITION = Method("GetPosition", (_HANDLE,), (("Position", "UInt64"),))
SET_POSITION = Method("SetPosition", (_HANDLE, ("Position", "UInt64")))
FILE_METHODS = (OPEN, WRITE, CLOSE, READ, GET_POSITION, SET_POSITION)
FILE_VARIABLES = (
    Variable("Size", "UInt64", "size"),
    Variable("OpenCount", "UInt16", "open_count"),
    Variable("Writable", "Boolean", "writable"),
    Variable("UserWritable", "Boolean", "writable"),
)

# By baseline
SMI_VARIABLES = {
    3: (SMI_STATE, SMI_CONNECTION),
    4: (SMI_STATE, SMI_CONNECTION, OPERATION_STATE, INITIALISATIONS),
}
ITEM_VARIABLES = {
    3: (CURRENT_VERSION, CURRENT_CHECKSUM),
    4: (CURRENT_VERSION, CURRENT_CHECKSUM, PRELOADED_VERSION, PRELOAD_STATE, ACTIVATION_STATE),
}
ITEM_ATTRIBUTES = (ITEM_ID, IS_SAFETY_RELEVANT, CHECKSUM_VALUE)
SMI_METHODS = {
    3: (REGISTRATIONS_READY, DISCONNECT, DATA_UP_TO_DATE, DATA_NOT_UP_TO_DATE, DATA, TRANSMISSION_COMPLETE),
    4: (
        REGISTRATIONS_READY,
        DISCONNECT,
        SAFE_MAINTENANCE,
        REQUEST_RESET,
        START_ASYNC_PRELOAD,
        MAINTAINING_FINISHED,
        ABORT,
    ),
}
