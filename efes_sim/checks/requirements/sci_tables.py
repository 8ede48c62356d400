"""The mandatory rows of Eu.Doc.32, 33, 92 and 93, and those of Eu.Doc.119 that are in none of our tables.

All belong to Baseline 4. The summaries are our own words. docs/sources.md has the versions.
"""

from collections.abc import Iterator, Mapping
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal[
    "transition", "state-action", "rule", "port", "diagram", "telegram", "structure", "other"
]

_Rows: TypeAlias = dict[Kind, dict[int, str]]

# For each generic telegram: its layout, message type, direction, sender and receiver.
_GENERIC_TELEGRAMS = {
    "Cd_PDI_Version_Check": (72, 73, 124, 74, 75),
    "Msg_PDI_Version_Check": (80, 81, 125, 82, 83),
    "Cd_Initialisation_Request": (98, 99, 126, 100, 101),
    "Msg_Start_Initialisation": (105, 106, 127, 107, 108),
    "Msg_Initialisation_Completed": (112, 113, 128, 114, 115),
    "Msg_Status_Report_Completed": (138, 139, 140, 141, 142),
    "Cd_Close_PDI": (160, 161, 162, 163, 164),
    "Cd_Release_PDI_for_Maintenance": (168, 169, 170, 171, 172),
    "Msg_PDI_Available": (176, 177, 178, 179, 180),
    "Msg_PDI_Not_Available": (184, 185, 186, 187, 188),
    "Msg_Reset_PDI": (192, 193, 194, 195, 196),
}
_GENERIC_PARTS = ("layout", "message type", "who sends it to whom", "sender's id", "receiver's id")

# The same for the signal's telegrams, which have no row for the direction.
_SIGNAL_TELEGRAMS = {
    "Cd_Indicate_Signal_Aspect": (173, 170, 171, 172),
    "Cd_Set_Luminosity": (177, 174, 175, 176),
    "Msg_Indicated_Signal_Aspect": (178, 179, 180, 181),
    "Msg_Set_Luminosity": (182, 183, 184, 185),
}
_SIGNAL_PARTS = ("layout", "message type", "sender's id", "receiver's id")

# Each of these has one row for the command and one for the message.
_ASPECT_FIELDS = {
    "basic_aspect": (191, 286),
    "aspect_extension": (192, 287),
    "speed": (193, 288),
    "speed_announcement": (194, 289),
    "direction": (195, 290),
    "direction_announcement": (196, 291),
    "downgrade": (298, 292),
    "downgrade, the national values": (307, 336),
    "downgrade, no information": (365, 373),
    "downgrade, not applicable": (310, 339),
    "route": (299, 331),
    "route, the national values": (312, 341),
    "route, no information": (368, 376),
    "route, not applicable": (323, 352),
    "dark": (300, 332),
    "dark, the code for lit": (325, 354),
    "dark, the code for dark": (326, 355),
    "dark, not applicable": (369, 374),
    "national": (301, 333),
    "national, the values": (304, 357),
    "national, no information": (370, 377),
}
_LUMINOSITY_FIELDS = {
    "luminosity": (200, 276),
    "the code for day": (278, 360),
    "the code for night": (280, 361),
}

_RESET_REASONS = ("protocol_error", "formal_telegram_error", "content_telegram_error")
_CLOSE_REASONS = (*_RESET_REASONS, "normal_close", "other_version_required", "timeout", "checksum_mismatch")

# Each has one row for UDP and one for TLS.
_RASTA_VALUES = {
    "t_max is 1800 ms": (50, 228),
    "t_h is 300 ms": (53, 230),
    "the safety code is half of an MD4": (56, 161),
    "n_sendmax is 20": (59, 164),
    "mwa is 10": (62, 167),
    "n_maxpacket is 1": (65, 170),
    "there are two channels": (72, 177),
    "there is no check code": (75, 179),
    "t_seq is 100 ms": (78, 232),
    "n_deferqueue is 4": (84, 188),
}

# Each block of the signal has one row for its ports and one for its state diagram.
_SIGNAL_BLOCKS = {
    "Setting the aspect": (6583, 6510),
    "Observing the aspect": (7218, 7226),
    "Setting the luminosity": (6734, 6669),
    "Observing the luminosity": (7187, 7193),
    "The signal takes commands": (6639, 6635),
    "The signal reports": (7293, 7299),
    "The interlocking sends commands": (6774, 6773),
    "The interlocking takes reports": (7380, 7387),
}


def _parts_of(telegrams: Mapping[str, tuple[int, ...]], parts: tuple[str, ...]) -> dict[int, str]:
    return {
        number: f"{name}: {part}"
        for name, numbers in telegrams.items()
        for number, part in zip(numbers, parts, strict=True)
    }


def _pairs(subjects: dict[str, tuple[int, int]], first: str, second: str) -> dict[int, str]:
    return {
        number: f"{name}: {subject}"
        for subject, numbers in subjects.items()
        for number, name in zip(numbers, (first, second), strict=True)
    }


def _editions(documents: dict[int, int]) -> dict[int, str]:
    return {number: f"Which edition of Eu.Doc.{document} is meant" for number, document in documents.items()}


_EDITIONS = {
    "Eu.Gen-SCI": {524: 20},
    "Eu.LS": {6839: 20, 7622: 119},
    "Eu.SCI-LS.PDI": {395: 32, 386: 93},
    "Eu.SCI-XX.PDI": {220: 16, 215: 119, 211: 92},
}

_PDI_MACHINES: _Rows = {
    "state-action": {
        491: "The adjacent primary signals the close on leaving ESTABLISHED",
        176: "The adjacent secondary signals the close on leaving ESTABLISHED",
    },
    "rule": {
        438: "A handshake beyond 20 s is reported, its SCP connection ended, and tried again",
        199: "Adjacent: a handshake beyond 20 s is reported, closed and tried again",
        457: "The interlocking can be told to leave IMPERMISSIBLE for one element",
        458: "The interlocking can be told to disable one element; the SCP stays up",
        460: "The interlocking can be told to enable one element",
        427: "An adjacent system can be told to leave IMPERMISSIBLE",
    },
}

_INTERFACE_DEFINITION: _Rows = {
    "structure": {
        38: "The safe connection is RaSTA",
        39: "Both transports are offered",
        147: "The first transport is UDP",
        148: "The second transport is TLS",
        190: "TLS runs on TCP",
        43: "The PDI is the top layer",
    },
    "telegram": {250: "The bytes go out in the order of the layout", 257: "Numbers go low byte first"},
    "rule": {
        44: "A new attempt to connect follows after t_max to 1.2 t_max",
        46: "The RaSTA values apply unless a project sets others",
        225: "TLS offers the profile backwards_compatible",
        **_pairs(_RASTA_VALUES, "RaSTA over UDP", "RaSTA over TLS"),
        194: "The TCP settings apply",
        196: "TCP: no delay",
        199: "TCP: quick acknowledgement",
        202: "TCP: selective acknowledgement",
        208: "TCP: no linear timeouts",
        211: "TCP: no corking",
        237: "TCP: the retransmission timeout is at least 50 ms",
        239: "TCP: the first retransmission timeout is 200 ms",
        218: "TCP: time stamps",
        221: "TCP: 15 retries",
    },
}

_GENERIC_SPECIFICATION: _Rows = {
    "rule": {
        130: "No telegram is repeated with the same content",
        48: "A telegram has exactly the bytes of its layout",
        60: "Each partner has a technical or an operational identifier",
        61: "The operational identifier is configured",
        62: "The technical identifier is configured",
    },
    "telegram": {
        53: "The protocol types",
        **_parts_of(_GENERIC_TELEGRAMS, _GENERIC_PARTS),
        76: "Cd_PDI_Version_Check: pdi_version",
        84: "Msg_PDI_Version_Check: result",
        86: "Msg_PDI_Version_Check: the code for no_match",
        87: "Msg_PDI_Version_Check: the code for match",
        88: "Msg_PDI_Version_Check: pdi_version",
        90: "Msg_PDI_Version_Check: the range of pdi_version",
        91: "Msg_PDI_Version_Check: the length of the checksum",
        92: "Msg_PDI_Version_Check: that length is 0 with no_match",
        93: "Msg_PDI_Version_Check: checksum",
        94: "Msg_PDI_Version_Check: no checksum with no_match",
        202: "Cd_Close_PDI: close_reason",
        **{number: f"Cd_Close_PDI: the code for {name}" for number, name in enumerate(_CLOSE_REASONS, 203)},
        197: "Msg_Reset_PDI: reset_reason",
        **{number: f"Msg_Reset_PDI: the code for {name}" for number, name in enumerate(_RESET_REASONS, 199)},
    },
}

_SIGNAL_SPECIFICATION: _Rows = {
    "rule": {385: "SCI-LS has PDI version 5"},
    "telegram": {
        **_parts_of(_SIGNAL_TELEGRAMS, _SIGNAL_PARTS),
        **_pairs(_ASPECT_FIELDS, "Cd_Indicate_Signal_Aspect", "Msg_Indicated_Signal_Aspect"),
        **_pairs(_LUMINOSITY_FIELDS, "Cd_Set_Luminosity", "Msg_Set_Luminosity"),
    },
}

_SIGNAL: _Rows = {
    "transition": {
        states: f"{name}: the whole state diagram" for name, (_, states) in _SIGNAL_BLOCKS.items()
    },
    "structure": {
        **{ports: f"{name}: the ports" for name, (ports, _) in _SIGNAL_BLOCKS.items()},
        8082: "A signal has one interlocking",
        8085: "A signal has an SMI",
        8086: "A signal has an SDI",
        8087: "A signal has an interface for security services",
        8088: "A signal has Basic Data",
        8089: "A signal has an interface for the maintainer",
        8090: "Drivers can see the signal",
        8091: "A signal has outputs for balises",
        8092: "A signal has outputs for indicators",
        8083: "A signal has outputs for older train protection",
        8084: "A signal has a power supply",
        641: "SCI-LS follows Eu.Doc.92",
        642: "SMI-LS follows Eu.Doc.76",
        643: "SDI-LS follows Eu.Doc.77",
        7624: "SSI-LS follows the specification of the security services",
    },
    "rule": {
        6852: "A signal may have a balise and no lamps",
        6124: "The balise's telegram follows the aspect",
        6127: "The indicators follow the aspect and the route",
        732: "The time values are configured",
        734: "A change is reported within 800 ms",
        735: "An aspect or a luminosity is set within 1000 ms",
        6120: "The most restrictive aspect is set within 500 ms",
        736: "Train protection follows within 300 ms",
        8072: "The indicators follow within 300 ms",
        737: "The balise follows within 300 ms",
        746: "What a signal's data must have",
        6090: "The data names the attached balises, indicators and train protection",
        6091: "The data has the aspects and their downgrades",
        6092: "The data has the luminosities, and the default one",
        6093: "The data says what route information does",
        755: "Addresses and diagnostic data go into the CSNS",
        756: "The other configuration goes into the CSS",
        757: "The engineering data goes into the CSS",
    },
}

_ROWS = {
    "Eu.Gen-SCI": _PDI_MACHINES,
    "Eu.LS": _SIGNAL,
    "Eu.SCI": _INTERFACE_DEFINITION,
    "Eu.SCI-LS.PDI": _SIGNAL_SPECIFICATION,
    "Eu.SCI-XX.PDI": _GENERIC_SPECIFICATION,
}


def rows() -> Iterator[tuple[str, Kind, str]]:
    """Yield the id, the kind and the summary of each row."""
    for prefix, kinds in _ROWS.items():
        with_editions: _Rows = {**kinds, "other": _editions(_EDITIONS.get(prefix, {}))}
        for kind, summaries in with_editions.items():
            yield from ((f"{prefix}.{number}", kind, summary) for number, summary in summaries.items())


def _each(prefix: str, *numbers: int, text: str) -> dict[str, str]:
    return {f"{prefix}.{number}": text for number in numbers}


REASONS = {
    **{
        f"{prefix}.{number}": "A remark on how to read the document."
        for prefix, numbers in _EDITIONS.items()
        for number in numbers
    },
    **_each(
        "Eu.LS",
        *(ports for ports, _ in _SIGNAL_BLOCKS.values()),
        text="A diagram of ports. The block's state diagram has its own id.",
    ),
    **_each("Eu.LS", 8090, 8091, 8092, 8083, 8084, text="A matter of hardware."),
    **_each("Eu.LS", 642, 643, 7624, text="It only points to a document that we do not have."),
    "Eu.LS.732": "It only points to the time values of Eu.Doc.119 and Eu.Doc.120, which have their own ids.",
    **dict.fromkeys(
        ("Eu.LS.746", "Eu.SCI.46", "Eu.SCI.194"), "It introduces the rows after it, which have their own ids."
    ),
    **_each(
        "Eu.SCI", 202, 208, 237, 239, 218, 221, text="A setting of the host, which efes-sim leaves alone."
    ),
}
"""Why a row does not apply to a simulator."""

NOTES = {
    "Eu.Gen-SCI.438": "Not followed: the SCP connection stays up, as Eu.Gen-SCI.364 has it (E33). "
    "The diagnostic message comes only in Release 4.",
    "Eu.Gen-SCI.199": "The diagnostic message comes only in Release 4.",
    **_each(
        "Eu.Gen-SCI",
        491,
        176,
        text="Not simulated: the signal is for the logic of an adjacent system, and ours has none.",
    ),
    **_each("Eu.LS", 6124, 6127, 736, 737, 8072, 6090, text="Not simulated. It does not show on the SCI."),
    "Eu.LS.6852": "There is no such setting. On the SCI, it is a signal whose lamps never fail.",
    "Eu.LS.8087": "Security services are not simulated.",
    **_each("Eu.LS", 755, 756, 757, text="Not followed: no checksum depends on the settings of a signal."),
    "Eu.LS.6093": "Route information can choose the aspect. The outputs that it may drive are not simulated.",
    "Eu.LS.6669": "A signal with an unchangeable luminosity recovers only to that one (E40).",
    "Eu.LS.7226": "Our lamps follow in the same instant, so the observer never waits for them.",
    "Eu.LS.7299": "The status is sent again on entering ESTABLISHED only with repeat_status (E37).",
    "Eu.LS.8086": "One value is checked, not its transmission.",
    "Eu.LS.641": "Eu.Doc.92 has its own rows. This one is checked only for RaSTA.",
    "Eu.SCI.38": "Our RaSTA follows public implementations. It is not checked against its standard.",
    "Eu.SCI.257": "The message type is the only number of several bytes in the documents that we have.",
    **_each("Eu.SCI", 196, 199, 211, text="Tested only on Linux."),
    "Eu.SCI.44": "Only with release: 4.",
    "Eu.SCI-LS.PDI.331": "The whole byte is one value (E36).",
    "Eu.SCI-XX.PDI.60": "The form of an identifier is in Eu.Doc.16, which we do not have.",
    "Eu.SCI-XX.PDI.130": "Neither followed nor judged (E38).",
}
"""How far a check goes, or why there is none."""
