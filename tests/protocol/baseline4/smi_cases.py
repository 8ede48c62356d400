"""F_SMI_EfeS of Baseline 4: Eu.Doc.120 and E23 to E30. Durations are plain numbers here, read as seconds."""

from tests.protocol.chart_harness import START, TIMER_CANCELLED, Case, dropped, signal, timer

CONFIGURATION = {
    "Con_tmax_SMI_Connection": 20,
    "Con_tmax_Response_MDM": 10,
    "Con_tmax_DataTransmission": 300,
    "Con_tmax_DataInstallation": 60,
}

READY = "EST_Ready_For_Maintenance"
REGISTERED = "Registrations_Ready"
CLOSED = "SMI_Connection_closed"
ABORT = "Update_process_aborted"
FINISH = "Maintaining_finished"
STOP = "Data_Update_Stop"
PRELOAD = signal("Preload_item_i_started", item="firmware")
MAINTENANCE = signal("Operation_State", state="Maintenance")
NOT_MAINTENANCE = signal("Operation_State", state="NotMaintenance")
ENDED = (NOT_MAINTENANCE, "Data_Update_Finished")

UNCONNECTED = "NO_SMI_CONNECTION"
CONNECTED = "SMI_CONNECTION_ESTABLISHED"
BETWEEN_ITEMS = "MDM_INTERACTION_FOR_ITEM_i"


def preloaded(item="firmware", checksum_valid=True):
    return signal("Preload_item_i_finished", item=item, checksum_valid=checksum_valid)


def activate(item="firmware", activation_ready=True, est_waiting=True):
    return signal("Activating_item_i", item=item, activation_ready=activation_ready, est_waiting=est_waiting)


def installed(item="firmware", reboot_necessary=False):
    return signal("Data_installation_item_i_finished", item=item, reboot_necessary=reboot_necessary)


def preload_state(state):
    return signal("Preload_State", item="firmware", state=state)


def activation_state(state, item="firmware"):
    return signal("Activation_State", item=item, state=state)


def row(takes, given, when, state, *outputs):
    ids = " ".join(f"Eu.Gen-SMI.{word}" if word.isdigit() else word for word in takes.split())
    return Case(ids, given, when, state, list(outputs))


def update_begins(takes, given, when, *first):
    outputs = [*first, "Update_performed=False", "Initialise_All_Items", "Initialisation_done", timer(10)]
    return row(f"{takes} E26 71 157 73 76", given, when, BETWEEN_ITEMS, *outputs)


def item_ends(takes, given, when, *outputs):
    return row(f"{takes} 83 76", given, when, BETWEEN_ITEMS, *outputs, timer(10))


UPDATING = [REGISTERED, READY]
PRELOADING = [*UPDATING, PRELOAD]
ACTIVATING = [*UPDATING, activate()]
UPDATED = [*ACTIVATING, installed()]

CASES = [
    row("E23.1", [], START, UNCONNECTED, "Update_performed=False", NOT_MAINTENANCE),
    row("E23.2 159", [], READY, "ESTABLISH_SMI_CONNECTION", "Start_SMI_Connection", timer(20)),
    row("E23.3", [], REGISTERED, CONNECTED),
    row("109", [READY], "after_Con_tmax_SMI_Connection", UNCONNECTED, "Data_Update_Finished"),
    update_begins("110", [READY], REGISTERED, TIMER_CANCELLED, MAINTENANCE),
    update_begins("123", [REGISTERED], READY, MAINTENANCE),
    update_begins("124", [REGISTERED], "Start_async_preload"),
    row("125", [REGISTERED], CLOSED, UNCONNECTED),
    row("126", [REGISTERED], "MDM_Safe_Maintenance", CONNECTED, "MDM_Commanded_Maintenance"),
    row("160", [REGISTERED], "MDM_Request_Reset", CONNECTED, "MDM_Triggered_Reset"),
    # The end of an update
    row("75 67", UPDATING, "after_Con_tmax_Response_MDM", CONNECTED, *ENDED),
    row("77 67", UPDATED, FINISH, CONNECTED, TIMER_CANCELLED, "Data_installation_item_i", *ENDED),
    *(
        row("79 67", given, FINISH, CONNECTED, TIMER_CANCELLED, *ENDED)
        for given in (UPDATING, [*PRELOADING, preloaded()], [*UPDATED, FINISH, READY])
    ),
    *(
        row("68", given, STOP, CONNECTED, TIMER_CANCELLED, *ENDED)
        for given in (UPDATING, PRELOADING, ACTIVATING)
    ),
    row("E23.4", UPDATING, CLOSED, UNCONNECTED, TIMER_CANCELLED, *ENDED),
    row(
        "E23.4a", PRELOADING, CLOSED, UNCONNECTED, TIMER_CANCELLED, preload_state("PreloadingAborted"), *ENDED
    ),
    row(
        "E23.4b",
        ACTIVATING,
        CLOSED,
        UNCONNECTED,
        TIMER_CANCELLED,
        activation_state("ActivationAborted"),
        *ENDED,
    ),
    # Preloading
    row(
        "80 96",
        UPDATING,
        PRELOAD,
        "PRELOADING",
        TIMER_CANCELLED,
        "Current_item=firmware",
        preload_state("Preloading"),
        timer(300),
    ),
    item_ends(
        "98",
        PRELOADING,
        preloaded(),
        TIMER_CANCELLED,
        preload_state("NotYetPreloadable"),
        activation_state("ReadyForActivation"),
    ),
    item_ends(
        "E27",
        PRELOADING,
        preloaded(checksum_valid=False),
        TIMER_CANCELLED,
        preload_state("PreloadingAborted"),
        activation_state("NotYetActivatable"),
    ),
    item_ends("95", PRELOADING, "after_Con_tmax_DataTransmission", preload_state("PreloadingAborted")),
    item_ends("99", PRELOADING, ABORT, TIMER_CANCELLED, preload_state("PreloadingAborted")),
    # Activating
    row(
        "81 86",
        [*PRELOADING, preloaded()],
        activate("layout"),
        "ACTIVATING",
        TIMER_CANCELLED,
        "Current_item=layout",
        activation_state("Activating", "layout"),
        timer(60),
    ),
    item_ends(
        "88",
        ACTIVATING,
        installed(),
        TIMER_CANCELLED,
        activation_state("NotYetActivatable"),
        "Update_performed=True",
    ),
    row(
        "87",
        ACTIVATING,
        installed(reboot_necessary=True),
        CONNECTED,
        TIMER_CANCELLED,
        NOT_MAINTENANCE,
        "Reboot_Required",
    ),
    item_ends(
        "85",
        ACTIVATING,
        "after_Con_tmax_DataInstallation",
        activation_state("ActivationAborted"),
        signal("Installation_Time_Exceeded", item="firmware"),
    ),
    item_ends("89", ACTIVATING, ABORT, TIMER_CANCELLED, activation_state("ActivationAborted")),
    # E27, E30
    dropped(UPDATING, activate(activation_ready=False), BETWEEN_ITEMS),
    dropped(UPDATING, activate(est_waiting=False), BETWEEN_ITEMS),
    dropped(UPDATING, ABORT, BETWEEN_ITEMS),
    dropped(UPDATING, "MDM_Request_Reset", BETWEEN_ITEMS),
    dropped([REGISTERED, "Start_async_preload"], READY, BETWEEN_ITEMS),
    dropped([READY], STOP, "ESTABLISH_SMI_CONNECTION"),
    dropped(PRELOADING, signal("Preload_item_i_started", item="layout"), "PRELOADING"),
    *(dropped(PRELOADING, preloaded("layout", valid), "PRELOADING") for valid in (True, False)),
    *(dropped(ACTIVATING, installed("layout", reboot), "ACTIVATING") for reboot in (True, False)),
]
