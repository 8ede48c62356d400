"""The rules on telegrams, networks, the maintainer and the SDI."""

import pytest

from efes_protocol.units import MILLISECOND
from efes_sim.base.trace.text import line
from efes_sim.station.links.traffic import PROFILES
from efes_sim.testbench.scenario import load_scenarios
from tests.helpers import play, play_scenario, read_sdi, write_yaml

CSS = "900150983cd24fb0d6963f7d28e17f72"
POINT = {"type": "point"}
ADJACENT = {
    "type": "adjacent",
    "protocol_type": 0x50,
    "telegrams": {"Example_Status": {"message_type": 0x7001, "payload": "01"}},
    "interlocking_status_report": ["Example_Status"],
}
# With the way of commands and of messages. An adjacent system gives the commands (E16).
PARTNERS = [(POINT, "to", "from", "Msg_Point_Position"), (ADJACENT, "from", "to", "Example_Status")]


def station(baseline, element=POINT, **settings):
    return {"baseline": baseline, "elements": {"X": element | settings}}


@pytest.mark.requirement(3, "Eu.Gen.120", "Eu.Gen.121", "Eu.Gen.122", "Eu.Gen.123", "Eu.Gen.124")
@pytest.mark.requirement(
    3, "Eu.Gen.3353", "Eu.Gen.3354", "Eu.Gen.3355", "Eu.Gen.3356", "Eu.Gen.3357", "Eu.Gen.3358"
)
@pytest.mark.parametrize(("element", "command", "message", "status"), PARTNERS)
def test_the_handshake(element, command, message, status):
    answer = f"result: match, pdi_version: 7, checksum: {CSS}"
    steps = f"""
        - expect: {{{command}: X, telegram: Cd_PDI_Version_Check, pdi_version: 7}}
        - expect: {{{message}: X, telegram: Msg_PDI_Version_Check, {answer}}}
        - expect: {{{command}: X, telegram: Cd_Initialisation_Request}}
        - expect: {{{message}: X, telegram: Msg_Start_Initialisation}}
        - expect: {{{message}: X, telegram: {status}}}
        - expect: {{{message}: X, telegram: Msg_Initialisation_Completed}}
    """
    assert len(play(station(3, element, pdi_version=7, css=CSS), steps).telegrams()) == 6


@pytest.mark.requirement(3, "Eu.Gen.123", "Eu.Gen.3357")
@pytest.mark.parametrize(("element", "message", "own"), [(POINT, "from", 7), (ADJACENT, "to", 2)])
def test_a_mismatch_is_answered_with_the_version_alone(element, message, own):
    answer = {"telegram": "Msg_PDI_Version_Check", "result": "no_match", "pdi_version": own, "checksum": ""}
    play(
        station(3, element, pdi_version=7, css=CSS, expects={"pdi_version": 2}),
        [{"expect": {message: "X", **answer}}],
    )


@pytest.mark.requirement((3, 4), "Eu.Gen.3929")
@pytest.mark.parametrize("baseline", [3, 4])
def test_each_pdi_connection_has_one_scp_connection_of_its_own(baseline):
    steps = """
        - wait: 5s
        - fault: {link: W1, kind: partition}
        - never: {element: W2, scp: disconnected, for: 10s}
        - expect: {element: W1, scp: disconnected, est: INITIALISING, within: 0s}
        - expect: {element: W2, primary: ESTABLISHED, within: 0s}
    """
    played = play({"baseline": baseline, "elements": {"W1": POINT, "W2": POINT}}, steps)
    opened = [
        (each.element, each.data["side"])
        for each in played.of_kind("scp")
        if each.data["event"] == "established"
    ]
    assert sorted(opened) == [(name, side) for name in ("W1", "W2") for side in ("element", "interlocking")]


@pytest.mark.requirement(3, "Eu.Gen.3905", "Eu.Gen.3906", "Eu.Gen.3908")
@pytest.mark.requirement(3, "Eu.Gen.3909", "Eu.Gen.3910", "Eu.Gen.3911", "Eu.Gen.3912")
@pytest.mark.parametrize(
    ("profile", "committed", "peak", "delay", "loss"),
    [
        ("sci", 15, 30, 50, 0.01),
        ("smi_loading", 45, 2000, 250, 0.05),
        ("smi_time", 30, 45, 250, 0.05),
        ("sdi", 30, 2000, 250, 0.05),
    ],
)
def test_an_sci_link_works_with_the_delay_and_rates_of_each_profile(profile, committed, peak, delay, loss):
    steps = f"""
        - expect: {{element: X, primary: ESTABLISHED}}
        - fault: {{link: X, kind: profile, profile: {profile}, loss: 0}}
        - send: {{to: X, telegram: Cd_Move_Point, target: left}}
        - expect: {{element: X, movement: to_left, after: {delay}ms, within: {delay}ms}}
        - expect: {{element: X, picture: {{position: left}}}}
    """
    readings = [each.data for each in play(station(3), steps).of_kind("traffic")]
    assert [(each["committed_rate"], each["peak_rate"], each["within"]) for each in readings] == [
        (committed, peak, True)
    ] * 2
    assert (PROFILES[profile].delay, PROFILES[profile].loss) == (delay * MILLISECOND, loss)


@pytest.mark.parametrize("profile", PROFILES)
def test_a_reading_against_the_limits_of_another_interface_says_where_it_was_taken(profile):
    played = play(station(3), [{"fault": {"link": "X", "kind": "profile", "profile": profile}}])
    said = ["measured on the SCI link" in line(each) for each in played.of_kind("traffic")]
    assert said == [profile != "sci"] * 2


def on_the_worst_sci_network(link, steps, seed=0):
    """Return the run, how many frames were lost, and the reason each time that the element lost its SCP."""
    start = [
        {"expect": {"element": "X", "primary": "ESTABLISHED"}},
        {"fault": {"link": "X", "kind": "profile", "profile": "sci"}},
    ]
    played = play(station(3) | {"link": link}, [*start, *steps], seed=seed)
    lost = sum(each.data["event"] == "strikes" for each in played.of_kind("fault"))
    ended = [each.data for each in played.of_kind("scp") if each.data["event"] == "terminated"]
    return played, lost, [each["reason"] for each in ended if each["side"] == "element"]


@pytest.mark.requirement(3, "Eu.Gen.3905", "Eu.Gen.3907")
@pytest.mark.parametrize("seed", range(3))
def test_rasta_bears_the_delay_and_the_loss_that_the_sci_allows(seed):
    targets = ["left", "right"] * 50
    steps = [
        step
        for target in targets
        for step in (
            {"send": {"to": "X", "telegram": "Cd_Move_Point", "target": target}},
            {"expect": {"to": "X", "telegram": "Cd_Move_Point", "after": "50ms", "within": "2s"}},
            {"expect": {"element": "X", "picture": {"position": target}}},
            {"wait": "3s"},
        )
    ]
    played, lost, ended = on_the_worst_sci_network({"protocol": "rasta"}, steps, seed)
    readings = [each.data for each in played.of_kind("traffic")]
    on_both_channels = 2 * sum(each["frames"] for each in readings)
    assert 0.007 < lost / on_both_channels < 0.013  # 1 %, give or take three standard deviations.
    assert ended == []
    assert [each["within"] for each in readings] == [True, True]
    for direction in ("to_element", "from_element"):
        sent = [each.data["hex"] for each in played.of_kind("sent") if each.data["direction"] == direction]
        assert [each["hex"] for each in played.telegrams("X", direction)] == sent
        assert len(sent) > len(targets)


def test_rasta_on_one_channel_makes_up_for_most_of_that_loss_but_not_all():
    _, lost, ended = on_the_worst_sci_network({"protocol": "rasta", "channels": 1}, [{"wait": "1h"}])
    assert 0 < len(ended) < lost / 10


def test_the_stub_cannot_bear_that_loss():
    _, lost, ended = on_the_worst_sci_network({}, [{"wait": "10min"}])
    assert len(ended) > lost / 2 > 10
    assert "sequence_error" in ended


@pytest.mark.requirement((3, 4), "Eu.Gen.3618")
@pytest.mark.parametrize("baseline", [3, 4])
def test_the_local_reset_boots_the_element(baseline):
    steps = """
        - expect: {element: X, display: {operation_state: operational}}
        - do: {element: X, action: reset}
        - expect: {element: X, est: BOOTING, within: 0s}
        - expect: {element: X, est: OPERATIONAL}
    """
    play(station(baseline), steps)


@pytest.mark.requirement(3, "Eu.Gen.117", "Eu.Gen.127", "Eu.Gen.3918")
@pytest.mark.parametrize(
    ("content", "state", "status"),
    [("id: X", "OPERATIONAL", "FormallyCorrect"), (None, "FALLBACK_MODE", "NotReadable")],
)
def test_only_an_element_with_its_basic_data_becomes_operational(tmp_path, content, state, status):
    carrier = tmp_path / "basic.yaml"
    if content:
        carrier.write_text(content)
    steps = [{"expect": {"element": "X", "est": state, "sdi": {"BaseDataReadable": status}}}]
    file = write_yaml(
        tmp_path / "scenario.yaml", {"station": station(3, basic_data=carrier.name), "steps": steps}
    )
    (scenario,) = load_scenarios(file)
    assert play_scenario(scenario).outcome.failure is None


@pytest.mark.requirement(3, "Eu.Gen.130", "Eu.Gen.131", "Eu.Gen.132", "Eu.Gen.133", "Eu.Gen.136")
@pytest.mark.requirement(3, "Eu.Gen.139", "Eu.Gen.145", "Eu.Gen.146")
def test_the_sdi_names_the_device():
    nameplate = {
        "manufacturer": "M",
        "model": "P1",
        "serial_number": "S9",
        "hardware_revision": "H2",
        "software_revision": "S3",
    }
    played = play(station(3, nameplate=nameplate), "[wait: 2s]")
    sdi = read_sdi(played.simulation, "X")
    names = ("Manufacturer", "Model", "SerialNumber", "HardwareRevision", "SoftwareRevision")
    assert [sdi[name] for name in names] == list(nameplate.values())
    assert "H2" in sdi["DeviceRevision"]
    assert "S3" in sdi["DeviceRevision"]
    assert set(sdi["Identification"]) == {"\x5f"}
    assert sdi["InterfaceRevision"] == "3.0 (0.A)"


@pytest.mark.requirement(3, "Eu.Gen.134")
def test_is_failure_tells_of_a_fault_that_has_no_message_of_its_own():
    steps = """
        - expect: {element: X, est: OPERATIONAL, sdi: {IsFailure: false}}
        - do: {element: X, action: sil_failure}
        - expect: {element: X, sdi: {IsFailure: true}, within: 0s}
    """
    play(station(3), steps)
    play(station(3, basic_data={}), "[expect: {element: X, est: FALLBACK_MODE, sdi: {IsFailure: false}}]")
