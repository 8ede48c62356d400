import pytest

from tests.helpers import play, read_sdi

STATUS = "Msg_TVPS_Occupancy_Status"


def do(action, **arguments):
    return {"do": {"element": "T1", "action": action, **arguments}}


def send(telegram, **fields):
    return {"send": {"to": "T1", "telegram": telegram, **fields}}


def wait(duration="2s"):
    return {"wait": duration}


def run(*steps, **settings):
    station = {"elements": {"T1": {"type": "train_detection", **settings}}}
    return play(station, [{"expect": {"element": "T1", "primary": "ESTABLISHED"}}, *steps, wait("20ms")])


def messages(played):
    """What the section sent after its status report."""
    sent = [each for each in played.telegrams() if each["name"].startswith(("Msg_TVPS", "Msg_Command"))]
    return [{"name": each["name"], **each["fields"]} for each in sent[1:]]


def reported(played, *names):
    return [tuple(each[name] for name in names) for each in messages(played) if each["name"] == STATUS]


WAYS_INTO = {
    "vacant": [],
    "occupied_in": [do("wheel_in", axles=5), wait()],
    "occupied_out": [do("wheel_in", axles=5), do("wheel_out"), wait()],
    "clearing": [do("wheel_in"), do("wheel_out")],
    "unreliable_in": [do("undefined_pattern"), wait()],
    "unreliable_out": [do("wheel_out"), wait()],
}
EVENTS = [
    do("wheel_in"),
    do("wheel_out"),
    do("undefined_pattern"),
    send("Cd_FC", mode="fc_u"),
    send("Cd_DRFC"),
]
AFTER_EACH_EVENT = {
    "vacant": "occupied_in unreliable_out unreliable_in vacant vacant",
    "occupied_in": "occupied_in occupied_out unreliable_in vacant occupied_out",
    "occupied_out": "occupied_in occupied_out unreliable_in vacant occupied_out",
    "clearing": "occupied_in unreliable_out unreliable_in clearing clearing",
    "unreliable_in": "unreliable_in unreliable_out unreliable_in vacant unreliable_out",
    "unreliable_out": "unreliable_in unreliable_out unreliable_in vacant unreliable_out",
}
DELAYED = {"Con_t_Delay_Of_Notification_Of_Availability": "3s"}


@pytest.mark.parametrize("state", WAYS_INTO)
def test_every_event_in_every_state(state):
    """TDS.01."""
    settings = {"start_vacant": True, "Con_Variant_A_is_used": False, "timers": DELAYED}
    runs = [run(*WAYS_INTO[state], event, **settings) for event in EVENTS]
    assert [each.simulation.values("T1")["count_state"] for each in runs] == AFTER_EACH_EVENT[state].split()


def test_a_train_that_stops_on_its_way_out():
    """TDS.03, TDS.06, TDS.11, TDS.12, TDS.13."""
    steps = do("wheel_in", axles=4), wait(), do("wheel_out"), wait(), do("wheel_out", axles=3), wait("2.9s")
    played = run(
        *steps,
        {"expect": {"element": "T1", "occupancy": "vacant", "after": "0.1s"}},
        start_vacant=True,
        timers=DELAYED,
    )
    assert reported(played, "occupancy", "force_clear", "filling_level") == [
        ("occupied", "unable", 1),
        ("occupied", "able", 3),
        ("occupied", "unable", 2),
        ("vacant", "unable", 0),
    ]
    assert set(reported(played, "trigger", "pom", "disturbance")) == {
        ("passing_detected", "not_applicable", "not_applicable")
    }


def test_each_wheel_restarts_the_inhibition_timer():
    """TDS.06."""
    able = {"expect": {"element": "T1", "force_clear": "able", "after": "1s", "within": "1s"}}
    run(do("wheel_out"), wait("0.9s"), do("wheel_out"), able)


def test_without_inhibition_a_wheel_in_still_ends_the_ability():
    """TDS.07."""
    steps = do("wheel_in", axles=2), do("wheel_out"), do("wheel_in")
    played = run(*steps, start_vacant=True, timers={"Con_t_Inhibition_Timer": 0})
    assert reported(played, "force_clear") == [("unable",), ("able",), ("unable",)]


@pytest.mark.parametrize(
    ("step", "trigger"),
    [
        (send("Cd_FC", mode="fc_u"), "interlocking_command"),
        (do("maintainer_force_clear"), "maintainer_command"),
        (do("internal_force_clear"), "internal"),
    ],
)
def test_a_command_gives_its_origin(step, trigger):
    """TDS.14, TDS.24."""
    assert reported(run(step), "occupancy", "trigger") == [("vacant", trigger)]


def test_a_critical_failure_is_technical_and_leaves_an_operational_disturbance():
    """TDS.09, TDS.10, TDS.11."""
    played = run(do("critical_failure"), do("wheel_in"), do("repair"), start_vacant=True)
    assert reported(played, "disturbance", "trigger", "filling_level") == [
        ("technical", "technical_failure", 0),
        ("operational", "initial_state", 0),
    ]


@pytest.mark.parametrize(
    "command",
    [send("Cd_FC", mode=mode) for mode in ("fc_u", "fc_c", "fc_p", "fc_p_a", "acknowledge_fc_p_a")]
    + [send(name) for name in ("Cd_DRFC", "Cd_Update_Filling_Level", "Cd_Cancel")],
)
def test_commands_are_rejected_while_inhibited_and_dropped_when_not_in_use(command):
    """TDS.22, TDS.23."""
    assert messages(run(do("wheel_in"), command))[-1]["rejection_reason"] == "operational"
    unused = {f"Con_Use_{name}": False for name in ("FC_U", "FC_C", "FC_P", "FC_P_A", "DRFC", "UFL")}
    assert messages(run(command, **unused)) == []


def test_a_maintainers_rejection_stays_on_site():
    """TDS.24."""
    played = run(do("maintainer_drfc"), start_vacant=True)
    assert messages(played) == []
    assert played.simulation.values("T1")["maintainer_rejection"] == "operational"


@pytest.mark.parametrize(("order", "wire"), [("little", "0201"), ("big", "0102")])
def test_the_filling_level_on_the_wire(order, wire):
    steps = do("wheel_in", axles=258), wait(), send("Cd_Update_Filling_Level")
    played = run(*steps, start_vacant=True, filling_level_byte_order=order, unrequested_filling_level=0xFFFE)
    assert reported(played, "filling_level") == [(0xFFFE,), (258,)]
    assert played.telegrams()[-1]["hex"][90:94] == wire


@pytest.mark.parametrize("mode", ["fc_p", "fc_p_a"])
@pytest.mark.parametrize(
    ("rule", "steps", "reason"),
    [
        ("TDS.26", [do("wheel_out")], "incorrect_count"),
        ("TDS.28", [do("wheel_in"), wait("0.9s"), do("wheel_out")], "outgoing_axle_too_early"),
        ("TDS.29", [wait("2min"), do("wheel_in"), wait("1min")], "timeout"),
        ("TDS.34", [do("wheel_in", at="c")], "detection_point_not_permitted"),
        ("TDS.35", [do("undefined_pattern")], "incorrect_count"),
    ],
)
def test_a_failed_sweep_is_followed_by_the_status(mode, rule, steps, reason):
    """TDS.37."""
    played = run(send("Cd_FC", mode=mode), wait(), *steps)
    failure, status = messages(played)[-2:]
    assert (failure["name"], failure["failure_reason"]) == (f"Msg_TVPS_{mode.upper()}_failed", reason)
    assert status["occupancy"] == "disturbed"
    assert rule in played.requirements()


@pytest.mark.parametrize(("baseline", "phases"), [(3, []), (4, ["sweeping_train_detected"])])
def test_a_wheel_before_the_acknowledgement_fails_the_sweep(baseline, phases):
    """TDS.25, TDS.33."""
    steps = send("Cd_FC", mode="fc_p_a"), wait(), do("wheel_in"), wait(), do("wheel_out"), do("wheel_in")
    sent = messages(run(*steps, baseline=baseline))
    assert [each.get("occupancy") or each["failure_reason"] for each in sent] == [
        "waiting_for_sweeping_train",
        *phases,
        "waiting_for_acknowledgement",
        "incorrect_count",
        "disturbed",
    ]


@pytest.mark.parametrize(
    ("mode", "occupancy"), [("fc_p", "vacant"), ("fc_p_a", "waiting_for_acknowledgement")]
)
def test_a_maintainer_confirms_a_sweep(mode, occupancy):
    """TDS.27."""
    played = run(send("Cd_FC", mode=mode), wait(), do("maintainer_confirm_sweep"))
    assert reported(played, "occupancy", "trigger")[-1] == (occupancy, "maintainer_command")


@pytest.mark.parametrize(("rule", "action"), [("TDS.36", "critical_failure"), ("TDS.54", "reset")])
def test_a_sweep_that_ends_without_a_message(rule, action):
    played = run(send("Cd_FC", mode="fc_p"), wait(), do("wheel_in"), do(action), wait("2min"))
    assert {each["name"] for each in messages(played)} == {STATUS}
    assert reported(played, "occupancy")[-1] == ("disturbed",)
    assert rule in played.requirements()


def test_start_vacant_does_not_hide_an_axle_that_entered_while_booting():
    station = {"elements": {"T1": {"type": "train_detection", "start_vacant": True}}}
    played = play(station, [do("wheel_in"), wait("3s")])
    assert played.simulation.values("T1")["picture.occupancy"] == "disturbed"


@pytest.mark.parametrize(("mode", "other"), [("fc_p", "Con_Use_FC_P_A"), ("fc_p_a", "Con_Use_FC_P")])
@pytest.mark.parametrize(
    ("step", "rule"), [(send("Cd_Cancel"), "TDS.21"), (do("maintainer_confirm_sweep"), "TDS.27")]
)
def test_either_kind_of_sweep_alone_can_be_cancelled_or_confirmed(mode, other, step, rule):
    played = run(send("Cd_FC", mode=mode), wait(), step, **{other: False})
    assert rule in played.requirements()
    assert "TDS.23" not in played.requirements()


@pytest.mark.parametrize(("action", "level"), [("wheel_in", 3), ("wheel_out", 65533)])
def test_the_sdi_shows_the_filling_level_as_it_is_sent(action, level):
    """TDS.03."""
    assert read_sdi(run(do(action, axles=3)).simulation, "T1")["FillingLevel"] == level
