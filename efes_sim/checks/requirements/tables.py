"""The requirements of Eu.Doc.20 and Eu.Doc.120 that are in no table: prose rules, ports and diagrams.

A number stands for Eu.Gen.n, and "SMI.n" for Eu.Gen-SMI.n. Ports and diagrams are mandatory only in
Baseline 3.
"""

_Texts = dict[int | str, str]

_BOTH: _Texts = {
    117: "Booting needs the Basic Data",
    3616: "The display shows the first Ethernet port",
    3617: "The display shows the second Ethernet port",
    3618: "The maintainer can reset the element",
    3619: "The display shows the operation state",
    3892: "The element fits the signalling network of Eu.Doc.100",
    3918: "Basic Data is read from its own carrier",
    3919: "That carrier stays with the slot when a controller is swapped",
    3926: "The least configuration is that of Eu.SAS.1755",
    3927: "A checksum decides whether data is valid",
    3929: "One PDI connection uses one SCP connection",
    3930: "CSS and CSNS are MD5 sums",
    3933: "The MDM keeps separate files for each element",
    3934: "File name of the diagnostic configuration (DC)",
    3935: "File name of the CSNS",
    3936: "File name of the data that is not safety-relevant (NSRD)",
    3937: "File name of the safety-relevant data (SRD)",
    3938: "File names follow one scheme",
    3939: "File name of the CSS",
}

_BASELINE_3: _Texts = {
    120: "Cd_Initialisation_Request asks the element for its status",
    121: "Cd_PDI_Version_Check carries the interlocking's version",
    122: "Msg_Initialisation_Completed ends the status report",
    123: "Msg_PDI_Version_Check gives the version, and on a match the CSS",
    124: "Msg_Start_Initialisation begins the status report",
    127: "SDI: BaseDataReadable",
    128: "SDI: DataStatus_PR_ID1",
    129: "SDI: DataStatus_PR_ID2",
    130: "SDI: DeviceRevision",
    131: "SDI: HardwareRevision",
    132: "SDI: Identification",
    133: "SDI: InterfaceRevision",
    134: "SDI: IsFailure",
    135: "SDI: IsTemperatureTooHigh",
    136: "SDI: Manufacturer",
    137: "SDI: ManufacturerSpecificMessage",
    138: "SDI: MDM_InteractionStatus_Download",
    139: "SDI: Model",
    140: "SDI: OpStatus",
    141: "SDI: PDIError",
    142: "SDI: PDIStatus",
    143: "SDI: RevisionCounter",
    144: "SDI: SafeCommunicationProtocolConnectionStatus",
    145: "SDI: SerialNumber",
    146: "SDI: SoftwareRevision",
    149: "SMI: the MDM sends Data",
    150: "SMI: the MDM answers Data_Not_Up_To_Date",
    151: "SMI: the MDM answers Data_Up_To_Date",
    152: "SMI: Ready_For_Update_Of_Data precedes a transfer",
    153: "SMI: a remote Reset",
    154: "SMI: Transmission_Complete ends a transfer",
    155: "SMI: the element asks with Validate_Data",
    158: "Booting takes at most 120 s",
    159: "An installation beyond 60 s is reported",
    160: "A transfer beyond its limit, 300 s by default, starts again",
    161: "After 10 s without the MDM's answer, the interlocking may connect",
    3273: "Con_t_Ini_Def_Delay, 8 to 20 s, follows a lost connection",
    3274: "Con_t_Ini_Max, 600 to 6000 s, caps the delay; 3600 s by default",
    3275: "Con_t_Ini_Step, 10 to 60 s, lengthens the delay; 30 s by default",
    3276: "The element waits for Mem_t_Ini_Delay before it asks the MDM",
    3353: "The telegrams between an adjacent system and the interlocking",
    3354: "Adjacent: Cd_Initialisation_Request asks the interlocking for its status",
    3355: "Adjacent: Cd_PDI_Version_Check carries the adjacent system's version",
    3356: "Adjacent: Msg_Initialisation_Completed ends the status report",
    3357: "Adjacent: Msg_PDI_Version_Check gives the version, and on a match the CSS",
    3358: "Adjacent: Msg_Start_Initialisation begins the status report",
    3360: "Adjacent: a handshake beyond 20 s is reported, ended and tried again",
    3624: "A handshake beyond 20 s is reported, ended and tried again",
    3894: "VLAN priority of the SCI",
    3895: "VLAN priority of loading",
    3896: "VLAN priority of time synchronisation",
    3897: "VLAN priority of the SDI",
    3898: "Availability class of the SCI's network",
    3899: "Availability class of the network for loading",
    3901: "Availability class of the network for time synchronisation",
    3902: "Availability class of the SDI's network",
    3903: "Redundant SCI channels run in hot standby",
    3905: "SCI rates: 15 kbit/s committed, 30 kbit/s peak",
    3906: "Loading rates: 45 kbit/s committed, 2 Mbit/s peak",
    3907: "SCI network: 50 ms of delay, under 1 % loss",
    3908: "SDI network: 250 ms of delay, under 5 % loss",
    3909: "SDI rates: 30 kbit/s committed, 2 Mbit/s peak",
    3910: "Time synchronisation network: 250 ms of delay, under 5 % loss",
    3911: "Time synchronisation rates: 30 kbit/s committed, 45 kbit/s peak",
    3912: "Loading network: 250 ms of delay, under 5 % loss",
    3940: "File name of the diagnostic system's configuration (DS)",
}

_BASELINE_4: _Texts = {
    3905: "The element copes with the quality of service of Eu.Doc.100",
    4250: "Without an MDM, maintenance lasts 1 to 30 s; 10 s by default",
    "SMI.164": "An installation beyond its limit, 60 s by default, is reported",
    "SMI.165": "A transfer beyond its limit, 300 s by default, starts again",
    "SMI.166": "After 10 s of an idle MDM, the interlocking may connect",
    "SMI.167": "After 20 s without an SMI connection, the interlocking may connect",
    "SMI.175": "Which edition of Eu.Doc.20 is meant",
    "SMI.182": "A preload is compared with its checksum",
    "SMI.183": "A wrong checksum bars activation",
    "SMI.184": "Firmware needs a checksum; other data may have one",
}

SUMMARIES = {3: _BOTH | _BASELINE_3, 4: _BOTH | _BASELINE_4}

_NEVER_APPLIES: _Texts = {
    3892: "A matter of network hardware, which Eu.Doc.100 lays down.",
    3919: "A hardware matter: how the carrier is fixed to the slot.",
    3926: "It only points to a list in Eu.Doc.16, which we do not have.",
}
REASONS: dict[int, _Texts] = {
    3: {
        **_NEVER_APPLIES,
        153: "Baseline 3 puts the remote reset off: no port or row of its SMI takes this flow.",
        **dict.fromkeys((3894, 3895, 3896, 3897), "VLANs belong to the host and its switches."),
        **dict.fromkeys((3898, 3899, 3901, 3902), "A property of the physical network."),
    },
    4: {
        **_NEVER_APPLIES,
        "SMI.175": "A remark on how to read the document.",
    },
}

# The network limits of the SMI and the SDI. Their tests use the SCI, which alone has a simulated link.
ON_OTHER_INTERFACE: _Texts = {
    **dict.fromkeys(
        (3906, 3912),
        "Tested on an SCI link, as the profile smi_loading, without its loss. "
        "Loading has only the pace of mdm.bit_rate: its traffic is not delayed, lost or measured.",
    ),
    **dict.fromkeys(
        (3908, 3909),
        "Tested on an SCI link, as the profile sdi, without its loss. SDI traffic is not shaped or measured.",
    ),
    **dict.fromkeys(
        (3910, 3911),
        "Tested on an SCI link, as the profile smi_time, without its loss. "
        "Time synchronisation is not simulated.",
    ),
}

_NOTES: _Texts = {
    **dict.fromkeys(range(127, 147), "The value is checked, not its transmission."),
    **ON_OTHER_INTERFACE,
    3907: "Holds over RaSTA with two channels. With one, the connection is lost now and then. "
    "The SCP stub cannot bear the loss: one lost frame ends its connection.",
    158: "The simulated boot time is a setting. One that is too long is reported (E15).",
    3918: "A file stands for the carrier.",
    "SMI.165": "The element aborts the transfer and accepts a new one. Starting it is up to the MDM (E30).",
}
_NOTES_OF_BASELINE_4: _Texts = {
    3905: "Tested on the SCI without loss, with the delay of Eu.Doc.100's wired profile and the lower "
    "peak rate of Baseline 3. The radio profiles are not tested.",
}
NOTES = {3: _NOTES, 4: _NOTES | _NOTES_OF_BASELINE_4}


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
