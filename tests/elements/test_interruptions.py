"""What an element has begun must not be finished by its timer after the element was interrupted.

Each timer here runs for a minute. That outlasts the recovery, so a timer that was left running shows.
"""

import pytest

from efes_sim.base.sides import Side
from tests.helpers import as_data, play

# Each of these has taken effect when its steps are over.
STOPPAGES = {
    "fallback": "[do: {element: E, action: sil_failure}]",
    "power off": "[do: {element: E, action: power_off}]",
    "power cut": "[do: {element: E, action: power_cut}]",
}
RESTARTS = {
    "reset": "[do: {element: E, action: reset}]",
    "power cycle": "[do: {element: E, action: power_off}, wait: 1s, do: {element: E, action: power_on}]",
    "fallback, reset": "[do: {element: E, action: sil_failure}, wait: 1s, do: {element: E, action: reset}]",
}
CONNECTION_LOSSES = {
    "cut cable": "[fault: {link: E, kind: partition}, expect: {element: E, scp: disconnected}]",
    "short cut": "[fault: {link: E, kind: partition, for: 5s}, expect: {element: E, scp: disconnected}]",
    "bad telegram": "[send: {to: E, raw: ff}, expect: {to: E, error: formal}]",
}
CLOSINGS_OF_BASELINE_4 = {
    "closed": "[do: {primary: E, action: disable}, expect: {to: E, telegram: Cd_Close_PDI}]",
    "released": "[do: {primary: E, action: initiate_maintenance}, expect: {element: E, pdi: SUSPENDED}]",
}


def after_each(*groups):
    return pytest.mark.parametrize(
        ("baseline", "interruption"),
        [
            pytest.param(baseline, steps, id=f"{name} B{baseline}")
            for group in groups
            for name, steps in group.items()
            for baseline in ((4,) if group is CLOSINGS_OF_BASELINE_4 else (3, 4))
        ],
    )


def run(baseline, element, *parts):
    """Play the lists of steps, one after the other, on a connected element."""
    lists = ["[expect: {element: E, primary: ESTABLISHED}]", *parts]
    steps = [step for each in lists for step in [*as_data(each), {"wait": "0s"}]]
    return play({"baseline": baseline, "elements": {"E": as_data(element)}}, steps)


def never(pattern, element="E"):
    return f"[never: {{element: {element}, {pattern}, for: 3min}}]"


@after_each(STOPPAGES, RESTARTS, CONNECTION_LOSSES, CLOSINGS_OF_BASELINE_4)
def test_a_signal_forgets_the_aspect_that_it_was_switching_to(baseline, interruption):
    """LS.17, LS.18."""
    command = "[send: {to: E, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 7}, wait: 1s]"
    played = run(
        baseline,
        "{type: light_signal, switching_time: 1min}",
        command,
        interruption,
        never("aspect: caution"),
    )
    assert "LS.01" not in played.requirements()


@after_each(RESTARTS, CONNECTION_LOSSES, CLOSINGS_OF_BASELINE_4)
def test_a_signal_returns_to_stop_and_is_lit_by_day(baseline, interruption):
    """LS.17."""
    commands = """
        - send: {to: E, telegram: Cd_Set_Luminosity, luminosity: night}
        - send: {to: E, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4, dark: dark}
        - expect: {element: E, aspect: proceed, dark: dark, luminosity: night}
    """
    safe = "[expect: {element: E, aspect: stop, basic_aspect: 1, luminosity: day, within: 0s}]"
    run(baseline, "{type: light_signal}", commands, interruption, safe, never("dark: dark"), safe)


REOPENING_CROSSING = """
    type: level_crossing
    Con_Use_PDI_Con_Loss_Deactivation_Delay: true
    timers: {Con_t_PDI_Con_Loss_Deactivation_Delay: 1min}
"""
CUT = "[fault: {link: E, kind: partition}, expect: {element: E, requirement: LC.19}]"


@after_each(STOPPAGES, RESTARTS, {"connected again": "[lift: all]"})
def test_a_crossing_gives_up_its_delay_to_reopen_the_road(baseline, interruption):
    """LC.18, LC.20, LC.21."""
    run(baseline, REOPENING_CROSSING, CUT, "[wait: 5s]", interruption, never("activation: deactivated"))


@pytest.mark.parametrize("baseline", [3, 4])
def test_each_loss_of_the_connection_starts_the_whole_delay_anew(baseline):
    """LC.20."""
    back = "[wait: 30s, lift: all, expect: {element: E, primary: ESTABLISHED, within: 25s}]"
    reopened = "[expect: {element: E, activation: deactivated, after: 1min, within: 1min}]"
    run(baseline, REOPENING_CROSSING, CUT, back, CUT, reopened)


@after_each(STOPPAGES, RESTARTS, CONNECTION_LOSSES, CLOSINGS_OF_BASELINE_4)
def test_rising_barriers_come_down_again(baseline, interruption):
    """LC.18, LC.19, LC.21."""
    rising = "[send: {to: E, telegram: Cd_Deactivation}, expect: {element: E, barriers: opening}, wait: 9s]"
    closed = "[expect: {element: E, barriers: down, facility: protected, activation: activated, within: 0s}]"
    crossing = "{type: level_crossing, opening_time: 1min}"
    run(baseline, crossing, rising, interruption, never("barriers: up"), closed)


WATCHFUL_CROSSING = (
    "{type: level_crossing, Con_Use_Closure_Time: true, timers: {Con_tmax_Closure_Time: 1min}}"
)


@after_each(STOPPAGES)
def test_the_closure_timer_stops(baseline, interruption):
    """LC.07."""
    run(baseline, WATCHFUL_CROSSING, interruption, never("closure_timer: overrun"))


@after_each(RESTARTS)
@pytest.mark.parametrize("closed_for", ["30s", "90s"])
def test_the_closure_timer_starts_anew_with_a_boot(baseline, interruption, closed_for):
    """LC.07."""
    overrun = "[expect: {element: E, closure_timer: overrun, after: 1min, within: 1min}]"
    run(baseline, WATCHFUL_CROSSING, f"[wait: {closed_for}]", interruption, overrun)


SLOW_POINT = "{type: point, travel_time: 1min, Con_Use_Redrive: true, timers: {Con_tmax_PM_Operation: 90s}}"
MOVING = "[send: {to: E, telegram: Cd_Move_Point, target: left}, wait: 1s]"


@after_each(STOPPAGES, RESTARTS)
def test_a_point_stops_halfway_and_reports_no_failure_later(baseline, interruption):
    """P.20."""
    stopped = "[expect: {element: E, movement: none, driving: [], position: no_end_position, within: 0s}]"
    played = run(baseline, SLOW_POINT, MOVING, interruption, stopped, never("position: left"), stopped)
    assert not {"Msg_Timeout", "Msg_Movement_Failed"} & {each["name"] for each in played.telegrams()}


@after_each(STOPPAGES, RESTARTS)
def test_a_point_forgets_the_position_that_it_would_redrive_to(baseline, interruption):
    """P.16, P.20."""
    arrived = "[expect: {element: E, position: left, within: 1min}]"
    cranked = "[wait: 20s, do: {element: E, action: hand_crank, position: no_end_position}]"
    run(baseline, SLOW_POINT, MOVING, arrived, interruption, cranked, never("movement: to_left"))


@after_each(STOPPAGES, RESTARTS, CONNECTION_LOSSES, CLOSINGS_OF_BASELINE_4)
def test_outputs_go_off_and_stay_off(baseline, interruption):
    """IO.17."""
    command = """
        - send: {to: E, telegram: Cd_Set_Output_Channels, outputs: [on, flashing]}
        - expect: {element: E, reference_lines: [on, flashing], validation_lines: [off, flashing]}
    """
    off = "[expect: {element: E, reference_lines: [off, off], validation_lines: [off, off], within: 0s}]"
    unit = "{type: io, outputs: {A: {Con_Channel_Type: antivalent}, B: {Con_Channel_Type: equivalent}}}"
    run(baseline, unit, command, interruption, off, "[wait: 3min]", off)


SECTION = """
    type: train_detection
    start_vacant: true
    timers:
      Con_t_Delay_Of_Notification_Of_Availability: 1min
      Con_t_Inhibition_Timer: 1min
      Con_t_Max_FC_P_or_FC_P_A: 1min
"""
CRITICAL_FAILURES = {
    "critical failure": "[do: {element: E, action: critical_failure}]",
    "repaired failure": "[do: {element: E, action: critical_failure}, do: {element: E, action: repair}]",
}
WHEEL_IN = "[do: {element: E, action: wheel_in}]"
CLEARING = "[do: {element: E, action: wheel_out}, expect: {element: E, count_state: clearing}]"
FURTHER_AXLES = {
    "axle in": WHEEL_IN,
    "axle out": "[do: {element: E, action: wheel_out}]",
    "undefined pattern": "[do: {element: E, action: undefined_pattern}]",
}


@after_each(STOPPAGES, RESTARTS, CRITICAL_FAILURES, FURTHER_AXLES)
def test_a_section_that_was_clearing_does_not_become_vacant(baseline, interruption):
    """TDS.01, TDS.09, TDS.53."""
    run(baseline, SECTION, WHEEL_IN, CLEARING, interruption, never("occupancy: vacant"))


@after_each(CONNECTION_LOSSES, CLOSINGS_OF_BASELINE_4)
def test_a_section_goes_on_clearing_without_the_interlocking(baseline, interruption):
    """TDS.52."""
    vacant = "[expect: {element: E, occupancy: vacant, after: 55s, within: 1min}]"
    run(baseline, SECTION, WHEEL_IN, CLEARING, interruption, vacant)


@after_each(RESTARTS)
def test_the_inhibition_timer_does_not_outlast_a_boot(baseline, interruption):
    """TDS.02, TDS.08."""
    run(baseline, SECTION, WHEEL_IN, interruption, "[expect: {element: E, force_clear: able}]")


@after_each(STOPPAGES, RESTARTS, CRITICAL_FAILURES)
def test_a_sweep_ends_without_a_message_and_its_train_clears_nothing(baseline, interruption):
    """TDS.36, TDS.54."""
    sweep = (
        "[wait: 1min, send: {to: E, telegram: Cd_FC, mode: fc_p}, expect: {element: E, requirement: TDS.19}]"
    )
    leaving = "[wait: 20s, do: {element: E, action: wheel_out}]"
    played = run(
        baseline, SECTION, WHEEL_IN, sweep, WHEEL_IN, interruption, leaving, never("occupancy: vacant")
    )
    assert "TDS.25" in played.requirements()
    assert "TDS.29" not in played.requirements()


SENSOR = """
    type: train_detection
    detection_points: [P]
    timers: {Con_t_TDP_Delay: 1min, Con_t_TDP_Undefined_Delay: 1min}
"""


@after_each(STOPPAGES, {"critical failure": "[do: {element: P, action: critical_failure}]"})
def test_a_detection_point_that_was_passed_stays_disturbed(baseline, interruption):
    """TDS.48, TDS.53."""
    wheel = "[do: {element: P, action: pass_wheel}]"
    disturbed = "[expect: {element: P, passing: disturbed, passing_direction: not_indicated, within: 0s}]"
    run(baseline, SENSOR, wheel, interruption, wheel, disturbed, never("passing: not_passed", "P"))


@after_each(RESTARTS, {"wheel": "[do: {element: P, action: pass_wheel}]"})
def test_a_detection_point_forgets_an_undefined_pattern(baseline, interruption):
    """TDS.44, TDS.47."""
    pattern = "[do: {element: P, action: undefined_pattern}, wait: 1s]"
    run(baseline, SENSOR, pattern, interruption, "[wait: 20s]", never("passing: disturbed", "P"))


@after_each(STOPPAGES)
@pytest.mark.parametrize("boot_time", ["1min", "150s"])
def test_an_interrupted_boot_neither_finishes_nor_takes_too_long(baseline, interruption, boot_time):
    booting = (
        f"[do: {{element: E, action: slow_boot, boot_time: {boot_time}}}, do: {{element: E, action: reset}}]"
    )
    played = run(baseline, "{type: point}", booting, "[wait: 1s]", interruption, never("est: INITIALISING"))
    assert played.of_kind("diagnostic") == []
    assert [each for each in played.of_kind("rule") if each.time > 60_000_000] == []


@after_each(STOPPAGES)
@pytest.mark.parametrize("slow", ["check_time", "install_time"])
def test_an_interrupted_update_installs_nothing(baseline, interruption, slow):
    state = "CHECKING_DATA" if slow == "check_time" else "INSTALLING_DATA"
    if baseline == 4:
        slow, state = "install_time", "ACTIVATING"
    mdm = {"files": {"E_NSRD_20260101_0000": "new"}}
    element = {"type": "point", "mdm_used": True, "mdm": mdm, "smi": {slow: "50s"}}
    steps = [{"expect": {"element": "E", "smi": state}}, *as_data(interruption), {"wait": "5min"}]
    played = play({"baseline": baseline, "elements": {"E": element}}, steps)
    assert played.simulation.values("E")["revision"] == 0
    assert "installation_timeout" not in [each.data["name"] for each in played.of_kind("diagnostic")]


LESS_SAFE = {
    "light_signal": ("Cd_Indicate_Signal_Aspect, basic_aspect: 4", "aspect", "proceed", "stop"),
    "io": ("Cd_Set_Output_Channels, outputs: [on, on]", "outputs", ["on", "on"], ["off", "off"]),
    "level_crossing": ("Cd_Deactivation", "activation", "deactivated", "activated"),
    "point": ("Cd_Move_Point, target: left", "movement", "to_left", "none"),
}


@pytest.mark.parametrize("kind", LESS_SAFE)
@pytest.mark.parametrize(
    ("machine", "state"), [("est", "FALLBACK_MODE"), ("est", "BOOTING"), ("pdi", "SUSPENDED")]
)
def test_either_machine_alone_brings_the_safe_state(kind, machine, state):
    """One follows the other within the instant, so only a direct call shows that each has its effect."""
    command, variable, commanded, safe = LESS_SAFE[kind]
    steps = f"[wait: 3s, send: {{to: E, telegram: {command}}}, wait: 1s]"
    simulation = play({"elements": {"E": {"type": kind}}}, steps).simulation
    assert simulation.values("E")[variable] == commanded
    element = simulation.connections["E"].ends[Side.ELEMENT]
    setattr(element, machine, state)
    getattr(element.behaviour, f"{machine}_changed")()
    assert simulation.values("E")[variable] == safe


@pytest.mark.parametrize(("kind", "rule"), [("light_signal", "LS.17"), ("train_detection", "TDS.52")])
def test_the_rule_for_a_lost_connection_applies_once_for_each_loss(kind, rule):
    steps = """
        - expect: {element: E, primary: ESTABLISHED}
        - note: now
        - fault: {link: E, kind: partition, for: 5s}
        - wait: 20s
    """
    played = play({"elements": {"E": {"type": kind}}}, steps)
    about_the_loss = [
        each
        for each in played.of_kind("rule")
        if each.data["requirement"] == rule and " in " not in each.data["text"]
    ]
    (lost,) = (
        each
        for each in played.of_kind("scp")
        if each.data.items() >= {"side": "element", "event": "terminated"}.items()
    )
    assert [each.time for each in about_the_loss] == [lost.time]
