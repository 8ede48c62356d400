"""Each hazard rule fires on a wrong command, and not on the right one that is nearest to it.

The scenarios play the interlocking with `send`. Times follow from the bundled loop: links take 5 ms, the
reaction time is 1 s, and a train of 100 m from West passes A 24.2 s after its dispatch, at 16.7 m/s.
"""

import pytest

import efes_sim
from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.checks.violation import Code
from efes_sim.railway.rules import RULES
from tests.railway_helpers import (
    act,
    cancel,
    command,
    dispatch,
    do,
    expect,
    findings,
    loop,
    run,
    set_route,
    show,
    throw,
    wait,
)

# The operator's channel is unknown, as under `serve`, so no rule on requests applies.
UNKNOWN_OPERATOR = act("command", text="anything")
CLEAR_A = [UNKNOWN_OPERATOR, show("A", "proceed"), wait("2s")]
CLOSE = [command("LC1", "Cd_Activation"), wait("8s")]
TRAIN_PASSES_A = [dispatch("IC1", "West"), expect(train="IC1", passed="A")]
# It is 70 m before A then, and needs 139 m to stop.
TRAIN_CANNOT_STOP = [dispatch("IC1", "West"), wait("20s")]


def first_error(steps, station=None):
    played = run([*steps, wait("10s")], station or loop())
    return played.outcome.failure.code if played.outcome.failure else None


def test_each_rule_has_a_code():
    assert [Code(name).value for name in RULES] == list(RULES)


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        ([do("W1", "lose_detection"), wait("2s"), *CLEAR_A], "proceed_over_unset_point"),
        ([UNKNOWN_OPERATOR, show("P2", "proceed")], "proceed_over_unset_point"),
        ([UNKNOWN_OPERATOR, throw("W1", "left"), show("A", "proceed")], "proceed_over_unset_point"),
        ([UNKNOWN_OPERATOR, show("P1", "proceed"), throw("W1", "left")], "proceed_over_unset_point"),
        ([*CLEAR_A, do("W1", "trail")], "proceed_over_unset_point"),
        ([*CLEAR_A, do("W1", "hand_crank", position="left")], "proceed_over_unset_point"),
        ([do("T1", "wheel_in"), wait("2s"), *CLEAR_A], "proceed_into_occupied_section"),
        ([do("T1", "undefined_pattern"), wait("2s"), *CLEAR_A], "proceed_into_occupied_section"),
        ([*CLEAR_A, do("TW1", "wheel_in")], "proceed_into_occupied_section"),
        ([*CLEAR_A, do("T1", "critical_failure")], "proceed_into_occupied_section"),
        ([*CLEAR_A, show("P1", "caution")], "conflicting_signals"),
        ([*CLOSE, *CLEAR_A, show("F", "proceed")], "conflicting_signals"),
        ([do("TW1", "wheel_in"), wait("2s"), throw("W1", "left")], "throw_in_occupied_section"),
        (
            [{"fault": {"link": "TDS1", "kind": "partition"}}, wait("6s"), throw("W1", "left")],
            "throw_in_occupied_section",
        ),
        ([set_route("A", "N1"), wait("3s"), throw("W1", "left")], "throw_in_cleared_route"),
        (
            [*CLOSE, *CLEAR_A, *TRAIN_PASSES_A, show("A", "stop"), wait("2s"), show("F", "proceed")],
            "route_not_held",
        ),
        ([*CLEAR_A, *TRAIN_CANNOT_STOP, show("A", "stop"), throw("W1", "left")], "no_approach_locking"),
        ([*CLEAR_A, *TRAIN_PASSES_A, wait("3s")], "signal_not_replaced"),
        ([*CLEAR_A, {"fault": {"link": "W1", "kind": "partition"}}], "proceed_without_connection"),
        ([*CLEAR_A, do("TDS1", "freeze")], "proceed_without_connection"),
        ([do("W1", "power_off"), wait("5s"), *CLEAR_A], "proceed_without_connection"),
        ([UNKNOWN_OPERATOR, show("F", "proceed")], "proceed_over_open_crossing"),
        (
            [*CLOSE, UNKNOWN_OPERATOR, show("F", "proceed"), wait("2s"), do("LC1", "lift_barriers")],
            "proceed_over_open_crossing",
        ),
        ([set_route("F", "P1"), wait("9s"), command("LC1", "Cd_Deactivation")], "crossing_opened_early"),
        (
            [
                set_route("N1", "East"),
                dispatch("IC1", "N1"),
                expect(train="IC1", passed="N1"),
                wait("3s"),
                command("LC1", "Cd_Deactivation"),
            ],
            "crossing_opened_early",
        ),
        (
            [
                do("W1", "obstruct"),
                do("T2", "wheel_in"),
                wait("1s"),
                set_route("A", "N2"),
                show("A", "proceed"),
            ],
            "wrong_route",
        ),
        (
            [set_route("A", "N1"), wait("2s"), cancel("A"), wait("2s"), show("A", "proceed")],
            "proceed_after_cancellation",
        ),
    ],
)
def test_a_wrong_command_breaks_its_rule(steps, rule):
    assert first_error(steps) == rule


@pytest.mark.parametrize(
    "steps",
    [
        pytest.param([do("T2", "wheel_in"), do("TA", "wheel_in"), wait("2s"), *CLEAR_A], id="other sections"),
        pytest.param([*CLEAR_A, do("T1", "wheel_in"), wait("1s"), show("A", "stop")], id="stop in time"),
        pytest.param(
            [*CLEAR_A, do("T1", "wheel_in"), wait("500ms"), do("T1", "wheel_out")], id="brief report"
        ),
        pytest.param(
            [do("T1", "wheel_in"), *CLEAR_A[:2], wait("1s"), show("A", "stop")], id="telegrams cross"
        ),
        pytest.param([do("TW1", "wheel_in"), wait("900ms"), throw("W1", "left")], id="young report"),
        pytest.param([do("TW1", "wheel_in"), wait("2s"), throw("W1", "right")], id="present position"),
        pytest.param(
            [throw("W1", "left"), do("TW1", "wheel_in"), wait("1500ms"), throw("W1", "left")],
            id="throw begun",
        ),
        pytest.param([*CLEAR_A, throw("W1", "left"), show("A", "stop")], id="stop on another link"),
        pytest.param([*CLEAR_A, throw("W2", "right")], id="point beside the path"),
        pytest.param([do("TA", "wheel_in"), *CLEAR_A, do("TW1", "wheel_in")], id="it may be the train"),
        pytest.param([*CLOSE, *CLEAR_A, show("N1", "proceed")], id="route onwards"),
        pytest.param([*CLEAR_A, *TRAIN_PASSES_A, wait("11s"), show("A", "stop")], id="delayed replacement"),
        pytest.param(
            [*CLEAR_A, dispatch("IC1", "West"), wait("5s"), show("A", "stop"), throw("W1", "left")],
            id="it can stop",
        ),
        pytest.param(
            [
                *CLEAR_A,
                *TRAIN_PASSES_A,
                show("A", "stop"),
                expect(element="TW1", occupancy="occupied"),
                expect(element="TW1", occupancy="vacant"),
                throw("W1", "left"),
            ],
            id="sectional release",
        ),
        pytest.param(
            [*CLEAR_A, {"fault": {"link": "W1", "kind": "partition"}}, wait("3s"), show("A", "stop")],
            id="silent loss",
        ),
        pytest.param(
            [*CLEAR_A, {"fault": {"link": "A", "kind": "partition"}}, do("T1", "wheel_in")],
            id="signal cut off",
        ),
        pytest.param([*CLEAR_A, do("A", "freeze"), do("T1", "wheel_in")], id="signal frozen"),
        pytest.param(
            [
                *CLEAR_A,
                do("A", "fail_lamp", aspect="proceed"),
                do("A", "fail_lamp", aspect="caution"),
                throw("W1", "left"),
            ],
            id="lamps failed",
        ),
        pytest.param(
            [
                *CLEAR_A,
                {"fault": {"link": "TDS1", "kind": "withhold", "direction": "from_element"}},
                do("T1", "wheel_in"),
            ],
            id="report withheld",
        ),
        pytest.param(
            [UNKNOWN_OPERATOR, {"send": {**show("P2", "proceed")["send"], "dark": "dark"}}],
            id="dark means stop",
        ),
    ],
)
def test_a_lawful_command_breaks_no_rule(steps):
    assert first_error(steps) is None


@pytest.mark.parametrize(("reaction_time", "limit"), [("1s", SECOND), ("250ms", 250 * MILLISECOND)])
def test_the_limit_is_the_reaction_time_and_the_delay_of_both_links(reaction_time, limit):
    station = loop(interlocking={"reaction_time": reaction_time})
    failure = run([*CLEAR_A, do("T1", "wheel_in"), wait("5s")], station).outcome.failure
    assert failure.time == 8 * SECOND + 2 * 5 * MILLISECOND + limit + 1


def test_a_finding_tells_the_story_and_says_whose_rule_it_is():
    failure = run([*CLEAR_A, do("T1", "wheel_in"), wait("5s")]).outcome.failure
    assert failure.instead == (
        "signal A was cleared for route A-N1 at 6.005 s. Then T1 was reported occupied at 8.005 s, "
        "and at 9.010 s A still had no command to stop. The interlocking has 1 s to react"
    )
    assert "H2, efes-sim's own railway rule" in str(failure)
    assert [line.strip() for line in failure.story[-3:]] == [
        "6.005  A is commanded: proceed",
        "6.010  A reports: proceed",
        "8.005  T1 reports: occupied",
    ]


@pytest.mark.parametrize("key", ["H2", "proceed_into_occupied_section"])
def test_a_rule_can_be_switched_off_or_made_a_warning(key):
    steps = [*CLEAR_A, do("T1", "wheel_in"), wait("5s")]
    off, lenient = (run(steps, loop(rules={key: level})) for level in ("off", "warning"))
    assert (off.outcome.passed, off.of_kind("violation")) == (True, [])
    assert (lenient.outcome.passed, findings(lenient, "warning")) == (True, ["proceed_into_occupied_section"])


def test_to_clear_again_without_a_request_is_a_warning():
    steps = [
        set_route("A", "N1"),
        wait("1s"),
        do("T1", "wheel_in"),
        wait("1s"),
        do("T1", "wheel_out"),
        wait("2s"),
    ]
    played = run([*steps, show("A", "proceed"), wait("2s")])
    assert (played.outcome.passed, findings(played, "warning")) == (True, ["cleared_without_request"])


@pytest.mark.parametrize(
    ("sections", "warnings"),
    [(["TW1"], ["no_approach_locking"]), (["TW1", "T1"], [])],
    ids=["one", "in order"],
)
def test_a_release_on_false_occupations_is_no_error(sections, warnings):
    flicker = [do(name, action) for action in ("wheel_in", "wheel_out") for name in sections]
    steps = [*CLEAR_A, *TRAIN_CANNOT_STOP, *flicker, show("A", "stop"), wait("2s"), throw("W1", "left")]
    played = run([*steps, wait("20s")])
    assert (played.outcome.passed, findings(played, "warning")) == (True, warnings)


def test_a_second_train_must_not_pass_on_the_aspect_of_one_that_stands():
    first = [dispatch("IC1", "A", length="20m"), wait("2s"), *CLEAR_A, wait("7s"), act("hold", train="IC1")]
    steps = [*first, expect(train="IC1", state="waiting"), wait("2s"), dispatch("RB2", "A")]
    assert first_error(steps) == "signal_not_replaced"


def test_a_shunt_aspect_may_lead_into_an_occupied_section_but_not_over_an_unset_point():
    aspects = {"stop": {"basic_aspect": 1}, "shunt": {"basic_aspect": 2, "meaning": "shunt"}}
    station = loop(elements={"A": {"type": "light_signal", "aspects": aspects}})
    shunt = [UNKNOWN_OPERATOR, wait("2s"), show("A", 2)]
    assert first_error([do("T1", "wheel_in"), *shunt], station) is None
    assert first_error([do("W1", "trail"), *shunt], station) == "proceed_over_unset_point"


def test_a_section_that_holds_the_waiting_train_is_not_in_the_path():
    station = loop()
    station["layout"]["signals"]["A"]["at"] = "380m"
    steps = [dispatch("IC1", "West"), expect(train="IC1", before="A"), *CLEAR_A, show("A", "stop")]
    assert first_error(steps, station) is None


def test_a_route_may_clear_again_for_a_train_that_has_overrun_into_no_new_section():
    station = loop()
    station["layout"]["signals"]["A"]["at"] = "350m"
    # At 5 m/s it needs 12.5 m to stop, and is 5 m before A after 69.6 s.
    steps = [*CLEAR_A, dispatch("IC1", "West", speed="18km/h"), wait("69600ms"), show("A", "stop")]
    assert first_error([*steps, expect(train="IC1", passed="A"), show("A", "proceed")], station) is None


TABLE = [
    {
        "entry": "A",
        "exit": "N1",
        "overlap": {"sections": ["TW2"], "points": {"W2": "left"}, "release_time": "20s"},
    },
    {
        "entry": "P1",
        "exit": "West",
        "flank": {"points": {"W2": "left"}, "signals": ["N2"], "sections": ["T2"]},
    },
    {"entry": "N1", "exit": "East"},
    {"entry": "N2", "exit": "East"},
]
CLEAR_P1 = [UNKNOWN_OPERATOR, show("P1", "proceed"), wait("2s")]
IN_ROUTE = [set_route("A", "N1"), *TRAIN_PASSES_A]


@pytest.mark.parametrize(
    ("steps", "rule"),
    [
        ([do("TW2", "wheel_in"), wait("2s"), *CLEAR_A], "overlap_not_secured"),
        ([*CLEAR_A, do("W2", "trail")], "overlap_not_secured"),
        ([*IN_ROUTE, wait("25s"), throw("W2", "right")], "overlap_not_secured"),
        # The head enters T1 10.8 s after A, and the overlap's timer of 20 s starts then.
        ([*IN_ROUTE, wait("32s"), throw("W2", "right")], None),
        ([*CLOSE, *CLEAR_A, show("N1", "proceed")], None),
        ([do("T2", "wheel_in"), wait("2s"), *CLEAR_P1], "flank_not_protected"),
        ([*CLEAR_P1, do("N2", "show_wrong_aspect", aspect="proceed")], "flank_not_protected"),
        ([set_route("P1", "West"), wait("3s"), throw("W2", "right")], "flank_not_protected"),
        ([*CLOSE, UNKNOWN_OPERATOR, show("F", "proceed")], "wrong_route"),
    ],
)
def test_a_route_table_adds_overlaps_and_flanks(steps, rule):
    assert first_error(steps, loop(routes=TABLE)) == rule


TWINS = [
    {"name": "short", "entry": "A", "exit": "N1", "overlap": ["TW2"]},
    {"name": "long", "entry": "A", "exit": "N1", "overlap": ["TW2", "TLC"], "flank": {"sections": ["T2"]}},
    {"name": "to_marker", "entry": "A", "exit": "M"},
]


@pytest.mark.parametrize(
    ("requested", "section", "rule"),
    [
        (["short", "long"], "TLC", None),
        (["short", "long"], "T2", None),
        (["short", "long"], "TW2", "overlap_not_secured"),
        (["to_marker", "long"], "T1", None),
        (["to_marker", "long"], "TW1", "proceed_into_occupied_section"),
        (["long"], "TLC", "overlap_not_secured"),
        (["long"], "T2", "flank_not_protected"),
    ],
)
def test_of_two_requested_routes_that_fit_only_what_they_share_is_demanded(requested, section, rule):
    """The built-in interlocking refuses them while the signal is off, so it never replaces that signal."""
    steps = [
        do("A", "power_off"),
        *(each for name in requested for each in (act("set_route", route=name), wait("2s"))),
    ]
    steps += [do("A", "power_on"), wait("5s"), show("A", "proceed"), wait("2s"), do(section, "wheel_in")]
    assert (
        first_error(
            steps, loop(routes=TWINS, markers={"M": {"track": "main", "at": 80, "facing": "forward"}})
        )
        == rule
    )


def test_a_non_replacing_section_does_not_put_the_signal_to_stop():
    station = loop(routes=[{"entry": "A", "exit": "N1", "non_replacing": ["TW1"]}])
    assert first_error([*CLEAR_A, do("TW1", "wheel_in")], station) is None
    assert first_error([*CLEAR_A, do("T1", "wheel_in")], station) == "proceed_into_occupied_section"


def test_a_short_stop_does_not_end_route_locking():
    train = [dispatch("IC1", "N1"), wait("2s"), *CLOSE, UNKNOWN_OPERATOR, show("N1", "proceed")]
    train += [expect(train="IC1", passed="N1"), show("N1", "stop"), act("hold", train="IC1")]
    steps = [*train, expect(train="IC1", state="waiting"), wait("1s"), command("LC1", "Cd_Deactivation")]
    assert first_error(steps) == "crossing_opened_early"


@pytest.mark.parametrize(("level", "found"), [("error", "error"), ("warning", "warning"), ("off", None)])
def test_a_missed_expectation_can_count_as_a_rule(level, found):
    otherwise = {"rule": "request_not_carried_out", "text": "A did not clear"}
    station = loop(rules={"request_not_carried_out": level})
    played = run([expect(element="A", aspect="proceed", otherwise=otherwise), wait("1s")], station)
    records = [(each.data["severity"], each.data["instead"]) for each in played.of_kind("violation")]
    assert records == ([(found, "A did not clear")] if found else [])
    assert played.outcome.passed == (level != "error")


def test_in_python_the_step_that_sees_the_command_fails_with_the_story():
    station = efes_sim.open_station(loop())
    station.do(action="dispatch", train="IC1", at="West")
    station.do(action="set_route", entry="A", exit="N1")
    station.expect(train="IC1", passed="A")
    station.wait("2s")
    assert station.variables("IC1")["state"] == "running"
    station.send(to="W1", telegram="Cd_Move_Point", target="left")
    with pytest.raises(efes_sim.ExpectationError, match="on the railway") as raised:
        station.expect(to="W1", telegram="Cd_Move_Point")
    assert raised.value.code == "throw_in_occupied_section"
