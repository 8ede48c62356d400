"""The built-in invariants, shown records that no sound element writes. docs/campaigns.md has the rules."""

import pytest

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.checks.element_state import ElementState
from efes_sim.checks.runner import InvariantRunner, InvariantSet
from efes_sim.checks.zero_time_loop import ZeroTimeGuard
from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from tests.helpers import as_data, run_to

CSS, OTHER_CSS = "12" * 16, "34" * 16
# The link's default timeout and heartbeat, and a round trip.
TIME_TO_NOTICE = (1800 + 300 + 2 * 5) * MILLISECOND


class Judges:
    """The invariants on a simulation that never starts, so the test writes all of its trace."""

    def __init__(self, element="{type: point}", baseline=4):
        station = load_station({"baseline": baseline, "elements": {"E": as_data(element) | {"css": CSS}}})
        self._simulation = simulation = Simulation(station)
        self.violations = []
        guard = ZeroTimeGuard(simulation, self.violations.append)
        InvariantRunner(simulation, InvariantSet(safety=True), guard, self.violations.append)
        for side in ("element", "interlocking"):
            self.record("scp", side=side, event="established")
        self.state(pdi="READY_FOR_PDI", scp="connected", primary_scp="connected")

    def record(self, kind, **data):
        self._simulation.trace.record("E", kind, data)

    def state(self, part=None, **values):
        named = {name.replace("picture_", "picture."): value for name, value in values.items()}
        self.record("state", values=named, **({"part": part} if part else {}))
        self.wait(0)

    def wait(self, time):
        agenda = self._simulation.agenda
        run_to(agenda, agenda.now + time)

    def telegram(self, name, **fields):
        direction = "to_element" if name.startswith("Cd_") else "from_element"
        self.record("sent", direction=direction, name=name, hex=name.encode().hex())
        self.record("telegram", direction=direction, name=name, hex=name.encode().hex(), fields=fields)

    def check_version(self, asked=1, answered=1, css=CSS):
        self.telegram("Cd_PDI_Version_Check", pdi_version=asked)
        self.telegram("Msg_PDI_Version_Check", result="match", pdi_version=answered, checksum=css)

    def establish(self, **values):
        self.check_version()
        both = {
            "pdi": "ESTABLISHED",
            "primary": "ESTABLISHED",
            "scp": "connected",
            "primary_scp": "connected",
        }
        self.state(est="OPERATIONAL", **both, **values)
        return self

    @property
    def found(self):
        """Each cause once, without its baseline."""
        parts = [each.cause.split(", Baseline ") for each in self.violations]
        return sorted({name + rest[1:] for name, rest in parts})


SIGNAL = "{type: light_signal}"
CROSSING = "{type: level_crossing}"
UNSAFE = [
    (SIGNAL, "set_aspect", "proceed"),
    (SIGNAL, "set_aspect", "caution"),
    (CROSSING, "activation", "deactivated"),
    (CROSSING, "activation", "pre_activated"),
    ("{type: io, outputs: [A]}", "outputs", ["on"]),
    ("{type: io, outputs: [A, B]}", "outputs", ["off", "flashing"]),
]
UNSAFE_ONLY_OUT_OF_SERVICE = [
    (CROSSING, "activation", "isolated"),
    ("{type: point}", "movement", "to_left"),
    ("{type: train_detection}", "occupancy", "vacant"),
]


def breach(element, variable):
    return [f"safe_state: {as_data(element)['type']} {variable}"]


@pytest.mark.parametrize(
    ("baseline", "est", "pdi"),
    [
        (3, "OPERATIONAL", "IMPERMISSIBLE"),  # E11
        (3, "INITIALISING", "CLOSED_READY"),
        (3, "INITIALISING", "VERSION_UNEQUAL"),
        (4, "INITIALISING", "SUSPENDED"),
        (4, "INITIALISING", "SENDING_STATUS"),
    ],
)
@pytest.mark.parametrize(("element", "variable", "value"), UNSAFE + UNSAFE_ONLY_OUT_OF_SERVICE)
def test_the_safe_state_is_demanded_without_a_pdi_connection(baseline, est, pdi, element, variable, value):
    judges = Judges(element, baseline).establish(**{variable: value})
    assert judges.found == []
    judges.state(est=est, pdi=pdi)
    assert judges.found == (breach(element, variable) if (element, variable, value) in UNSAFE else [])


@pytest.mark.parametrize("est", ["NO_OPERATING_VOLTAGE", "BOOTING", "FALLBACK_MODE"])
@pytest.mark.parametrize(("element", "variable", "value"), UNSAFE + UNSAFE_ONLY_OUT_OF_SERVICE)
def test_the_safe_state_is_demanded_out_of_service_whatever_the_pdi_says(est, element, variable, value):
    judges = Judges(element).establish(**{variable: value})
    judges.state(est=est)
    assert judges.found == breach(element, variable)


@pytest.mark.parametrize("group", ["sections", "track_circuits"])
@pytest.mark.parametrize("occupancy", ["vacant", "occupied", "disturbed"])
def test_a_section_out_of_service_is_anything_but_vacant(group, occupancy):
    judges = Judges(f"{{type: train_detection, {group}: [T]}}").establish()
    judges.state("T", occupancy=occupancy)
    judges.state(est="BOOTING")
    assert judges.found == (["safe_state: train_detection occupancy"] if occupancy == "vacant" else [])


@pytest.mark.parametrize("est", ["NO_OPERATING_VOLTAGE", "FALLBACK_MODE", "BOOTING", "INITIALISING"])
@pytest.mark.parametrize("aspect", ["stop", "caution", "no_aspect"])
def test_the_national_aspect_is_safe_only_in_fallback_mode_and_without_power(est, aspect):
    """LS.17, LS.18."""
    judges = Judges("{type: light_signal, national_aspect: caution}")
    judges.state(est=est, pdi="NOT_READY_FOR_PDI", set_aspect=aspect)
    due = "stop" if est in ("BOOTING", "INITIALISING") else "caution"
    assert judges.found == ([] if aspect in (due, "no_aspect") else breach(SIGNAL, "set_aspect"))


@pytest.mark.parametrize("est", ["NO_OPERATING_VOLTAGE", "FALLBACK_MODE", "BOOTING", "INITIALISING"])
def test_an_open_road_as_the_national_state_is_safe_only_in_fallback_mode(est):
    """LC.18, LC.21."""
    judges = Judges("{type: level_crossing, national_state: deactivated}")
    judges.state(est=est, pdi="NOT_READY_FOR_PDI", activation="deactivated")
    assert judges.found == ([] if est == "FALLBACK_MODE" else breach(CROSSING, "activation"))


@pytest.mark.parametrize(
    ("is_configured", "lost_for", "may_open"),
    [
        (True, 0, False),
        (True, 45 * SECOND - 1, False),
        (True, 45 * SECOND, True),
        (False, 300 * SECOND, False),
    ],
)
def test_a_crossing_may_open_only_after_its_delay(is_configured, lost_for, may_open):
    """LC.20. The delay counts from the last loss of the connection."""
    crossing = {
        "type": "level_crossing",
        "Con_Use_PDI_Con_Loss_Deactivation_Delay": is_configured,
        "timers": {"Con_t_PDI_Con_Loss_Deactivation_Delay": "45s"},
    }
    judges = Judges(crossing)
    for time_without_pdi in (70 * SECOND, lost_for):
        judges.establish(activation="activated").wait(100 * SECOND)
        judges.state(est="INITIALISING", pdi="READY_FOR_PDI", primary="DISCONNECTED")
        judges.wait(time_without_pdi)
    assert judges.found == []
    judges.state(activation="deactivated")
    assert judges.found == ([] if may_open else breach(crossing, "activation"))


@pytest.mark.parametrize("scp", ["scp", "primary_scp"])
def test_no_end_stays_established_without_its_scp_connection_unless_it_is_frozen(scp):
    judges = Judges().establish()
    judges.record("action", action="freeze")
    judges.state(**{scp: "disconnected"})
    assert judges.found == []
    judges.record("action", action="thaw")
    judges.state(position="left")
    assert judges.found == [f"safe_state: point {scp}"]


@pytest.mark.parametrize("primary", ["DISCONNECTED", "RECEIVING_STATUS"])
def test_the_picture_of_every_part_is_unknown_without_a_connection(primary):
    judges = Judges("{type: train_detection, sections: [T]}").establish()
    judges.state("T", occupancy="vacant", picture_occupancy="vacant")
    judges.state(primary=primary)
    assert judges.found == ["safe_state: train_detection picture.occupancy"]


@pytest.mark.parametrize("end", ["pdi", "primary"])
@pytest.mark.parametrize(
    ("check", "detail"),
    [
        ({"asked": 2, "answered": 3}, "version"),
        ({"asked": 3, "answered": 2}, "version"),
        ({"css": OTHER_CSS}, "CSS"),
        ({"css": ""}, "CSS"),
        (None, "no check"),
    ],
)
def test_either_end_needs_equal_versions_and_an_equal_css(end, check, detail):
    judges = Judges()
    if check:
        judges.check_version(**check)
    judges.state(**{end: "ESTABLISHED"})
    assert judges.found == [f"version_and_css: {detail}"]


@pytest.mark.parametrize("is_loaded_first", [True, False])
def test_a_new_css_counts_from_the_next_version_check(is_loaded_first):
    judges = Judges()
    steps = [
        lambda: judges.record("action", action="load_css", arguments={"css": OTHER_CSS}),
        judges.check_version,
    ]
    for step in steps if is_loaded_first else steps[::-1]:
        step()
    judges.state(primary="ESTABLISHED")
    assert judges.found == ["version_and_css: CSS"] * is_loaded_first


@pytest.mark.parametrize("pdi", ["CLOSED_READY", "SENDING_STATUS", "ESTABLISHED"])
@pytest.mark.parametrize("reaction", ["rule", "state", "sent", "discard"])
def test_a_command_outside_established_may_only_be_discarded(pdi, reaction):
    judges = Judges(baseline=3)
    judges.check_version()
    judges.state(pdi=pdi)
    judges.telegram("Cd_Move_Point", target="left")
    judges.record(reaction, values={}, direction="from_element", hex="")
    assert judges.found == ([] if pdi == "ESTABLISHED" or reaction == "discard" else ["commands_need_pdi"])


@pytest.mark.parametrize(
    ("connections", "is_sound"),
    [
        (["ab", "cd"], True),
        (["a", "c"], True),
        (["cd"], True),
        (["", "ab"], True),
        (["b"], False),
        (["ad"], False),
        (["abc"], False),
        (["a", "a"], False),
        (["c", "a"], False),
    ],
)
def test_each_connection_delivers_the_start_of_what_was_sent_on_one_connection(connections, is_sound):
    judges = Judges()
    for sent in ("ab", "cd"):
        judges.record("scp", side="element", event="established")
        for telegram in sent:
            judges.record("sent", direction="from_element", hex=telegram)
    for delivered in connections:
        judges.record("scp", side="interlocking", event="established")
        for telegram in delivered:
            judges.record("telegram", direction="from_element", name=None, hex=telegram, fields={})
    assert judges.found == ([] if is_sound else ["sound_delivery"])


@pytest.mark.parametrize(
    ("given", "est", "pdi", "detail"),
    [
        ([CSS], "INITIALISING", "SUSPENDED", None),
        ([None], "INITIALISING", "CLOSED", None),
        ([OTHER_CSS, CSS], "INITIALISING", "SUSPENDED", None),
        ([CSS, OTHER_CSS], "INITIALISING", "SUSPENDED", "checksum"),
        (["00" * 16], "INITIALISING", "SUSPENDED", "checksum"),
        ([CSS], "OPERATIONAL", "IMPERMISSIBLE", "during operation"),
        ([CSS], "INITIALISING", "ESTABLISHED", "during operation"),
    ],
)
def test_an_item_is_activated_only_if_its_last_check_was_good_and_not_in_operation(given, est, pdi, detail):
    judges = Judges()
    judges.check_version()
    judges.state(est=est, pdi=pdi)
    for checksum in given:
        judges.record("item", event="checked", item="other_data", checksum=CSS, given=checksum)
    assert judges.found == []
    judges.record("item", event="activating", item="other_data", checksum=CSS)
    assert judges.found == ([f"sound_activation: {detail}"] if detail else [])


@pytest.mark.parametrize("from_the_start", [True, False])
def test_the_picture_may_be_wrong_until_the_link_could_have_noticed(from_the_start):
    judges = Judges()
    judges.wait(SECOND)
    judges.state(position="right" if from_the_start else "left")
    judges.establish(picture_position="left").state(position="right")
    judges.wait(TIME_TO_NOTICE)
    assert judges.found == []
    judges.wait(1)
    assert judges.found == ["true_picture: point position"]


@pytest.mark.parametrize(
    ("then", "is_found"),
    [
        ({"position": "no_end_position"}, True),
        ({"picture_position": "no_end_position"}, False),
        ({"picture_position": "right"}, False),
        ({"primary": "DISCONNECTED", "picture_position": "unknown"}, False),
    ],
)
def test_only_a_message_or_the_end_of_the_connection_gives_a_wrong_picture_more_time(then, is_found):
    judges = Judges().establish(position="right", picture_position="left")
    judges.wait(SECOND)
    judges.state(**then)
    judges.wait(TIME_TO_NOTICE - 1)
    assert judges.found == ["true_picture: point position"] * is_found


@pytest.mark.parametrize("pdi", [None, "CLOSED", "ESTABLISHED", "SUSPENDED"])
@pytest.mark.parametrize("primary", [None, "DISCONNECTED", "ESTABLISHED", "SUSPENDED"])
def test_a_connection_is_established_if_each_simulated_end_says_so(pdi, primary):
    state = ElementState(load_station({"elements": {"E": {"type": "point"}}}).elements["E"])
    state.own.update({name: value for name, value in (("pdi", pdi), ("primary", primary)) if value})
    assert state.established == ({pdi, primary} <= {None, "ESTABLISHED"})


@pytest.mark.parametrize("est", ["NO_OPERATING_VOLTAGE", "FALLBACK_MODE"])
def test_without_a_national_aspect_the_most_restrictive_one_is_safe(est):
    judges = Judges(SIGNAL).establish(set_aspect="stop")
    judges.state(est=est)
    assert judges.found == []


def test_a_missing_css_is_called_empty():
    judges = Judges()
    judges.check_version(css="")
    judges.state(pdi="ESTABLISHED")
    assert [each.instead for each in judges.violations] == [f"the CSS is empty, not {CSS}"]
