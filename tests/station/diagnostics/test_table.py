import re

import pytest

from efes_protocol.units import SECOND
from efes_sim.elements.sdi import NodeSetKind
from efes_sim.runtime.attachment import join_in_memory
from efes_sim.station.config import load_station
from efes_sim.station.diagnostics import Enumeration, sdi_points
from efes_sim.station.diagnostics.table import node_set_kind
from efes_sim.station.simulation import Simulation
from tests.helpers import play, read_sdi, run_to

PAIR = {"TWO": {"Con_Channel_Type": "antivalent"}}
ELEMENTS = {
    "W1": {"type": "point", "mdm_used": True},
    "S1": {"type": "light_signal"},
    "IO1": {"type": "io"},
    "IO2": {"type": "io", "inputs": PAIR, "outputs": PAIR},
    "LC1": {"type": "level_crossing"},
    "T1": {"type": "train_detection"},
    "D1": {"type": "train_detection", "sections": "A", "track_circuits": "C", "detection_points": "P"},
}


def all_points(baseline):
    over_rasta = {"R1": {"type": "point", "link": {"protocol": "rasta"}}}
    station = load_station({"baseline": baseline, "elements": ELEMENTS | over_rasta})
    return [point for name, spec in station.owners.items() for point in sdi_points(spec, name)]


def test_every_data_point_of_the_standard_is_there():
    assert {point.requirement for point in all_points(3)} == {None, *(f"Eu.Gen.{n}" for n in range(127, 147))}


@pytest.mark.reference
def test_names_and_numbers_are_those_of_the_node_set(reference):
    text = reference("spec/opcua.md").read_text("utf-8")
    for point in all_points(4):
        assert f"`{point.owner.type_name}` ({point.owner.type_id})" in text
        if point.node_id:
            type_name = point.type.name if isinstance(point.type, Enumeration) else point.type
            member = re.escape(f"`{point.browse_name}` ({point.node_id}): {type_name}")
            assert re.search(member + (" P" if point.is_property else "(?! P)"), text), point.name
        if isinstance(point.type, Enumeration) and point.type.node_id:
            values = ", ".join(f"{number} {name}" for number, name in enumerate(point.type.names))
            assert f"`{point.type.name}` ({point.type.node_id}) | {values} |" in text


@pytest.mark.reference
def test_the_types_and_folders_of_the_kinds_are_those_of_the_node_set(reference):
    text = reference("spec/opcua.md").read_text("utf-8")
    kinds = map(node_set_kind, load_station({"elements": ELEMENTS}).elements.values())
    for kind in (*kinds, NodeSetKind()):
        assert [each for each in kind if f"`{each.browse_name}` ({each.node_id})" not in text] == []


@pytest.mark.parametrize("baseline", [3, 4])
def test_every_point_has_a_value_of_its_type_at_every_moment(baseline):
    station = load_station({"baseline": baseline, "elements": ELEMENTS})
    simulation, seen = Simulation(station), set()

    def read_all(record=None):
        for name, spec in station.owners.items():
            for point in sdi_points(spec, name) if record is None or record.element == spec.id else ():
                value = point.read(simulation.values(name))
                assert value in point.type.names if isinstance(point.type, Enumeration) else value is not None
                seen.add((name, point.name, str(value)))

    read_all()
    simulation.trace.listen(read_all)
    join_in_memory(simulation)
    simulation.start()
    run_to(simulation.agenda, 5 * SECOND)
    assert ("W1", "OpStatus", "InitialisingWaitingForDataUpdate") in seen
    now = {name: read_sdi(simulation, name) for name in station.owners}
    assert now["S1"]["SignalVectorCurrent"] == "01ffffffffff"
    assert now["IO1"]["IN1.LogicalInputValue"] == "SwitchedOff"
    assert now["LC1"]["FunctionalStatus"] == "ActivatedAndProtected"
    assert now["T1"]["OccupancyStatus"] == now["A"]["OccupancyStatus"] == "Disturbed"
    assert now["P"]["PassingStatus"] == "NotPassed"


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.requirement(3, "Eu.Gen.135", "Eu.Gen.140", "Eu.Gen.141", "Eu.Gen.142", "Eu.Gen.144")
@pytest.mark.requirement((3, 4), "Eu.Gen.3616", "Eu.Gen.3617", "Eu.Gen.3619")
def test_the_sdi_and_the_display_follow_the_element(baseline):
    steps = """
        - expect: {element: W1, sdi: {OpStatus: Booting}, display: {operation_state: booting, eth1: up}}
        - expect: {element: W1, sdi: {PDIStatus: ActiveEstablishing, BaseDataReadable: FormallyCorrect}}
        - expect: {element: W1, primary: ESTABLISHED, sdi: {StatusTechnical: Ok, PM1.IsCrucial: true}}
        - send: {to: W1, telegram: Cd_Move_Point, target: left}
        - expect: {element: W1, sdi: {Position: NoEndpostion, MovementStatus: MovingToLeft}}
        - do: {element: W1, action: overheat}
        - expect: {element: W1, sdi: {IsTemperatureTooHigh: true, StatusTechnical: Warning}}
        - do: {element: W1, action: unplug, port: eth1}
        - never: {element: W1, scp: disconnected}
        - do: {element: W1, action: unplug, port: eth2}
        - expect: {element: W1, sdi: {SafeCommunicationProtocolConnectionStatus: NotConnectedDisturbed}}
        - do: {element: W1, action: plug_in, port: eth1}
        - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED, display: {eth1: up, eth2: down}}
        - send: {to: W1, telegram: Cd_Move_Point, target: left, sender: X}
        - expect: {element: W1, sdi: {PDIError: UnknownSenderOrReceiver}}
        - do: {element: W1, action: power_off}
        - expect: {element: W1, sdi: {OpStatus: Unknown}, display: {operation_state: off, eth1: off}}
    """
    play({"baseline": baseline, "elements": {"W1": {"type": "point"}}}, steps)


def test_a_long_boot_is_reported_and_goes_on():
    steps = """
        - expect: {element: W1, requirement: Eu.Gen.158, after: 120s, within: 120s}
        - expect: {element: W1, est: BOOTING, sdi: {ManufacturerSpecificMessage: [1]}}
        - expect: {element: W1, est: OPERATIONAL}
    """
    play({"elements": {"W1": {"type": "point", "boot_time": "125s"}}}, steps)


def test_a_miss_tells_the_value():
    played = play(
        {"elements": {"W1": {"type": "point"}}},
        "[expect: {element: W1, sdi: {Position: Left}}]",
        passes=False,
    )
    assert played.outcome.failure.instead == "sdi.Position is Right"


@pytest.mark.parametrize("is_fixed", [False, True])
def test_a_signal_tells_whether_its_luminosity_can_change(is_fixed):
    signal = {"type": "light_signal", "Luminosity_Set_Unchangeable": is_fixed}
    steps = [{"expect": {"element": "S1", "sdi": {"IsLuminosityChangeable": not is_fixed}}}]
    play({"elements": {"S1": signal}}, steps)


@pytest.mark.parametrize("baseline", [3, 4])
def test_a_failure_lasts_until_the_next_boot(baseline):
    steps = """
        - expect: {element: W1, sdi: {OpStatus: Operational, IsFailure: false}}
        - do: {element: W1, action: sil_failure}
        - expect: {element: W1, sdi: {IsFailure: true, StatusTechnical: FailureCritical}}
        - do: {element: W1, action: power_off}
        - expect: {element: W1, sdi: {StatusTechnical: Unknown, BaseDataReadable: Unknown}}
        - do: {element: W1, action: power_on}
        - expect: {element: W1, sdi: {OpStatus: Booting, IsFailure: false, IsTimeSynchronised: false}}
        - expect: {element: W1, sdi: {OpStatus: Operational, StatusTechnical: Ok}, within: 2min}
    """
    play({"baseline": baseline, "elements": {"W1": {"type": "point", "mdm_used": True}}}, steps)


def test_a_point_counts_its_movements_and_keeps_its_last_command():
    steps = """
    - expect: {element: W1, primary: ESTABLISHED, sdi: {LastCommandedPosition: Unknown, TurnCounter: 0}}
    - send: {to: W1, telegram: Cd_Move_Point, target: right}
    - expect: {element: W1, sdi: {LastCommandedPosition: Right, TurnCounter: 0}}
    - send: {to: W1, telegram: Cd_Move_Point, target: left}
    - expect: {element: W1, position: left, sdi: {LastCommandedPosition: Left, TurnCounter: 1}}
    """
    assert play("elements: {W1: {type: point}}", steps).simulation.values("W1")["turns"] == 1


def test_an_aspect_that_this_signal_lacks_is_a_locally_improper_value():
    steps = """
    - expect: {element: S1, primary: ESTABLISHED}
    - send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 0x0A}
    - expect: {element: S1, sdi: {PDIError: LocallyImproperValue}}
    """
    assert "B4.Sec.27" in play("elements: {S1: {type: light_signal}}", steps).requirements()


def test_a_channel_has_the_type_of_its_number_of_lines():
    types = {point.owner.name: point.owner.type_name for point in all_points(4) if "Output" in point.name}
    assert (types["OUT1"], types["TWO"]) == (
        "LogicalOutputChannelSingleChannelType",
        "LogicalOutputChannelTwoChannelsType",
    )


def test_only_what_the_node_set_lacks_has_no_node_id():
    own = {point.requirement for point in all_points(3) if point.node_id is None}
    assert own == {f"Eu.Gen.{number}" for number in (128, 129, 130, 132, 134, 135, 138, 141, 143)}
