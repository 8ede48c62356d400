"""The signals that the machines take and send, named as in the model but without the port prefix."""

from enum import StrEnum


class Signal(StrEnum):
    # Telegrams of both baselines
    CD_PDI_VERSION_CHECK = "Cd_PDI_Version_Check"
    MSG_PDI_VERSION_CHECK = "Msg_PDI_Version_Check"
    CD_INITIALISATION_REQUEST = "Cd_Initialisation_Request"
    MSG_START_INITIALISATION = "Msg_Start_Initialisation"
    MSG_INITIALISATION_COMPLETED = "Msg_Initialisation_Completed"

    # Telegrams of Baseline 4
    CD_CLOSE_PDI = "Cd_Close_PDI"
    CD_RELEASE_PDI_FOR_MAINTENANCE = "Cd_Release_PDI_for_Maintenance"
    MSG_PDI_AVAILABLE = "Msg_PDI_Available"
    MSG_PDI_NOT_AVAILABLE = "Msg_PDI_Not_Available"
    MSG_RESET_PDI = "Msg_Reset_PDI"
    MSG_STATUS_REPORT_COMPLETED = "Msg_Status_Report_Completed"

    # Between a PDI machine and the safe communication protocol
    ESTABLISH_SCP_CONNECTION = "Establish_SCP_Connection"
    TERMINATE_SCP_CONNECTION = "Terminate_SCP_Connection"
    SCP_CONNECTION_ESTABLISHED = "SCP_Connection_Established"
    SCP_CONNECTION_TERMINATED = "SCP_Connection_Terminated"

    # Errors found in received telegrams
    PROTOCOL_ERROR = "Protocol_Error"
    FORMAL_TELEGRAM_ERROR = "Formal_Telegram_Error"
    CONTENT_TELEGRAM_ERROR = "Content_Telegram_Error"

    # Between the PDI secondary and the element's own function
    START_STATUS_REPORT = "Start_Status_Report"
    STATUS_REPORT_COMPLETED = "Status_Report_Completed"

    # Between the Baseline 4 PDI primary and the interlocking's core
    ENABLE_OR_CONNECT_PDI_EFES = "Enable_Or_Connect_PDI_EfeS"
    DISABLE_OR_DISCONNECT_PDI_EFES = "Disable_Or_Disconnect_PDI_EfeS"
    INITIATE_MAINTENANCE = "Initiate_Maintenance"
    RESET_SEVERE_ERROR = "Reset_Severe_Error"
    CON_OTHER_PDI_VERSION_REQUEST = "Con_Other_PDI_Version_Request"
    CON_OTHER_PDI_VERSION_AVAILABLE = "Con_Other_PDI_Version_Available"

    # Between a Baseline 4 adjacent machine and its system. "Completed": the own report has been sent.
    # "Complete": the partner's report has passed the check.
    ESTABLISHING_PDI_CONNECTION = "Establishing_PDI_Connection"
    START_PRIM_STATUS_REPORT = "Start_Prim_Status_Report"
    PRIM_STATUS_REPORT_COMPLETED = "Prim_Status_Report_Completed"
    CHECK_PRIM_STATUS = "Check_Prim_Status"
    PRIM_STATUS_REPORT_COMPLETE = "Prim_Status_Report_Complete"
    START_SEC_STATUS_REPORT = "Start_Sec_Status_Report"
    SEC_STATUS_REPORT_COMPLETED = "Sec_Status_Report_Completed"
    CHECK_SEC_STATUS = "Check_Sec_Status"
    SEC_STATUS_REPORT_COMPLETE = "Sec_Status_Report_Complete"

    # From the element's hardware to the EST
    POWER_ON_DETECTED = "Power_On_Detected"
    POWER_OFF_DETECTED = "Power_Off_Detected"
    RESET = "Reset"
    BOOTED = "Booted"
    SIL_NOT_FULFILLED = "SIL_Not_Fulfilled"
    INVALID_OR_MISSING_BASIC_DATA = "Invalid_Or_Missing_Basic_Data"

    # Between the EST and the PDI secondary
    READY_FOR_PDI_CONNECTION = "Ready_For_PDI_Connection"
    NOT_READY_FOR_PDI_CONNECTION = "Not_Ready_For_PDI_Connection"  # Baseline 3
    NOTREADY_FOR_PDI_CONNECTION = "NotReady_For_PDI_Connection"  # Baseline 4
    PDI_CONNECTION_STARTED = "PDI_Connection_Started"  # Baseline 4
    PDI_CONNECTION_ESTABLISHED = "PDI_Connection_Established"
    PDI_CONNECTION_CLOSED = "PDI_Connection_Closed"
    PDI_RELEASED_FOR_MAINTENANCE = "PDI_Released_For_Maintenance"  # Baseline 4

    # Between the EST and the SMI
    DATA_UPDATE_FINISHED = "Data_Update_Finished"
    DATA_UPDATE_STOP = "Data_Update_Stop"
    DATA_UPDATE_AFTER_BOOTING = "Data_Update_After_Booting"  # Baseline 3
    DATA_UPDATE_AFTER_OPERATIONAL = "Data_Update_After_Operational"  # Baseline 3
    DATA_UPDATE_IN_INITIALISING = "Data_Update_In_Initialising"  # Baseline 3
    DATA_INSTALLATION_COMPLETE = "Data_Installation_Complete"  # Baseline 3
    EST_READY_FOR_MAINTENANCE = "EST_Ready_For_Maintenance"  # Baseline 4
    MDM_COMMANDED_MAINTENANCE = "MDM_Commanded_Maintenance"  # Baseline 4
    MDM_TRIGGERED_RESET = "MDM_Triggered_Reset"  # Baseline 4
    REBOOT_REQUIRED = "Reboot_Required"  # Baseline 4

    # Between the Baseline 3 SMI and the MDM
    VALIDATE_DATA = "Validate_Data"
    DATA_UP_TO_DATE = "Data_Up_To_Date"
    DATA_NOT_UP_TO_DATE = "Data_Not_Up_To_Date"
    READY_FOR_UPDATE_OF_DATA = "Ready_For_Update_Of_Data"
    DATA = "Data"
    TRANSMISSION_COMPLETE = "Transmission_Complete"

    # From the element's data store to the Baseline 3 SMI
    DATA_VALID = "Data_Valid"
    DATA_INVALID = "Data_Invalid"
    DATA_INSTALLATION_SUCCESSFULLY = "Data_Installation_Successfully"

    # From the MDM to the Baseline 4 SMI
    REGISTRATIONS_READY = "Registrations_Ready"
    SMI_CONNECTION_CLOSED = "SMI_Connection_closed"
    MDM_REQUEST_RESET = "MDM_Request_Reset"
    MDM_SAFE_MAINTENANCE = "MDM_Safe_Maintenance"
    START_ASYNC_PRELOAD = "Start_async_preload"
    PRELOAD_ITEM_I_STARTED = "Preload_item_i_started"
    PRELOAD_ITEM_I_FINISHED = "Preload_item_i_finished"
    ACTIVATING_ITEM_I = "Activating_item_i"
    UPDATE_PROCESS_ABORTED = "Update_process_aborted"
    MAINTAINING_FINISHED = "Maintaining_finished"

    # From the Baseline 4 SMI to the MDM
    START_SMI_CONNECTION = "Start_SMI_Connection"
    OPERATION_STATE = "Operation_State"
    PRELOAD_STATE = "Preload_State"
    ACTIVATION_STATE = "Activation_State"
    INITIALISATION_DONE = "Initialisation_done"

    # Between the Baseline 4 SMI and the element's data store
    DATA_INSTALLATION_ITEM_I = "Data_installation_item_i"
    DATA_INSTALLATION_ITEM_I_FINISHED = "Data_installation_item_i_finished"

    # Our own names, for what the Baseline 4 SMI does without a port
    INITIALISE_ALL_ITEMS = "Initialise_All_Items"
    INSTALLATION_TIME_EXCEEDED = "Installation_Time_Exceeded"
