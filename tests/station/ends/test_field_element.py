import pytest

from efes_sim.base.sides import Side
from efes_sim.station.config import load_station
from efes_sim.station.ends import node_class
from tests.helpers import play


@pytest.mark.parametrize(
    ("baseline", "mdm_used", "count"), [(3, False, 0), (3, True, 1), (4, False, 1), (4, True, 1)]
)
def test_eu_gen_3346_booting_initiates_the_time_synchronisation(baseline, mdm_used, count):
    station = {"baseline": baseline, "elements": {"W1": {"type": "point", "mdm_used": mdm_used}}}
    assert (
        play(station, "- expect: {element: W1, est: OPERATIONAL}").requirements().count("Eu.Gen.3346")
        == count
    )


@pytest.mark.parametrize(("waited", "booted_at"), [("10s", 17_000_000), ("149s", 155_000_000)])
def test_the_usual_boot_time_counts_from_its_return_but_never_makes_a_boot_longer(waited, booted_at):
    steps = f"""
        - wait: 5s
        - do: {{element: W1, action: slow_boot}}
        - do: {{element: W1, action: reset}}
        - wait: {waited}
        - do: {{element: W1, action: restore_boot_time}}
        - expect: {{element: W1, est: INITIALISING}}
    """
    played = play("elements: {W1: {type: point, boot_time: 2s}}", steps)
    assert played.outcome.duration == booted_at


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize(
    ("mend", "est"), [([], "FALLBACK_MODE"), (["reset"], "OPERATIONAL"), (["power_off"], "OPERATIONAL")]
)
def test_a_sil_failure_without_power_is_met_by_the_next_boot_unless_it_is_reset(baseline, mend, est):
    actions = ["power_off", "sil_failure", *mend, "power_on"]
    steps = [*({"do": {"element": "W1", "action": action}} for action in actions), {"wait": 10}]
    played = play({"baseline": baseline, "elements": {"W1": {"type": "point"}}}, steps)
    assert played.simulation.values("W1")["est"] == est


@pytest.mark.parametrize("part", ["A", "Z"])
def test_a_part_has_none_of_the_elements_own_actions(part):
    spec = load_station({"elements": {"M": {"type": "train_detection", "sections": [part]}}}).elements["M"]
    assert "power_off" in node_class(spec, Side.ELEMENT).actions(spec, "M")
    assert "power_off" not in node_class(spec, Side.ELEMENT).actions(spec, part)
    assert not node_class(spec, Side.INTERLOCKING).actions(spec, part)


def test_the_record_of_an_action_names_a_part_but_not_the_element_itself():
    steps = "[do: {element: M1, action: repair}, do: {element: T1, action: repair}]"
    played = play("elements: {M1: {type: train_detection, sections: [T1]}}", steps)
    assert [each.data.get("part") for each in played.of_kind("action")] == [None, "T1"]


def test_a_transition_and_an_entry_action_are_traced_as_such():
    played = play("{baseline: 3, elements: {W1: {type: point}}}", "[expect: {element: W1, est: OPERATIONAL}]")
    taken = [
        (each.data["machine"], each.data["from"], each.data["to"]) for each in played.of_kind("transition")
    ]
    assert ("est", "NO_OPERATING_VOLTAGE", "OPERATING_VOLTAGE_SUPPLIED") in taken
    assert ("est", "OPERATIONAL") in [
        (each.data["machine"], each.data["state"]) for each in played.of_kind("entry")
    ]
    assert not any("part" in each.data for each in played.records)
    assert "boot_overdue" not in played.simulation.values("W1")


def test_a_boot_that_waits_for_the_scp_is_overdue_after_con_tmax_booting():
    """Without the repair E20, the element accepts the SCP connection while it boots."""
    steps = "[expect: {element: W1, requirement: Eu.Gen.158, after: 120s, within: 120s}]"
    play("elements: {W1: {type: point, literal: E20}}", steps)


@pytest.mark.parametrize("part", ["A", "Z"])
def test_a_rule_of_a_part_names_it_and_a_part_has_no_states_of_the_element(part):
    station = {"elements": {"M": {"type": "train_detection", "sections": [part]}}}
    played = play(station, "[wait: 2s]")
    assert [each.data["part"] for each in played.of_kind("rule") if each.data["requirement"] == "TDS.02"] == [
        part
    ]
    spec = played.simulation.station.elements["M"]
    assert "est" not in node_class(spec, Side.ELEMENT).variables(spec, part)


def test_the_pdi_error_stays_on_the_sdi_until_the_next_connection():
    steps = """
        - expect: {element: W1, primary: ESTABLISHED}
        - send: {to: W1, raw: "400100"}
        - wait: 5s
        - expect: {element: W1, sdi: {PDIError: MessageLength}, within: 0s}
        - recover: all
        - expect: {element: W1, sdi: {PDIError: Unknown}, within: 0s}
    """
    play("elements: {W1: {type: point}}", steps)
