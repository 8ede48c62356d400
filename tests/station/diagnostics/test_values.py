"""The values that docs/diagnostics.md gives for the data points."""

import pytest

from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from tests.helpers import as_data, play, read_sdi

SCP_STATUS = "SafeCommunicationProtocolConnectionStatus"


def run(baseline, element, *steps):
    return play(
        {"baseline": baseline, "elements": {"E": as_data(element)}}, [as_data(each) for each in steps]
    )


def shows(when, **sdi):
    """A step that waits for these variables, and for the data points in the same moment."""
    return {"expect": {"element": "E", **as_data(when), "sdi": sdi, "within": "1min"}}


def updated(file):
    return {"type": "point", "mdm_used": True, "mdm": {"files": {file: "abc"}, "bit_rate": 240}}


@pytest.mark.parametrize(
    ("baseline", "phases"),
    [
        (
            3,
            {
                "CHECKING_UP_TO_DATENESS": "Waiting",
                "WAITING_FOR_DATA": "Waiting",
                "RECEIVING_DATA": "Transferring",
                "CHECKING_DATA": "Checking",
                "INSTALLING_DATA": "Installing",
                "IDLE": "Idle",
            },
        ),
        (
            4,
            {
                "ESTABLISH_SMI_CONNECTION": "Waiting",
                "MDM_INTERACTION_FOR_ITEM_i": "Waiting",
                "PRELOADING": "Transferring",
                "ACTIVATING": "Installing",
                "SMI_CONNECTION_ESTABLISHED": "Idle",
            },
        ),
    ],
)
@pytest.mark.requirement(3, "Eu.Gen.138")
def test_the_download_status_follows_an_update(baseline, phases):
    steps = [shows({"smi": smi}, MDM_InteractionStatus_Download=value) for smi, value in phases.items()]
    run(baseline, updated("E_NSRD_20260102_0304"), *steps)


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize(
    ("telegram", "error"),
    [
        ("telegram: Cd_Initialisation_Request", "ImproperMessageSequence"),
        ("raw: '407777{ids}'", "DeviatingMessageType"),
        ("raw: '300100{ids}01'", "DeviatingProtocolType"),
        ("raw: '400100{ids}0101'", "MessageLength"),
        ("telegram: Cd_Move_Point, target: left, receiver: F", "UnknownSenderOrReceiver"),
        ("raw: '400100{ids}09'", "ImproperValue"),
    ],
)
@pytest.mark.requirement(3, "Eu.Gen.141")
def test_the_pdi_error_is_shown_until_the_next_connection(baseline, telegram, error):
    ids = ("EIL01".ljust(20, "_") + "E".ljust(20, "_")).encode().hex()
    run(
        baseline,
        "type: point",
        shows("primary: ESTABLISHED", PDIError="Unknown"),
        f"send: {{to: E, {telegram.format(ids=ids)}}}",
        shows("{}", PDIError=error),
        "recover: all",
        shows("pdi: ESTABLISHED", PDIError="Unknown"),
    )


@pytest.mark.parametrize(
    ("baseline", "in_fallback"), [(3, "NotAvailableNotConnected"), (4, "AvailableNotConnected")]
)
@pytest.mark.requirement(3, "Eu.Gen.144")
def test_the_scp_status_tells_whether_a_connection_would_be_accepted(baseline, in_fallback):
    """E10, E20."""
    run(
        baseline,
        "type: point",
        shows("est: BOOTING", **{SCP_STATUS: "NotAvailableNotConnected"}),
        shows("primary: ESTABLISHED", **{SCP_STATUS: "Connected"}),
        "fault: {link: E, kind: partition}",
        "wait: 15s",
        shows("est: INITIALISING", **{SCP_STATUS: "AvailableNotConnected"}),
        "do: {element: E, action: sil_failure}",
        "wait: 1s",
        shows("est: FALLBACK_MODE", **{SCP_STATUS: in_fallback}),
        "do: {element: E, action: power_off}",
        "wait: 1s",
        shows("est: NO_OPERATING_VOLTAGE", **{SCP_STATUS: "NotAvailableNotConnected"}),
    )


@pytest.mark.requirement(3, "Eu.Gen.146")
@pytest.mark.parametrize(
    ("baseline", "file", "revision"),
    [(3, "E_NSRD_20260102_0304", "7.1"), (4, "E_NSRD_20260102_0304", "7.1"), (4, "E_FW_20260102_0304", None)],
)
def test_the_software_revision_is_the_nameplates_until_firmware_brings_its_own(baseline, file, revision):
    element = updated(file) | {"nameplate": {"software_revision": "7.1", "hardware_revision": "C"}}
    before = shows("est: BOOTING", SoftwareRevision="7.1", DeviceRevision="C/7.1")
    sdi = read_sdi(run(baseline, element, before, "wait: 2min").simulation, "E")
    assert (sdi["SoftwareRevision"], sdi["DeviceRevision"]) == (revision or file, f"C/{revision or file}")


def test_the_temperature_is_too_high_only_until_the_element_cools_down():
    hot, cool = (f"do: {{element: E, action: {action}}}" for action in ("overheat", "cool_down"))
    run(
        4,
        "{type: point}",
        hot,
        shows("{}", IsTemperatureTooHigh=True),
        cool,
        shows("{}", IsTemperatureTooHigh=False),
    )


def test_the_time_is_not_synchronised_before_the_first_boot():
    simulation = Simulation(load_station({"elements": {"E": {"type": "point", "mdm_used": True}}}))
    assert read_sdi(simulation, "E")["IsTimeSynchronised"] is False


@pytest.mark.parametrize("baseline", [3, 4])
def test_an_installation_within_its_time_gives_no_message(baseline):
    played = run(
        baseline, updated("E_NSRD_20260102_0304"), shows("revision: 1", ManufacturerSpecificMessage=[])
    )
    assert "installation_overdue" not in played.simulation.values("E")


@pytest.mark.parametrize(
    ("when", "status"),
    [
        ("smi: RECEIVING_DATA", "InitialisingWaitingForDataUpdate"),
        ("pdi: CLOSED_READY", "InitialisingWaitingForPdi"),
    ],
)
def test_baseline_3_tells_by_its_smi_what_it_is_waiting_for(when, status):
    run(3, updated("E_NSRD_20260102_0304"), shows(when, OpStatus=status))


@pytest.mark.parametrize("port", ["eth1", "eth2"])
def test_a_cable_that_is_out_is_a_failure_also_without_a_connection(port):
    unplug = f"do: {{element: E, action: unplug, port: {port}}}"
    played = run(4, "{type: point, boot_time: 1min}", unplug, "wait: 1s")
    assert read_sdi(played.simulation, "E")["StatusTechnical"] == "FailureNonCritical"
