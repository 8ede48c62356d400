"""Physical failures on the SDI (Eu.Gen.134), and the ports on the display (Eu.Gen.3616, 3617)."""

import pytest
from typer.testing import CliRunner

from efes_sim.cli.app import app
from tests.helpers import as_data, play, write_yaml

CRITICAL, OTHER = "FailureCritical", "FailureNonCritical"
STATION = """
elements:
  W: {type: point}
  S: {type: light_signal}
  T: {type: train_detection}
  D: {type: train_detection, sections: A, track_circuits: C, detection_points: P}
  IO: {type: io, inputs: {key: {Con_Channel_Type: antivalent}}, outputs: [lamp]}
  LC: {type: level_crossing}
"""
RASTA = "{link: {protocol: rasta}, elements: {W: {type: point}}}"


def only(owner, baseline=4):
    (line,) = (each for each in STATION.splitlines() if each.startswith(f"  {owner}:"))
    return f"baseline: {baseline}\nelements:\n{line}"


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.requirement(3, "Eu.Gen.134")
@pytest.mark.parametrize(
    ("name", "action", "status"),
    [
        ("W", "obstruct", CRITICAL),
        ("W", "stick_blades", CRITICAL),
        ("W", "fail_drive", CRITICAL),
        ("W", "trail", CRITICAL),
        ("W", "lose_detection", CRITICAL),
        ("W", "lose_drive_voltage", CRITICAL),
        ("W", "fail_self_check", CRITICAL),
        ("W", "slow_down, travel_time: 9s", OTHER),
        ("S", "fail_lamp, aspect: stop", CRITICAL),
        ("S", "fail_lamp, aspect: proceed", OTHER),
        ("S", "fail_luminosity, luminosity: night", OTHER),
        ("S", "show_wrong_aspect, aspect: proceed", CRITICAL),
        ("T", "critical_failure", CRITICAL),
        ("A", "critical_failure", CRITICAL),
        ("C", "critical_failure", CRITICAL),
        ("C", "lose_power_supply", CRITICAL),
        ("C", "fail_pom", OTHER),
        ("P", "critical_failure", CRITICAL),
        ("IO", "disturb_input, channel: key", OTHER),
        ("IO", "set_input_line, channel: key, line: reference, value: on", OTHER),
        ("IO", "disturb_output, channel: lamp", OTHER),
        ("LC", "stick_barriers", CRITICAL),
        ("LC", "lift_barriers", CRITICAL),
        ("LC", "break_barrier", CRITICAL),
        ("LC", "fail, unit: power_supply", OTHER),
    ],
)
def test_a_physical_failure_shows_until_it_is_repaired(baseline, name, action, status):
    owner = "D" if name in ("A", "C", "P") else name
    steps = f"""
    - expect: {{element: {owner}, primary: ESTABLISHED, sdi: {{IsFailure: false, StatusTechnical: Ok}}}}
    - do: {{element: {name}, action: {action}}}
    - expect: {{element: {owner}, sdi: {{IsFailure: true, StatusTechnical: {status}}}}}
    - never: {{element: {owner}, sdi: {{IsFailure: false}}, for: 30s}}
    - do: {{element: {name}, action: repair}}
    - expect: {{element: {owner}, sdi: {{IsFailure: false, StatusTechnical: Ok}}}}
    """
    play(only(owner, baseline), steps)


@pytest.mark.parametrize(
    ("name", "action"),
    [
        ("W", "hand_crank, position: no_end_position"),
        ("T", "wheel_in"),
        ("IO", "set_input, channel: key, value: on"),
        ("LC", "place_obstacle"),
    ],
)
def test_what_is_no_failure_of_the_equipment_does_not_show(name, action):
    steps = f"""
    - expect: {{element: {name}, primary: ESTABLISHED}}
    - do: {{element: {name}, action: {action}}}
    - never: {{element: {name}, sdi: {{IsFailure: true}}, for: 30s}}
    """
    play(only(name), steps)


def test_a_failure_outlasts_a_power_cycle_and_the_repair_of_another_part():
    steps = """
    - do: {element: A, action: critical_failure}
    - do: {element: C, action: fail_pom}
    - expect: {element: D, sdi: {StatusTechnical: FailureCritical}}
    - do: {element: A, action: repair}
    - expect: {element: D, sdi: {IsFailure: true, StatusTechnical: FailureNonCritical}}
    - do: {element: D, action: power_off}
    - expect: {element: D, sdi: {IsFailure: false, StatusTechnical: Unknown}}
    - do: {element: D, action: power_on}
    - expect: {element: D, est: OPERATIONAL, sdi: {IsFailure: true}}
    """
    play(only("D"), steps)


@pytest.mark.requirement((3, 4), "Eu.Gen.3616", "Eu.Gen.3617")
@pytest.mark.parametrize("baseline", [3, 4])
def test_a_dead_interlocking_shows_on_the_channels_and_not_on_the_ports(baseline):
    steps = """
    - expect: {element: W, sdi: {TransportChannel1.Status: Connected, TransportChannel2.Status: Connected}}
    - wait: 2s
    - fault: {link: W, kind: interlocking_restart, for: 20s}
    - expect:
        element: W
        sdi:
          TransportChannel1.Status: NotConnectedDisturbed
          TransportChannel2.Status: NotConnectedDisturbed
        display: {eth1: up, eth2: up}
    - expect: {element: W, sdi: {StatusTechnical: Ok}, within: 0s}
    - expect: {element: W, sdi: {TransportChannel1.Status: Connected}, within: 30s}
    """
    play(f"{{baseline: {baseline}, {RASTA[1:]}", steps)


@pytest.mark.parametrize(
    ("fault", "eth2"),
    [
        ("partition, channel: 2", "down"),
        ("unplug, port: eth2", "down"),
        ("partition, channel: 2, direction: to_element", "up"),
        ("drop, channel: 2", "up"),
    ],
)
def test_a_port_is_down_only_without_its_cable(fault, eth2):
    site = "element" if fault.startswith("unplug") else "link"
    steps = f"""
    - expect: {{element: W, primary: ESTABLISHED}}
    - fault: {{{site}: W, kind: {fault}, for: 10s}}
    - expect:
        element: W
        sdi:
          TransportChannel1.Status: Connected
          TransportChannel2.Status: NotConnectedDisturbed
          StatusTechnical: FailureNonCritical
        display: {{eth1: up, eth2: {eth2}}}
    - expect: {{element: W, sdi: {{StatusTechnical: Ok}}, display: {{eth2: up}}, within: 12s}}
    """
    play(RASTA, steps)


def test_a_cable_is_whole_only_when_every_cut_has_ended():
    steps = """
    - fault: {link: W, kind: partition, channel: 1, for: 6s}
    - fault: {link: W, kind: partition, for: 2s}
    - expect: {element: W, display: {eth1: down, eth2: down}}
    - expect: {element: W, display: {eth1: down, eth2: up}, after: 2s, within: 2s}
    - expect: {element: W, display: {eth1: up}, after: 4s, within: 4s}
    """
    play(RASTA, steps)


@pytest.mark.parametrize(("is_older", "verdict"), [(False, "SAME"), (True, "DIFFERENT")])
def test_only_the_replay_of_an_older_trace_shows_a_dead_channel_on_its_port(tmp_path, is_older, verdict):
    steps = """
        - expect: {element: W1, primary: ESTABLISHED}
        - fault: {link: W1, kind: drop, channel: 1}
        - never: {element: W1, display: {eth1: down}, for: 5s}
    """
    station = {"link": {"protocol": "rasta"}, "elements": {"W1": {"type": "point"}}}
    trace = tmp_path / "trace.jsonl"
    scenario = write_yaml(tmp_path / "a.yaml", {"station": station, "steps": as_data(steps)})
    assert CliRunner().invoke(app, ["run", str(scenario), "--trace", str(trace)]).exit_code == 0
    if is_older:
        trace.write_text(trace.read_text().replace(',"diagnosis":true', ""))
    assert CliRunner().invoke(app, ["replay", str(trace)]).output.startswith(verdict)
