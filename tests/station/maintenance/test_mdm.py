from itertools import pairwise
from random import Random

import pytest

from efes_protocol.units import SECOND
from efes_sim.base.actions import actions_of
from efes_sim.station.config import load_station
from efes_sim.station.ends import mdm_class
from tests.helpers import play

ABC = "900150983cd24fb0d6963f7d28e17f72"  # RFC 1321
SAFETY = {"W1_SRD_20260101_0000": "abc"}


def station(baseline, files=SAFETY, mdm=(), **settings):
    element = {"type": "point", "mdm_used": True, "mdm": {"files": files, **dict(mdm)}, **settings}
    return {"baseline": baseline, "elements": {"W1": element}}


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.requirement(3, "Eu.Gen.132", "Eu.Gen.143")
def test_every_item_is_loaded_and_shows_in_the_sdi(baseline):
    files = {**SAFETY, "W1_NSRD_20260101_0000": "identification: North 7\n", "W1_FW_20260101_0000": "x"}
    sdi = {
        "Identification": "North 7",
        "RevisionCounter": 1 if baseline == 3 else 2,
        "SoftwareRevision": "1" if baseline == 3 else "W1_FW_20260101_0000",
        "IsTimeSynchronised": True,
    }
    steps = [{"expect": {"element": "W1", "est": "OPERATIONAL", "sdi": sdi}}]
    played = play(station(baseline, files, expects={"css": ABC}), steps)
    assert ("Eu.Gen.3317" if baseline == 3 else "Eu.Gen.4179") in played.requirements()
    assert played.requirements().count("Eu.Gen.3346") == 2


@pytest.mark.parametrize(("fault", "row"), [("abort", "Eu.Gen-SMI.99"), ("damage", "E27")])
def test_a_failed_preload_leaves_the_old_data_at_work(fault, row):
    steps = f"""
        - expect: {{element: W1, requirement: {row}, within: 302s}}
        - expect: {{element: W1, flow: Maintaining_finished, within: 1s}}
        - expect: {{element: W1, est: OPERATIONAL, revision: 0, safety_data: {{preload: PreloadingAborted}}}}
    """
    play(station(4, mdm={"fault": fault}), steps)


@pytest.mark.parametrize("mdm", [{"fault": "slow"}, {"bit_rate": 1}])
def test_a_transfer_that_keeps_timing_out_is_restarted_twice_and_the_old_data_stays_at_work(mdm):
    files = {f"W1_{kind}_20260101_0000": "x" * 100 for kind in ("SRD", "NSRD", "FW")}
    steps = """
        - recover: {element: W1}
        - expect: {element: W1, est: OPERATIONAL, revision: 0, safety_data: {preload: PreloadingAborted}}
    """
    played = play(station(4, files, mdm), steps)
    assert played.requirements().count("Eu.Gen-SMI.95") == 3 * 3


def test_the_back_off_grows_by_steps_to_its_maximum():
    timers = {"Con_t_Ini_Step": 60, "Con_t_Ini_Max": 600}
    played = play(station(3, mdm={"fault": "abort"}, timers=timers), "[wait: 3h]")
    asked = [each.time for each in played.of_kind("smi") if each.data["flow"] == "Validate_Data"]
    pauses = [(later - earlier) // SECOND - 300 for earlier, later in pairwise(asked)]
    assert pauses[:12] == [60, 120, 180, 240, 300, 360, 420, 480, 540, 600, 600, 600]


@pytest.mark.requirement(3, "Eu.Gen.137", "Eu.Gen.138", "Eu.Gen.159")
def test_a_long_installation_is_reported_and_goes_on():
    steps = """
        - expect: {element: W1, smi: INSTALLING_DATA}
        - expect: {element: W1, requirement: Eu.Gen.159, after: 60s, within: 60s}
        - expect: {element: W1, sdi: {ManufacturerSpecificMessage: [2]}}
        - expect: {element: W1, sdi: {MDM_InteractionStatus_Download: Installing}}
        - expect: {element: W1, est: BOOTING, revision: 1}
    """
    play(station(3, smi={"install_time": "65s"}), steps)


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("seed", range(25))
def test_after_any_disturbance_a_reset_brings_the_new_data_into_operation(baseline, seed):
    data = station(baseline, {**SAFETY, "W1_FW_20260101_0000": "x"}, expects={"css": ABC})
    of_mdm = [name for name in actions_of(mdm_class(load_station(data).elements["W1"])) if name != "offer"]
    of_element = ["power_off", "power_on", "power_on", "reset", "sil_failure", "unplug", "plug_in", "plug_in"]
    choices = [{"mdm": "W1", "action": name} for name in of_mdm]
    choices += [{"element": "W1", "action": name} for name in of_element]
    random, steps = Random(seed), []
    for _ in range(30):
        steps += [{"wait": random.choice([0, 0.05, 0.2, 0.6, 2, 25])}, {"do": random.choice(choices)}]
    steps += [{"do": {"mdm": "W1", "action": "recover"}}]
    steps += [{"do": {"element": "W1", "action": name}} for name in ("plug_in", "power_on", "reset")]
    steps += [{"expect": {"element": "W1", "est": "OPERATIONAL", "css": ABC, "within": "6min"}}]
    items = [each.data for each in play(data, steps).of_kind("item")]
    assert {each["est"] for each in items if each["event"] != "checked"} == {"INITIALISING"}
    assert {each["css"] for each in items if each.get("item") == "safety_data" and "css" in each} == {ABC}
