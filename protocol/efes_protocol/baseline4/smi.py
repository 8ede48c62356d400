"""F_SMI_EfeS of Baseline 4: a field element's maintenance, one item at a time (Eu.Doc.120; E4, E23 to E30).

Rows with an erratum's id are reconstructed, and Eu.Gen-SMI.122 is left out (E24).

Inputs
- From the EST: EST_Ready_For_Maintenance and Data_Update_Stop.
- From the MDM: Registrations_Ready, SMI_Connection_closed, MDM_Request_Reset, MDM_Safe_Maintenance,
  Start_async_preload, Preload_item_i_started(item), Update_process_aborted and Maintaining_finished.
- From the MDM, with what the owner knows at that moment (E27):
  Preload_item_i_finished(item, checksum_valid), where an item that needs no checksum counts as valid;
  Activating_item_i(item, activation_ready, est_waiting), which are D22 and whether the EST is in
  WAITING_FOR_DATA_UPDATE.
- From the element: Data_installation_item_i_finished(item, reboot_necessary), which is D28 (E28).

Outputs
- To the EST: Data_Update_Finished, MDM_Commanded_Maintenance, MDM_Triggered_Reset and Reboot_Required.
- To the MDM: Start_SMI_Connection, Initialisation_done, Operation_State(state), Preload_State(item, state)
  and Activation_State(item, state). The state "Activating" is the cue to install the item.
- Initialise_All_Items (our name): the owner publishes each item as "ReadyForPreload", and as
  "ReadyForActivation" or "NotYetActivatable" by its D22.
- Installation_Time_Exceeded(item) (our name) asks for the diagnostic of Eu.Gen-SMI.164.
- Data_installation_item_i is only there to be observed (E26).

Configuration: Con_tmax_SMI_Connection, Con_tmax_Response_MDM, Con_tmax_DataTransmission and
Con_tmax_DataInstallation. The machine keeps Update_performed and Current_item (our name).

The owner keeps D22 (E27) and the items' states before the first update (E29), and restarts the machine
when the power goes (E23). Data_Update_Stop ends a running item without a word about it, so the owner
drops the transfer or installation whenever PRELOADING or ACTIVATING is left unfinished.
"""

from efes_protocol.signals import Signal
from efes_protocol.statechart import (
    Chart,
    Composite,
    Parameter,
    Send,
    Variable,
    after,
    assign,
    entry,
    initial,
    internal,
    send,
    transition,
)
from efes_protocol.terms import (
    CON_TMAX_DATA_INSTALLATION,
    CON_TMAX_DATA_TRANSMISSION,
    CON_TMAX_RESPONSE_MDM,
    CON_TMAX_SMI_CONNECTION,
)

_UPDATE_PERFORMED = Variable("Update_performed")
_CURRENT_ITEM = Variable("Current_item")

_ITEM = Parameter("item")
_CHECKSUM_VALID = Parameter("checksum_valid")
_ACTIVATION_READY = Parameter("activation_ready")
_EST_WAITING = Parameter("est_waiting")
_REBOOT_NECESSARY = Parameter("reboot_necessary")

_IS_CURRENT_ITEM = _ITEM.equals(_CURRENT_ITEM)
_REMEMBER_ITEM = assign(_CURRENT_ITEM.name, _ITEM)
_MAINTENANCE = send(Signal.OPERATION_STATE, state="Maintenance")
# The standard never takes the operation state back; the value and its rows are our choice (E29).
_NOT_MAINTENANCE = send(Signal.OPERATION_STATE, state="NotMaintenance")
_END_UPDATE = (_NOT_MAINTENANCE, send(Signal.DATA_UPDATE_FINISHED))


def _preload(state: str) -> Send:
    return send(Signal.PRELOAD_STATE, item=_CURRENT_ITEM, state=state)


def _activation(state: str) -> Send:
    return send(Signal.ACTIVATION_STATE, item=_CURRENT_ITEM, state=state)


_STATES = (
    "Initial0",
    "NO_SMI_CONNECTION",
    "ESTABLISH_SMI_CONNECTION",
    "SMI_CONNECTION_ESTABLISHED",
    Composite(
        "DATA_UPDATE",
        "Initial1",
        "INITIALIZATION",
        "MDM_INTERACTION_FOR_ITEM_i",
        Composite("UPDATE_ITEM_i", "PRELOADING", "ACTIVATING", "Final1"),
        "Final0",
    ),
)

_ROWS = (
    initial(
        "E23.1", "Initial0", "NO_SMI_CONNECTION", assign(_UPDATE_PERFORMED.name, False), _NOT_MAINTENANCE
    ),
    # Connecting
    transition("E23.2", "NO_SMI_CONNECTION", Signal.EST_READY_FOR_MAINTENANCE, "ESTABLISH_SMI_CONNECTION"),
    transition("E23.3", "NO_SMI_CONNECTION", Signal.REGISTRATIONS_READY, "SMI_CONNECTION_ESTABLISHED"),
    entry("Eu.Gen-SMI.159", "ESTABLISH_SMI_CONNECTION", send(Signal.START_SMI_CONNECTION)),
    transition(
        "Eu.Gen-SMI.109",
        "ESTABLISH_SMI_CONNECTION",
        after(CON_TMAX_SMI_CONNECTION),
        "NO_SMI_CONNECTION",
        send(Signal.DATA_UPDATE_FINISHED),
    ),
    transition(
        "Eu.Gen-SMI.110", "ESTABLISH_SMI_CONNECTION", Signal.REGISTRATIONS_READY, "DATA_UPDATE", _MAINTENANCE
    ),
    # SMI_CONNECTION_ESTABLISHED
    transition(
        "Eu.Gen-SMI.123",
        "SMI_CONNECTION_ESTABLISHED",
        Signal.EST_READY_FOR_MAINTENANCE,
        "DATA_UPDATE",
        _MAINTENANCE,
    ),
    transition("Eu.Gen-SMI.124", "SMI_CONNECTION_ESTABLISHED", Signal.START_ASYNC_PRELOAD, "DATA_UPDATE"),
    transition(
        "Eu.Gen-SMI.125", "SMI_CONNECTION_ESTABLISHED", Signal.SMI_CONNECTION_CLOSED, "NO_SMI_CONNECTION"
    ),
    transition(
        "Eu.Gen-SMI.126",
        "SMI_CONNECTION_ESTABLISHED",
        Signal.MDM_SAFE_MAINTENANCE,
        "SMI_CONNECTION_ESTABLISHED",
        send(Signal.MDM_COMMANDED_MAINTENANCE),
    ),
    internal(
        "Eu.Gen-SMI.160",
        "SMI_CONNECTION_ESTABLISHED",
        Signal.MDM_REQUEST_RESET,
        send(Signal.MDM_TRIGGERED_RESET),
    ),
    # DATA_UPDATE
    entry("E26", "DATA_UPDATE", assign(_UPDATE_PERFORMED.name, False)),
    initial("Eu.Gen-SMI.71", "Initial1", "INITIALIZATION"),
    entry("Eu.Gen-SMI.157", "INITIALIZATION", send(Signal.INITIALISE_ALL_ITEMS)),
    transition(
        "Eu.Gen-SMI.73",
        "INITIALIZATION",
        None,
        "MDM_INTERACTION_FOR_ITEM_i",
        send(Signal.INITIALISATION_DONE),
    ),
    transition("Eu.Gen-SMI.67", "DATA_UPDATE", None, "SMI_CONNECTION_ESTABLISHED", *_END_UPDATE),
    transition(
        "Eu.Gen-SMI.68", "DATA_UPDATE", Signal.DATA_UPDATE_STOP, "SMI_CONNECTION_ESTABLISHED", *_END_UPDATE
    ),
    transition("E23.4", "DATA_UPDATE", Signal.SMI_CONNECTION_CLOSED, "NO_SMI_CONNECTION", *_END_UPDATE),
    # Between items. The entry action says only "for all i": the MDM may pick any item.
    entry("Eu.Gen-SMI.76", "MDM_INTERACTION_FOR_ITEM_i"),
    transition("Eu.Gen-SMI.75", "MDM_INTERACTION_FOR_ITEM_i", after(CON_TMAX_RESPONSE_MDM), "Final0"),
    transition(
        "Eu.Gen-SMI.77",
        "MDM_INTERACTION_FOR_ITEM_i",
        Signal.MAINTAINING_FINISHED,
        "Final0",
        send(Signal.DATA_INSTALLATION_ITEM_I),
        guard=_UPDATE_PERFORMED,
    ),
    transition(
        "Eu.Gen-SMI.79",
        "MDM_INTERACTION_FOR_ITEM_i",
        Signal.MAINTAINING_FINISHED,
        "Final0",
        guard=~_UPDATE_PERFORMED,
    ),
    transition(
        "Eu.Gen-SMI.80",
        "MDM_INTERACTION_FOR_ITEM_i",
        Signal.PRELOAD_ITEM_I_STARTED,
        "PRELOADING",
        _REMEMBER_ITEM,
    ),
    transition(
        "Eu.Gen-SMI.81",
        "MDM_INTERACTION_FOR_ITEM_i",
        Signal.ACTIVATING_ITEM_I,
        "ACTIVATING",
        _REMEMBER_ITEM,
        guard=_EST_WAITING & _ACTIVATION_READY,
    ),
    transition("Eu.Gen-SMI.83", "UPDATE_ITEM_i", None, "MDM_INTERACTION_FOR_ITEM_i"),
    # PRELOADING
    entry("Eu.Gen-SMI.96", "PRELOADING", _preload("Preloading")),
    transition(
        "Eu.Gen-SMI.98",
        "PRELOADING",
        Signal.PRELOAD_ITEM_I_FINISHED,
        "Final1",
        _preload("NotYetPreloadable"),
        _activation("ReadyForActivation"),
        guard=_IS_CURRENT_ITEM & _CHECKSUM_VALID,
    ),
    transition(
        "E27",
        "PRELOADING",
        Signal.PRELOAD_ITEM_I_FINISHED,
        "Final1",
        _preload("PreloadingAborted"),
        _activation("NotYetActivatable"),
        guard=_IS_CURRENT_ITEM & ~_CHECKSUM_VALID,
    ),
    transition(
        "Eu.Gen-SMI.95",
        "PRELOADING",
        after(CON_TMAX_DATA_TRANSMISSION),
        "Final1",
        _preload("PreloadingAborted"),
    ),
    transition(
        "Eu.Gen-SMI.99", "PRELOADING", Signal.UPDATE_PROCESS_ABORTED, "Final1", _preload("PreloadingAborted")
    ),
    transition(
        "E23.4a",
        "PRELOADING",
        Signal.SMI_CONNECTION_CLOSED,
        "NO_SMI_CONNECTION",
        _preload("PreloadingAborted"),
        *_END_UPDATE,
    ),
    # ACTIVATING
    entry("Eu.Gen-SMI.86", "ACTIVATING", _activation("Activating")),
    transition(
        "Eu.Gen-SMI.88",
        "ACTIVATING",
        Signal.DATA_INSTALLATION_ITEM_I_FINISHED,
        "Final1",
        _activation("NotYetActivatable"),
        assign(_UPDATE_PERFORMED.name, True),
        guard=_IS_CURRENT_ITEM & ~_REBOOT_NECESSARY,
    ),
    transition(
        "Eu.Gen-SMI.87",
        "ACTIVATING",
        Signal.DATA_INSTALLATION_ITEM_I_FINISHED,
        "SMI_CONNECTION_ESTABLISHED",
        _NOT_MAINTENANCE,
        send(Signal.REBOOT_REQUIRED),
        guard=_IS_CURRENT_ITEM & _REBOOT_NECESSARY,
    ),
    transition(
        "Eu.Gen-SMI.85",
        "ACTIVATING",
        after(CON_TMAX_DATA_INSTALLATION),
        "Final1",
        _activation("ActivationAborted"),
        send(Signal.INSTALLATION_TIME_EXCEEDED, item=_CURRENT_ITEM),
    ),
    transition(
        "Eu.Gen-SMI.89",
        "ACTIVATING",
        Signal.UPDATE_PROCESS_ABORTED,
        "Final1",
        _activation("ActivationAborted"),
    ),
    transition(
        "E23.4b",
        "ACTIVATING",
        Signal.SMI_CONNECTION_CLOSED,
        "NO_SMI_CONNECTION",
        _activation("ActivationAborted"),
        *_END_UPDATE,
    ),
)

CHART = Chart("F_SMI_EfeS", baseline=4, states=_STATES, rows=_ROWS)
