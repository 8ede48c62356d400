"""The generated cases: which there are, that they pass our own ends, and that they find a faulty element.

tests/partner_c has an interlocking with the defects of a primary.
"""

import pytest

from efes_protocol.telegrams import Telegram
from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.station.config import load_station
from efes_sim.station.ends.telegram_check import read_telegram
from efes_sim.testbench.conform import conform
from efes_sim.testbench.conform.catalogue import Depth
from efes_sim.testbench.conform.suite import Suite
from tests.faulty_partners import receiving, station_of
from tests.testbench.conform.test_suite import ELEMENTS, POINT, assert_sound
from tests.virtual_driver import VirtualDriver

IL, EL = Side.INTERLOCKING, Side.ELEMENT


def cases_of(station, dut=IL, **options):
    return Suite(station, VirtualDriver(station, dut), **{"depth": Depth.FULL, **options}).cases


@pytest.fixture(scope="module")
def loop():
    return load_station("bundled:passing_loop/station.yaml")


@pytest.fixture(scope="module")
def keys(loop):
    return [case.key for case in cases_of(loop)]


@pytest.mark.parametrize(
    ("kind", "baseline", "dut", "protocol"),
    [
        ("point", 3, IL, "stub"),
        ("point", 4, EL, "stub"),
        ("train_detection", 3, EL, "rasta"),
        ("adjacent_primary", 4, IL, "stub"),
        ("adjacent_secondary", 4, IL, "rasta"),
    ],
)
def test_our_own_partner_passes_the_full_depth(kind, baseline, dut, protocol):
    station = station_of(baseline, ELEMENTS[kind], "2s", link={"protocol": protocol})
    costly = ("many.", "stays_away.", "after_20.")
    names = [case.key for case in cases_of(station, dut) if not case.key.startswith(costly)]
    results = conform(station, VirtualDriver(station, dut), cases=names)
    assert_sound(results)
    assert len(results) == len(names) > 100


@pytest.mark.parametrize(
    "key",
    [
        # Msg_Point_Position has 45 bytes in Baseline 4, and its position has the codes 1 to 4.
        *(f"length.Msg_Point_Position.{size}_bytes" for size in (43, 44, 46)),
        *(f"value.Msg_Point_Position.position_{code}.establishing" for code in ("0x00", "0x05", "0xFF")),
        # Code 4 is a gap in this list.
        "value.Msg_TVPS_FC_P_failed.failure_reason_0x04",
        "value.Msg_TVPS_Occupancy_Status.trigger_0x07",
        "value.Msg_State_Of_Input_Channels.inputs_1_0x04",
        "length.Msg_Additional_Information.46_bytes",
        "identifier.Msg_Point_Position.sender_other_element",
        "report.lacks_Msg_TVPS_Occupancy_Status.TF.again",
        *(f"css.byte_{number}" for number in (1, 7, 16)),
    ],
)
def test_the_tables_give_this_case(keys, key):
    assert key in keys


def test_a_proper_code_gives_no_case(keys):
    assert "value.Msg_Point_Position.degraded_position_0x00" in keys
    assert "value.Msg_Point_Position.degraded_position_0xFF" not in keys


def test_the_elements_of_one_kind_take_turns(loop):
    cases = [case for case in cases_of(loop) if case.key.startswith("length.Msg_Indicated_Signal_Aspect")]
    assert len({case.key for case in cases}) == len(cases)
    assert {case.element for case in cases} == {"A", "N1", "N2", "F"}


def test_an_element_that_is_named_gets_all_cases_of_its_kind(loop):
    def of_signals(cases):
        return {case.key for case in cases if "Luminosity" in case.key}

    assert of_signals(cases_of(loop, elements=["N2"])) == of_signals(cases_of(loop))


@pytest.mark.parametrize("kind", ["point", "light_signal", "train_detection", "io", "level_crossing"])
def test_only_the_early_commands_are_sound_commands_to_an_element(kind):
    station = station_of(4, ELEMENTS[kind])
    (spec,) = station.elements.values()
    bodies = [
        body
        for case in cases_of(station, EL)
        if case.family not in ("basic", "again", "early_command")
        for step in (*case.arm, *case.steps)
        for body in step.values()
        if isinstance(body, dict)
    ]
    sent = [bytes.fromhex(body[key]) for body in bodies for key in ("raw", "payload") if key in body]
    sound = [each for data in sent if isinstance(each := read_telegram(spec, IL, data), Telegram)]
    assert sound
    assert [each.name for each in sound if not spec.codec.layouts[each.name].generic] == []


def test_the_quick_depth_has_at_most_twice_the_basic_cases(loop):
    basic, quick = (cases_of(loop, depth=depth) for depth in (Depth.BASIC, Depth.QUICK))
    assert 1.5 * len(basic) < len(quick) < 2 * len(basic)
    assert {"several", "scp", "css", "length", "value", "report"} < {case.family for case in quick}


def ignoring_the_top_bit_of_the_version(end, name, data):
    return [data[:-1] + bytes([data[-1] & 0x7F]) if name == "Cd_PDI_Version_Check" else data]


def taking_any_target_as_left(end, name, data):
    return [data[:-1] + b"\x02" if name == "Cd_Move_Point" and data[-1:] == b"\x03" else data]


def deaf_from_the_tenth_connection(end, name, data):
    return [data] * (end.scp.connections_made < 10)


@pytest.mark.parametrize(
    ("rewrite", "case"),
    [
        (ignoring_the_top_bit_of_the_version, "version.129"),
        (taking_any_target_as_left, "value.Cd_Move_Point.target_0x03"),
        (deaf_from_the_tenth_connection, "after_20.link_lost"),
    ],
)
def test_a_faulty_element_passes_the_basic_cases_and_fails_a_generated_one(rewrite, case):
    station = station_of(4, POINT)
    basic = conform(station, VirtualDriver(station, EL, receiving(rewrite)), depth=Depth.BASIC)
    assert [each.case for each in basic if each.verdict == "failed"] == []
    (result,) = conform(station, VirtualDriver(station, EL, receiving(rewrite)), cases=[case])
    assert result.verdict == "failed"


def test_a_pattern_without_a_dot_stays_within_the_depth_if_it_can():
    station = load_station({"elements": {"W1": {"type": "point"}}})

    def families(pattern):
        return {case.family for case in cases_of(station, depth=Depth.BASIC, patterns=[pattern])}

    assert families("*") == families("css*") == families("established")
    assert (families("css.*"), families("twice*")) == ({"css"}, {"twice"})


@pytest.mark.parametrize("seconds", [10, 60, 600])
def test_a_soak_takes_about_the_time_that_was_asked_for(seconds):
    station = load_station({"elements": {"W1": {"type": "point"}}})
    driver = VirtualDriver(station, Side.INTERLOCKING)
    (result,) = conform(station, driver, cases=["long_life.*"], soak=seconds * SECOND)
    assert result.verdict == "passed", result.reason
    assert 0.7 * seconds <= result.outcome.duration / SECOND <= 1.5 * seconds + 5
