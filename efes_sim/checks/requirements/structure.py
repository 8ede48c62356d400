"""The ports and diagrams of Baseline 3. In Baseline 4 they are not mandatory."""

_CHECKSUM_AND_VERSION = (
    "Con_PDI_Version Con_Checksum_Data PDI_Connection_State Checksum_Data Result PDI_Version"
)
_PRIMARY_DATA = f"cOp1_init Con_Checksum_Data_Used Con_tmax_PDI_Connection {_CHECKSUM_AND_VERSION}"
_SECONDARY_DATA = f"cOp1_init Con_Checksum_Data_Used {_CHECKSUM_AND_VERSION}"
_MESSAGES = (
    "Terminate_SCP_Connection Msg_PDI_Version_Check Msg_Start_Initialisation Msg_Initialisation_Completed"
)
_ERRORS = "Protocol_Error Formal_Telegram_Error Content_Telegram_Error"
_COMMANDS = "Cd_PDI_Version_Check Cd_Initialisation_Request"
_UPDATES = (
    "Data_Update_After_Booting Data_Update_After_Operational Data_Update_In_Initialising "
    "Data_Installation_Complete"
)
_PRIMARY_EVENTS = (
    f"SCP_Connection_Terminated {_MESSAGES} {_ERRORS} SCP_Connection_Established "
    f"Establish_SCP_Connection {_COMMANDS}"
)

# By machine, runs of names with consecutive Eu.Gen numbers, each under its first number.
PORTS = {
    "est": {
        3289: "cOp1_init Con_MDM_Used",
        3292: "EST_EfeS_State",
        3334: f"PDI_Connection_Closed {_UPDATES} Data_Update_Finished Not_Ready_For_PDI_Connection "
        "Power_On_Detected Ready_For_PDI_Connection Data_Update_Stop Power_Off_Detected Reset Booted "
        "SIL_Not_Fulfilled Invalid_Or_Missing_Basic_Data PDI_Connection_Established",
    },
    "pdi_primary": {3642: "SAP_SubS_EIL SAP_SubS_EIL_SCP", 3736: _PRIMARY_DATA, 3802: _PRIMARY_EVENTS},
    "pdi_secondary": {
        3285: "SCI_XX",
        3644: "SAP_SubS_XX SAP_SubS_XX_SCP",
        3648: _SECONDARY_DATA,
        3718: f"SCP_Connection_Terminated PDI_Connection_Established {_MESSAGES} PDI_Connection_Closed "
        f"Not_Ready_For_PDI_Connection Ready_For_PDI_Connection {_ERRORS} SCP_Connection_Established "
        f"Start_Status_Report {_COMMANDS} Status_Report_Completed",
    },
    "smi": {
        3286: "SMI_XX",
        3825: "cOp1_init Con_t_Ini_Def_Delay Con_t_Ini_Step Con_t_Ini_Max Con_tmax_Response_MDM "
        "Con_tmax_DataTransmission",
        3871: f"Data_Valid Data_Invalid Data_Installation_Successfully {_UPDATES} Validate_Data "
        "Ready_For_Update_Of_Data Data_Update_Finished Data_Update_Stop Data_Up_To_Date "
        "Data_Not_Up_To_Date Data Transmission_Complete",
    },
    "adjacent_primary": {3451: "SAP_Sys_XX SAP_Sys_XX_SCP", 3463: _PRIMARY_DATA, 3529: _PRIMARY_EVENTS},
    "adjacent_secondary": {
        3453: "SAP_SubS_EIL SAP_SubS_EIL_SCP",
        3542: _SECONDARY_DATA,
        3600: f"SCP_Connection_Terminated {_MESSAGES} Status_Report_Completed {_ERRORS} "
        f"SCP_Connection_Established Start_Status_Report {_COMMANDS}",
    },
}

# By the reason why nothing checks them.
DIAGRAMS = {
    "A state diagram. The rows that it draws are checked one by one (E1).": {
        3294: "States of the EST",
        3800: "States of the primary",
        3716: "States of the secondary",
        3868: "States of the SMI",
        3527: "States of the adjacent primary",
        3598: "States of the adjacent secondary",
    },
    "A diagram of ports, each of which has its own id.": {
        3333: "Ports of the EST",
        3801: "Ports of the primary",
        3717: "Ports of the secondary",
        3869: "Ports of the SMI",
        3528: "Ports of the adjacent primary",
        3599: "Ports of the adjacent secondary",
    },
    "A diagram of structure, with no behaviour to check.": {
        3941: "Parts of a field element",
        3283: "Wiring of a field element",
        3995: "Technical context of a field element's SCI",
        3997: "Functional context of a field element's SCI",
        3627: "Parts of a field element's protocol stack",
        3630: "Wiring of a field element's protocol stack",
        3942: "Parts of a field element's PDI",
        3641: "Wiring of a field element's PDI",
        3991: "Technical context of an adjacent system's SCI",
        3993: "Functional context of an adjacent system's SCI",
        3458: "Parts of an adjacent system's protocol stack",
        3457: "Wiring of an adjacent system's protocol stack",
        3455: "Parts of an adjacent system's PDI",
        3450: "Wiring of an adjacent system's PDI",
    },
    "A heading above diagrams, with no behaviour to check.": {3460: "The PDI of an adjacent system"},
}
