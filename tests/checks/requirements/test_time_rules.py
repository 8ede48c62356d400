"""The time values of Eu.Doc.20 and Eu.Doc.120, each seen at work with its default."""

from itertools import pairwise

import pytest

from efes_protocol.units import SECOND
from efes_sim.station.config import load_station
from tests.helpers import play

NEW_DATA = {"W1_SRD_20260101_0000": "abc"}


def station(baseline, **settings):
    return {"baseline": baseline, "elements": {"W1": {"type": "point", **settings}}}


def with_mdm(baseline, fault="none", files=NEW_DATA, **settings):
    return station(baseline, mdm_used=True, mdm={"fault": fault, "files": files}, **settings)


@pytest.mark.requirement(3, "Eu.Gen.3273", "Eu.Gen.3274", "Eu.Gen.3275")
@pytest.mark.requirement(4, "Eu.Gen.4250")
@pytest.mark.parametrize(
    ("baseline", "timer", "shortest", "longest"),
    [
        (3, "Con_t_Ini_Def_Delay", 8, 20),
        (3, "Con_t_Ini_Max", 600, 6000),
        (3, "Con_t_Ini_Step", 10, 60),
        (4, "Con_tmax_No_Maintenance", 1, 30),
    ],
)
def test_a_value_outside_its_range_is_warned_of(baseline, timer, shortest, longest):
    values = (shortest - 0.5, shortest, longest, longest + 0.5)
    stations = [load_station(with_mdm(baseline, timers={timer: value})) for value in values]
    assert [len(each.warnings) for each in stations] == [1, 0, 0, 1]


@pytest.mark.requirement(3, "Eu.Gen.3274", "Eu.Gen.3275", "Eu.Gen.3276")
def test_the_delay_grows_by_30_s_up_to_3600_s():
    played = play(with_mdm(3, "damage", link={"retry_pause": "1h"}), "[wait: 64h]")
    asked = [each.time for each in played.of_kind("smi") if each.data["flow"] == "Validate_Data"]
    pauses = [(later - earlier) // SECOND for earlier, later in pairwise(asked)]
    assert pauses[:122] == [*range(30, 3601, 30), 3600, 3600]


@pytest.mark.requirement(3, "Eu.Gen.3273", "Eu.Gen.3276")
def test_after_a_lost_connection_the_mdm_is_asked_after_the_default_delay():
    steps = """
        - expect: {element: W1, primary: ESTABLISHED}
        - fault: {link: W1, kind: partition}
        - expect: {element: W1, est: INITIALISING}
        - expect: {element: W1, flow: Validate_Data, after: 13s, within: 13s}
    """
    play(with_mdm(3, files={}, timers={"Con_t_Ini_Def_Delay": 13}), steps)


@pytest.mark.requirement(3, "Eu.Gen.158")
def test_booting_ends_within_120_s_or_is_reported():
    play(station(3), "[expect: {element: W1, est: INITIALISING, within: 120s}]")
    late = "[expect: {element: W1, requirement: Eu.Gen.158, after: 120s, within: 120s}]"
    play(station(3, boot_time="121s"), late)


@pytest.mark.requirement(3, "Eu.Gen.160")
def test_a_baseline_3_update_starts_again_after_300_s():
    steps = """
        - expect: {element: W1, flow: Ready_For_Update_Of_Data}
        - expect: {element: W1, smi: DELAY_TIME_EXPIRING, after: 300s, within: 300s}
        - expect: {element: W1, flow: Ready_For_Update_Of_Data, within: 31s}
    """
    play(with_mdm(3, "slow"), steps)


@pytest.mark.requirement(3, "Eu.Gen.161")
def test_a_baseline_3_element_gives_a_silent_mdm_10_s():
    steps = """
        - expect: {element: W1, smi: CHECKING_UP_TO_DATENESS}
        - expect: {element: W1, pdi: CLOSED_READY, after: 10s, within: 10s}
        - expect: {element: W1, primary: ESTABLISHED}
    """
    play(with_mdm(3, "silent"), steps)


@pytest.mark.requirement(3, "Eu.Gen.3360", "Eu.Gen.3624")
@pytest.mark.parametrize(
    ("element", "answers", "requirement"),
    [
        ({"type": "point"}, "from_element", "Eu.Gen.3624"),
        ({"type": "adjacent", "protocol_type": 0x50}, "to_element", "Eu.Gen.3360"),
    ],
)
def test_a_handshake_is_given_up_after_20_s_and_tried_again(element, answers, requirement):
    steps = f"""
        - expect: {{element: X, primary: WAITING_FOR_VERSION_CHECK}}
        - fault: {{link: X, kind: partition, direction: {answers}, for: 20s}}
        - expect: {{element: X, requirement: {requirement}, after: 20s, within: 20s}}
        - expect: {{element: X, scp: disconnected, within: 1s}}
        - expect: {{element: X, primary: ESTABLISHED, within: 2min}}
    """
    played = play({"baseline": 3, "link": {"timeout": "1min"}, "elements": {"X": element}}, steps)
    assert [each.data["name"] for each in played.of_kind("diagnostic")] == ["pdi_timeout"]


@pytest.mark.requirement(4, "Eu.Gen.4250")
def test_maintenance_without_an_mdm_lasts_10_s():
    steps = """
        - expect: {element: W1, primary: ESTABLISHED}
        - do: {primary: W1, action: initiate_maintenance}
        - expect: {element: W1, est_substate: WAITING_FOR_NO_MAINTENANCE_TIMEOUT}
        - expect: {element: W1, pdi: READY_FOR_PDI, after: 10s, within: 10s}
    """
    play(station(4), steps)


@pytest.mark.requirement(4, "Eu.Gen-SMI.164")
def test_an_activation_is_reported_after_60_s():
    steps = """
        - expect: {element: W1, smi: ACTIVATING}
        - expect: {element: W1, requirement: Eu.Gen-SMI.164, after: 60s, within: 60s}
    """
    played = play(with_mdm(4, smi={"install_time": "61s"}), steps)
    assert [each.data["name"] for each in played.of_kind("diagnostic")] == ["installation_timeout"]


@pytest.mark.requirement(4, "Eu.Gen-SMI.165")
def test_a_preload_is_aborted_after_300_s_and_is_restarted():
    steps = """
        - expect: {element: W1, smi: PRELOADING}
        - expect: {element: W1, safety_data: {preload: PreloadingAborted}, after: 300s, within: 300s}
        - do: {mdm: W1, action: recover}
        - expect: {element: W1, smi: PRELOADING, within: 1s}
        - expect: {element: W1, revision: 1}
    """
    play(with_mdm(4, "slow"), steps)


@pytest.mark.requirement(4, "Eu.Gen-SMI.166")
def test_a_baseline_4_element_gives_an_idle_mdm_10_s():
    steps = """
        - expect: {element: W1, smi: MDM_INTERACTION_FOR_ITEM_i}
        - do: {mdm: W1, action: silent}
        - expect: {element: W1, est_substate: WAITING_FOR_PDI_OR_MAINTENANCE, after: 10s, within: 10s}
        - expect: {element: W1, primary: ESTABLISHED}
    """
    play(with_mdm(4), steps)


@pytest.mark.requirement(4, "Eu.Gen-SMI.167")
def test_a_baseline_4_element_waits_20_s_for_the_smi_connection():
    steps = """
        - expect: {element: W1, smi: ESTABLISH_SMI_CONNECTION}
        - expect: {element: W1, est_substate: WAITING_FOR_PDI_OR_MAINTENANCE, after: 20s, within: 20s}
        - expect: {element: W1, primary: ESTABLISHED}
    """
    play(with_mdm(4, "silent"), steps)


@pytest.mark.requirement(4, "Eu.Gen-SMI.122")
def test_e24_the_row_without_a_trigger_is_left_out():
    steps = """
        - expect: {element: W1, smi: SMI_CONNECTION_ESTABLISHED}
        - never: {element: W1, smi: ESTABLISH_SMI_CONNECTION, for: 10min}
        - expect: {element: W1, smi: SMI_CONNECTION_ESTABLISHED, est: OPERATIONAL, within: 0s}
    """
    assert "Eu.Gen-SMI.122" not in play(with_mdm(4, files={}), steps).requirements()
