"""F_SMI_EfeS_SR of Baseline 3: a field element's data update (Eu.Doc.20; E4, E14, E15).

No row reads or sends a parameter: checksums and data travel beside the machine.

- From the EST: Data_Update_After_Booting, _After_Operational, _In_Initialising and Data_Update_Stop.
- To the EST: Data_Update_Finished and Data_Installation_Complete.
- To the MDM: Validate_Data and Ready_For_Update_Of_Data.
- From the MDM: Data_Up_To_Date, Data_Not_Up_To_Date, Data and Transmission_Complete. Only the first
  Data of a transfer has a row.
- From the element: Data_Valid or Data_Invalid in CHECKING_DATA, and Data_Installation_Successfully in
  INSTALLING_DATA. No signal asks for them: the owner starts the work when the state is reached.

Configuration: Con_t_Ini_Def_Delay, Con_t_Ini_Step, Con_t_Ini_Max, Con_tmax_Response_MDM and
Con_tmax_DataTransmission. The machine keeps Mem_t_Ini_Delay. Con_tmax_DataInstallation has no row: the
owner watches it and reports the diagnostic (E15).
"""

from efes_protocol.signals import Signal
from efes_protocol.statechart import (
    Chart,
    Composite,
    Variable,
    after,
    assign,
    branch,
    initial,
    send,
    transition,
)
from efes_protocol.terms import (
    CON_T_INI_DEF_DELAY,
    CON_T_INI_MAX,
    CON_T_INI_STEP,
    CON_TMAX_DATA_TRANSMISSION,
    CON_TMAX_RESPONSE_MDM,
)

_DELAY = Variable("Mem_t_Ini_Delay")

_STATES = (
    "Initial0",
    "IDLE",
    "Junction0",
    Composite(
        "DATA_UPDATE",
        "Initial1",
        "DELAY_TIME_EXPIRING",
        "CHECKING_UP_TO_DATENESS",
        Composite("DATA_TRANSMISSION", "Initial2", "WAITING_FOR_DATA", "RECEIVING_DATA", "CHECKING_DATA"),
        "INSTALLING_DATA",
        "Final0",
        "Final1",
    ),
)

_ROWS = (
    initial("Eu.Gen.3863", "Initial0", "IDLE", assign(_DELAY.name, 0)),
    # IDLE
    transition(
        "Eu.Gen.3859", "IDLE", Signal.DATA_UPDATE_AFTER_BOOTING, "DATA_UPDATE", assign(_DELAY.name, 0)
    ),
    transition(
        "Eu.Gen.3860",
        "IDLE",
        Signal.DATA_UPDATE_AFTER_OPERATIONAL,
        "DATA_UPDATE",
        assign(_DELAY.name, CON_T_INI_DEF_DELAY),
    ),
    transition("Eu.Gen.3861", "IDLE", Signal.DATA_UPDATE_IN_INITIALISING, "Junction0"),
    # The back-off. The guards overlap, so their order matters, and 3865 may overshoot the maximum (E14).
    branch(
        "Eu.Gen.3866", "Junction0", _DELAY >= CON_T_INI_MAX, "DATA_UPDATE", assign(_DELAY.name, CON_T_INI_MAX)
    ),
    branch(
        "Eu.Gen.3865",
        "Junction0",
        (CON_T_INI_STEP <= _DELAY) & (_DELAY < CON_T_INI_MAX),
        "DATA_UPDATE",
        assign(_DELAY.name, _DELAY + CON_T_INI_STEP),
    ),
    branch(
        "Eu.Gen.3867",
        "Junction0",
        _DELAY.equals(0) | _DELAY.equals(CON_T_INI_DEF_DELAY),
        "DATA_UPDATE",
        assign(_DELAY.name, CON_T_INI_STEP),
    ),
    # Checking whether the data is up to date
    initial("Eu.Gen.3854", "Initial1", "DELAY_TIME_EXPIRING"),
    transition(
        "Eu.Gen.3850",
        "DELAY_TIME_EXPIRING",
        after(_DELAY),
        "CHECKING_UP_TO_DATENESS",
        send(Signal.VALIDATE_DATA),
    ),
    transition(
        "Eu.Gen.3835",
        "CHECKING_UP_TO_DATENESS",
        after(CON_TMAX_RESPONSE_MDM),
        "Final0",
        send(Signal.DATA_UPDATE_FINISHED),
    ),
    transition(
        "Eu.Gen.3836",
        "CHECKING_UP_TO_DATENESS",
        Signal.DATA_UP_TO_DATE,
        "Final0",
        send(Signal.DATA_UPDATE_FINISHED),
    ),
    transition(
        "Eu.Gen.3837",
        "CHECKING_UP_TO_DATENESS",
        Signal.DATA_NOT_UP_TO_DATE,
        "DATA_TRANSMISSION",
        send(Signal.READY_FOR_UPDATE_OF_DATA),
    ),
    # DATA_TRANSMISSION
    initial("Eu.Gen.3844", "Initial2", "WAITING_FOR_DATA"),
    transition("Eu.Gen.3848", "WAITING_FOR_DATA", Signal.DATA, "RECEIVING_DATA"),
    transition("Eu.Gen.3846", "RECEIVING_DATA", Signal.TRANSMISSION_COMPLETE, "CHECKING_DATA"),
    transition("Eu.Gen.3841", "CHECKING_DATA", Signal.DATA_VALID, "INSTALLING_DATA"),
    transition("Eu.Gen.3842", "CHECKING_DATA", Signal.DATA_INVALID, "Junction0"),
    transition("Eu.Gen.3839", "DATA_TRANSMISSION", after(CON_TMAX_DATA_TRANSMISSION), "Junction0"),
    # The end of an update
    transition(
        "Eu.Gen.3856",
        "INSTALLING_DATA",
        Signal.DATA_INSTALLATION_SUCCESSFULLY,
        "Final1",
        send(Signal.DATA_INSTALLATION_COMPLETE),
    ),
    transition("Eu.Gen.3833", "DATA_UPDATE", None, "IDLE"),
    transition("Eu.Gen.3857", "DATA_UPDATE", Signal.DATA_UPDATE_STOP, "IDLE"),
)

CHART = Chart("F_SMI_EfeS_SR", baseline=3, states=_STATES, rows=_ROWS)
