import pytest

from efes_protocol.baseline4.official_ids import shown_id
from efes_protocol.baseline4.pdi_rows import close
from efes_protocol.units import MILLISECOND
from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.testbench.conform import conform
from tests.faulty_partners import (
    CSS_DIFFERS,
    FAULTY_ELEMENTS,
    FAULTY_INTERLOCKINGS,
    OTHER_CSS,
    VERSION_DIFFERS,
    receiving,
    replacing,
    station_of,
    without,
)
from tests.virtual_driver import VirtualDriver

POINT = {"type": "point"}
REPORTS = {"telegrams": {"Hello": {"message_type": 1}}, "status_report": "Hello"}
ELEMENTS = {
    "point": POINT,
    "light_signal": {"type": "light_signal"},
    "train_detection": {"type": "train_detection", "sections": {"T1": {}}},
    "io": {"type": "io"},
    "level_crossing": {"type": "level_crossing"},
    "adjacent_primary": {"type": "adjacent", "role": "primary", **REPORTS},
    "adjacent_secondary": {"type": "adjacent", "role": "secondary", **REPORTS},
}
OWN_DATA = {"pdi_version": 7, "css": OTHER_CSS}
WRONG_CSS = ("unequal", "first_bit", "last_bit", "shorter", "longer", "empty")
JITTER = {"delay": 50 * MILLISECOND, "jitter": 50 * MILLISECOND}

both_sides = pytest.mark.parametrize("dut", list(Side))
both_baselines = pytest.mark.parametrize("baseline", [3, 4])


def assert_sound(results):
    assert [str(each.outcome.failure) for each in results if each.verdict == "failed"] == []
    assert [finding for each in results for finding in each.findings] == []
    assert sum(each.verdict == "passed" for each in results) >= 13


def not_testable(results):
    return {each.case for each in results if each.verdict == "not_testable"}


@both_sides
@both_baselines
@pytest.mark.parametrize("link", [{}, JITTER], ids=["direct", "jitter"])
@pytest.mark.parametrize("kind", ELEMENTS)
def test_our_own_partner_passes_with_no_finding(kind, baseline, dut, link):
    station = station_of(baseline, ELEMENTS[kind] | OWN_DATA, "1s", interlocking={"id": "IXL9"})
    results = conform(station, VirtualDriver(station, dut), **link)
    assert_sound(results)
    assert "content_error" not in not_testable(results)


@both_sides
@both_baselines
@pytest.mark.parametrize("kind", ["point", "adjacent_primary"])
def test_a_reset_is_asked_for_exactly_when_it_is_needed(kind, baseline, dut):
    station = station_of(baseline, ELEMENTS[kind], "20s")
    stage = VirtualDriver(station, dut, restarts=False)
    assert_sound(conform(station, stage))
    assert all(state.startswith("IMPERMISSIBLE") for state in stage.states_at_resets)
    can_be_barred = baseline == 3 or dut is station.elements["X1"].primary_side
    assert bool(stage.states_at_resets) == can_be_barred


@pytest.mark.parametrize(
    ("baseline", "dut", "settings", "left_out"),
    [
        (4, Side.INTERLOCKING, {}, {"other_version"}),
        (4, Side.INTERLOCKING, {"expects": {"pdi_version": [5, 3, 1]}}, set()),
        (4, Side.INTERLOCKING, {**CSS_DIFFERS, "powered": False, "mdm_used": True}, {"other_version"}),
        (4, Side.ELEMENT, VERSION_DIFFERS, set()),
        (3, Side.INTERLOCKING, {}, {"css_not_used"}),
        (3, Side.INTERLOCKING, {"css_used": False}, {"css_equal", *(f"css_{each}" for each in WRONG_CSS)}),
        (3, Side.ELEMENT, {"css_used": False}, {"css_used", "version_unequal"}),
        (
            3,
            Side.ELEMENT,
            {"literal": "E9"},
            {"css_not_used", "version_unequal_css_not_used", "link_lost_establishing", "early_command"},
        ),
        (
            4,
            Side.ELEMENT,
            {"mdm_used": True},
            {"maintenance_link_lost", "maintenance_ends_connected", "maintenance_ends_disconnected"},
        ),
    ],
)
def test_the_station_decides_what_is_testable(baseline, dut, settings, left_out):
    station = station_of(baseline, POINT | settings)
    results = conform(station, VirtualDriver(station, dut))
    assert_sound(results)
    assert not_testable(results) == left_out
    assert all(each.reason for each in results if each.case in left_out)


@pytest.mark.parametrize(
    ("dut", "faulty"),
    [(Side.INTERLOCKING, each) for each in FAULTY_INTERLOCKINGS]
    + [(Side.ELEMENT, each) for each in FAULTY_ELEMENTS],
    ids=lambda each: each if isinstance(each, Side) else f"B{each.baseline} {each.name}",
)
def test_a_faulty_partner_fails_with_its_requirement(dut, faulty):
    # The cases must bring about each mismatch themselves.
    settings = {key: value for key, value in faulty.element.items() if key != "expects"}
    station = station_of(faulty.baseline, POINT | settings)
    results = conform(station, VirtualDriver(station, dut, faulty.spoil))
    failed = [each for each in results if each.verdict == "failed"]
    assert faulty.requirement in {each.broken for each in failed}
    assert all(shown_id(each.broken) in str(each.outcome.failure) for each in failed)


def deaf_to(name):
    return receiving(lambda end, received, data: [data] * (received != name))


@pytest.mark.parametrize(
    ("kind", "row", "spoil"),
    [
        *(("point", f"B4.Prim.{number}", deaf_to("Msg_Reset_PDI")) for number in (16, 17, 18)),
        *(("adjacent_secondary", f"B4.AdjPrim.{n}", deaf_to("Msg_Reset_PDI")) for n in (11, 12, 13)),
        ("point", "B4.Prim.15", deaf_to("Msg_PDI_Not_Available")),
        ("point", "B4.Prim.17", replacing("B4.Prim.17", target="SUSPENDED")),
        ("point", "B4.Prim.14", replacing("B4.Prim.14", effects=(close("normal_close"),))),
    ],
)
def test_a_primary_that_only_looks_right_is_found_out(kind, row, spoil):
    station = station_of(4, ELEMENTS[kind])
    results = conform(station, VirtualDriver(station, Side.INTERLOCKING, spoil), cases=[row])
    assert {(each.verdict, each.broken) for each in results} == {("failed", row)}


@pytest.mark.parametrize("row", ["B4.Sec.12", "B4.Sec.16"], ids=["a step fails", "a consequence shows"])
def test_a_failure_names_the_rows_of_its_case(row):
    station = station_of(4, POINT)
    (result,) = conform(station, VirtualDriver(station, Side.ELEMENT, without(row)), cases=[row])
    assert shown_id(row) in str(result.outcome.failure)


def test_without_a_connection_only_the_first_case_fails():
    station = station_of(4, POINT)
    first, *others = conform(station, VirtualDriver(station, Side.ELEMENT, without("B4.Sec.08")))
    assert (first.case, first.verdict) == ("established", "failed")
    assert {each.verdict for each in others} == {"not_testable"}


def test_cases_are_picked_by_name_or_by_requirement():
    station = station_of(4, POINT)
    results = conform(station, VirtualDriver(station, Side.INTERLOCKING), cases=["timeout_no*", "b4.prim.24"])
    assert [each.case for each in results] == ["link_lost", "timeout_no_answer", "timeout_no_completion"]


@pytest.mark.parametrize(("choice", "offer"), [({"cases": ["x"]}, "link_lost"), ({"elements": ["x"]}, "X1")])
def test_a_wrong_choice_lists_the_right_ones(choice, offer):
    station = station_of(4, POINT)
    with pytest.raises(InputError, match=offer):
        conform(station, VirtualDriver(station, Side.INTERLOCKING), **choice)
