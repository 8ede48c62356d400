"""No bad run ends green: a groundless close, a connection that keeps failing, and one that stays away."""

import pytest

from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.checks.recovery import recovery_bound
from efes_sim.checks.violation import Code, Violation
from efes_sim.cli.output import FindingCounter
from tests.checks.outside_program import WITH_RESET, Outside
from tests.faulty_partners import changing, omitting, receiving, without

UP = {"expect": {"element": "all", "pdi": "ESTABLISHED"}}
JUNK = {"send": {"from": "W1", "raw": "00"}}
RESET = {"do": {"action": "reset_severe_error", "element": "W1"}}
CUT = {"fault": {"link": "W1", "kind": "partition", "for": "3s"}}
RECOVER = {"recover": "all"}


def station(baseline=4, **more):
    timers = {"Con_tmax_PDI_Connection": "4s", "Con_tmax_No_Maintenance": "2s"}
    elements = {"W1": {"type": "point"}, "W2": {"type": "point"}}
    return {"baseline": baseline, "timers": timers, "elements": elements, **more}


def wait(seconds):
    return {"wait": f"{seconds}s"}


def closing(outside, seconds, name="W1"):
    return outside.at(seconds, outside.end(name).scp.close)


def disabling(outside, seconds, name="W1"):
    return outside.at(seconds, outside.end(name).act, name, "disable", {})


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("dut", list(Side))
def test_a_groundless_end_of_the_scp_fails_the_run(baseline, dut):
    failure = closing(Outside(station(baseline), [wait(20)], dut=dut), 10).play()
    assert (failure.code, failure.element, failure.requirement) == (Code.GROUNDLESS_CLOSE, "W1", "OWN.01")
    assert f"the {dut} ended the SCP connection while ESTABLISHED" in failure.instead
    assert "our own rule" in failure.expected
    assert failure.summary == f"on W1, {failure.instead} [OWN.01]"


@pytest.mark.parametrize(
    ("action", "telegram"),
    [("disable", "Cd_Close_PDI(normal_close)"), ("initiate_maintenance", "Cd_Release_PDI_for_Maintenance")],
)
def test_a_groundless_close_is_named_with_its_telegram(action, telegram):
    outside = Outside(station(), [wait(20)])
    failure = outside.at(10, outside.end("W2").act, "W2", action, {}).play()
    assert failure.cause == f"stability, Baseline 4: groundless_close, sent {telegram}"


def test_a_program_that_falls_silent_has_no_cause_either():
    outside = Outside(station(), [wait(20)])
    failure = outside.at(10, outside.end("W1").fall_silent).play()
    assert "let the SCP connection fail (timeout)" in failure.instead


def test_a_timeout_is_excused_while_we_lag_ourselves():
    outside = Outside(station(), [wait(20)], in_lockstep=False)
    outside.at(11, outside.run.simulation.context.lag.measure, 10 * SECOND, 11 * SECOND)
    assert outside.at(10, outside.end("W1").fall_silent).play() is None


def test_it_is_a_warning_if_a_person_may_have_done_it():
    outside = closing(Outside(station(), [wait(20)], is_started=False), 10)
    counter = FindingCounter()
    counter.follow(outside.run.simulation, prints=False)
    assert outside.play() is None
    assert outside.findings == [("groundless_close", "warning")]
    assert "0 errors and 1 warning" in str(counter)


def test_fail_on_warning_fails_the_run_and_says_why():
    failure = closing(Outside(station(), [wait(20)], is_started=False, fail_on="warning"), 10).play()
    assert failure.code is Code.GROUNDLESS_CLOSE
    assert "because of --fail-on warning" in str(failure)


@pytest.mark.parametrize(
    "cause",
    [
        {"fault": {"link": "W1", "kind": "drop", "count": 1}},
        {"fault": {"link": "W1", "kind": "delay", "delay": "10ms"}},
        {"do": {"action": "command", "text": "close W1"}},
        {"expect": {"element": "W1", "scp": "disconnected"}},
        {"expect": {"element": "W1", "pdi": {"not": "ESTABLISHED"}}},
    ],
)
def test_a_close_is_excused(cause):
    outside = closing(Outside(station(), [wait(10), cause, wait(10)]), 10.1)
    assert (outside.play(), outside.findings) == (None, [])


@pytest.mark.parametrize(
    "no_cause",
    [
        {"do": {"element": "W1", "action": "trail"}},
        {"reach": {"element": "W1", "scp": "disconnected"}},
        {"expect": {"element": "W2", "scp": "disconnected"}},
        {"expect": {"element": "W1", "position": "no_end_position"}},
        RESET,
    ],
)
def test_a_close_is_not_excused(no_cause):
    failure = closing(Outside(station(**WITH_RESET), [wait(10), no_cause, wait(10)]), 10.1).play()
    assert failure.code is Code.GROUNDLESS_CLOSE


@pytest.mark.parametrize("cause", [CUT, {"do": {"element": "W1", "action": "reset"}}, JUNK])
def test_a_cause_does_not_excuse_for_ever(cause):
    failure = closing(Outside(station(**WITH_RESET), [UP, cause, RECOVER, wait(60)]), 40).play()
    assert (failure.code, failure.time // SECOND) == (Code.GROUNDLESS_CLOSE, 40)


@pytest.mark.parametrize(("strict", "is_started"), [(False, True), (True, True), (True, False)])
@pytest.mark.parametrize("deed", [closing, disabling])
def test_the_close_of_a_bystander_names_the_element_that_was_provoked(deed, strict, is_started):
    outside = Outside(station(), [wait(3), JUNK, wait(10)], strict=strict, is_started=is_started)
    failure = deed(outside, 3.005, "W2").play()
    assert failure.element == "W2"
    assert "It was W1 that was provoked, by a bad telegram at 3.000 s" in failure.instead
    assert len(outside.findings) == 1


def test_a_program_that_stays_away_on_request_is_left_alone():
    steps = [wait(10), {"do": {"action": "command", "text": "disable W1"}}, wait(200)]
    outside = disabling(Outside(station(), steps), 10.1)
    assert (outside.play(), outside.findings) == (None, [])


def with_another_css(sound):
    class Faulty(sound):
        def start(self):
            self.pdi_machine.variables["Con_Checksum_Data"] = bytes(16)
            super().start()

    return Faulty


@pytest.mark.parametrize(
    ("baseline", "spoil", "last"),
    [
        (4, with_another_css, "sent Cd_Release_PDI_for_Maintenance"),
        (3, with_another_css, "ended the SCP connection"),
        (4, changing("Cd_PDI_Version_Check", pdi_version=9), "sent Cd_Release_PDI_for_Maintenance"),
    ],
)
def test_three_failures_in_a_row_fail_the_run(baseline, spoil, last):
    outside = Outside(station(baseline), [wait(30)], spoil, is_started=False)
    failure = outside.play()
    assert failure.code is Code.KEEPS_FAILING
    assert f"The last time, the interlocking {last}" in failure.instead
    checks = [each for each in outside.records if each.kind == "telegram" and each.element == failure.element]
    assert [each.data["name"] for each in checks].count("Cd_PDI_Version_Check") == 3


@pytest.mark.parametrize("baseline", [3, 4])
def test_a_mismatch_that_the_station_states_may_fail_for_ever(baseline):
    elements = {"W1": {"type": "point", "expects": {"css": "00" * 16}}}
    outside = Outside(station(baseline, elements=elements), [wait(200)])
    assert (outside.play(), outside.findings) == (None, [])


def ignoring_w2(sound):
    class Faulty(sound):
        def enable(self):
            if self.spec.id != "W2":
                super().enable()

    return Faulty


def test_an_element_that_is_never_connected_is_a_warning():
    outside = Outside(station(), [wait(500)], ignoring_w2)
    assert (outside.play(), outside.findings) == (None, [("not_connected", "warning")])
    (finding,) = outside.run.findings
    spec = outside.run.scenario.station.elements["W2"]
    assert (finding.element, finding.time) == ("W2", spec.settings.boot_time + recovery_bound(spec))
    assert "it had to connect the SCP, and then to send Cd_PDI_Version_Check" in finding.data["text"]


@pytest.mark.parametrize(("seconds", "is_found"), [(8, False), (15, True)])
def test_the_end_of_a_run_judges_it_after_one_round_of_the_timers(seconds, is_found):
    outside = Outside(station(), [wait(seconds)], ignoring_w2)
    outside.play()
    assert outside.findings == [("not_connected", "warning")] * is_found


@pytest.mark.parametrize("is_in_flight", [False, True])
def test_an_element_that_is_never_connected_again_fails_the_run(is_in_flight):
    message = [{"do": {"element": "W1", "action": "trail"}}] * is_in_flight
    outside = Outside(station(), [UP, wait(10), CUT, *message, wait(500)])
    failure = disabling(outside, 13.5).play()
    assert (failure.code, failure.element) == (Code.NOT_CONNECTED, "W1")
    assert "not connected again" in failure.instead


@pytest.mark.parametrize("baseline", [3, 4])
def test_a_program_that_we_made_impermissible_may_stay_away(baseline):
    outside = Outside(station(baseline), [UP, JUNK, wait(500), RECOVER])
    assert (outside.play(), outside.findings) == (None, [])


def test_a_program_that_refuses_a_sound_report_may_not():
    spoil = receiving(lambda end, name, data: [data] * (name != "Msg_Point_Position"))
    failure = Outside(station(), [RECOVER], spoil, is_started=False).play()
    assert failure.code is Code.NO_RECOVERY
    assert "On W1, it had to send Cd_PDI_Version_Check" in failure.instead


# With an operator


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("strict", [False, True])
def test_recovery_resets_the_program_where_it_is_impermissible(baseline, strict):
    outside = Outside(station(baseline, **WITH_RESET), [UP, JUNK, wait(5), RECOVER, UP], strict=strict)
    assert (outside.play(), outside.findings, outside.lines) == (None, [], ["reset W1"])


def test_recovery_is_demanded_of_a_program_that_ignores_the_reset():
    outside = Outside(station(**WITH_RESET), [UP, JUNK, wait(5), RECOVER], without("B4.Prim.28"))
    failure = outside.play()
    assert (failure.code, failure.element) == (Code.NO_RECOVERY, "W1")
    assert "got the line for reset_severe_error. On W1, after the operator's reset" in failure.instead


def test_in_strict_mode_the_version_check_is_due_after_a_reset():
    steps = [UP, JUNK, wait(5), RESET, wait(20)]
    failure = Outside(station(**WITH_RESET), steps, without("B4.Prim.28"), strict=True).play()
    assert failure.requirement == "B4.Prim.28"
    assert "after the operator's reset it had to send Cd_PDI_Version_Check" in failure.instead


@pytest.mark.parametrize(
    "steps",
    [
        [UP, RESET, wait(2), JUNK],  # The reset came before the error.
        [UP, JUNK, wait(2), {"do": {"action": "reset_severe_error", "element": "W2"}}],
        [UP, JUNK, wait(2), RESET, wait(0.1), JUNK],  # It has been used.
    ],
)
def test_in_strict_mode_only_its_own_reset_lets_a_connection_start_again(steps):
    outside = Outside(station(**WITH_RESET), [*steps, wait(10)], strict=True)
    failure = outside.at(3.5, outside.end("W1").act, "W1", "reset_severe_error", {}).play()
    assert "had to stay IMPERMISSIBLE" in failure.instead


def test_a_reset_that_names_no_element_is_for_all():
    commands = {"commands": {"reset_severe_error": "restart"}}
    steps = [UP, {"send": {"from": "W2", "raw": "00"}}, wait(2), RESET, UP]
    outside = Outside(station(interlocking=commands), steps, strict=True)
    assert outside.at(3.5, outside.end("W2").act, "W2", "reset_severe_error", {}).play() is None


# What was due


def test_a_failed_expect_names_the_telegram_that_was_due():
    steps = [{"expect": {"element": "W1", "pdi": "ESTABLISHED", "within": "2s"}}]
    failure = Outside(station(), steps, omitting("Cd_Initialisation_Request")).play()
    assert failure.code is Code.NO_MATCH
    due = "after Msg_PDI_Version_Check(match) with the right CSS it had to send Cd_Initialisation_Request"
    assert failure.instead.endswith(f"On W1, {due}")


def test_an_exit_names_the_telegrams_that_were_due_and_the_waiting_step():
    ended = Violation(Code.PROGRAM_ENDED, "it to run", "it exited with code 1", cause="it exited with code 1")
    outside = Outside(station(), [UP], omitting("Cd_Initialisation_Request"))
    failure = outside.at(2, outside.run.fail, ended).play()
    assert failure.cause == ended.cause
    assert failure.instead.count("it had to send Cd_Initialisation_Request") == 2
    assert "On W2, after" in failure.instead
    assert "The scenario was waiting for every element with pdi=ESTABLISHED" in failure.instead


def test_a_reset_long_after_a_close_that_we_withheld_is_no_groundless_close():
    withhold = {"fault": {"link": "W1", "kind": "withhold", "telegram": "Cd_Close_PDI", "count": 1}}
    outside = Outside(station(**WITH_RESET), [UP, withhold, JUNK, wait(30), RESET, RECOVER])
    assert (outside.play(), outside.findings) == (None, [])


@pytest.mark.parametrize(("seconds", "is_found"), [(10.1, False), (30, True)])
def test_a_command_excuses_an_element_only_for_a_moment(seconds, is_found):
    move = {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}}
    failure = closing(Outside(station(), [wait(10), move, wait(30)], dut=Side.ELEMENT), seconds).play()
    assert bool(failure) == is_found


def test_a_line_of_the_operator_may_end_a_baseline_3_attempt_early():
    silent = {"fault": {"link": "W1", "kind": "withhold", "telegram": "Msg_PDI_Version_Check"}}
    line = {"do": {"action": "command", "text": "close W1"}}
    assert closing(Outside(station(3), [silent, wait(2), line, wait(1)]), 2.1).play() is None
    assert closing(Outside(station(3), [silent, wait(3)]), 2.1).play().requirement == "Eu.Gen.3747"


@pytest.mark.parametrize(("seconds", "is_found"), [(5, False), (12, True)])
def test_an_element_may_turn_connections_away_only_while_it_boots(seconds, is_found):
    def turning_away(sound):
        class Faulty(sound):
            def scp_established(self):
                super().scp_established()
                if self.now < seconds * SECOND:
                    self.post(self.scp.close)

        return Faulty

    failure = Outside(
        station(3),
        [wait(20), {"expect": {"element": "all", "primary": "ESTABLISHED"}}],
        turning_away,
        dut=Side.ELEMENT,
    ).play()
    assert (failure and failure.code) == (Code.KEEPS_FAILING if is_found else None)


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("meanwhile", [[], [CUT]])
@pytest.mark.parametrize("is_started", [False, True])
def test_a_started_program_that_resets_itself_gets_a_warning(baseline, meanwhile, is_started):
    outside = Outside(
        station(baseline), [wait(3), JUNK, wait(1), *meanwhile, wait(15)], is_started=is_started
    )
    assert outside.at(10, outside.end("W1").act, "W1", "reset_severe_error", {}).play() is None
    assert outside.findings == [("protocol", "warning")] * is_started


def test_the_last_exchanges_show_a_series_of_strikes_once():
    double = {"fault": {"link": "W1", "kind": "duplicate", "count": 3}}
    failure = closing(Outside(station(), [UP, double, wait(40)]), 30).play()
    assert sum("duplicate strikes" in exchange for exchange in failure.exchanges) == 1


@pytest.mark.parametrize("has_closed", [True, False])
def test_an_element_need_not_answer_a_release_that_no_row_takes(has_closed):
    junk = [{"send": {"to": "W1", "raw": "00"}}] * has_closed
    release = {"do": {"primary": "W1", "action": "initiate_maintenance"}}
    steps = [wait(5), *junk, release, wait(100), RECOVER]
    outside = Outside(station(), steps, omitting("Msg_PDI_Available"), dut=Side.ELEMENT)
    failure = outside.play()
    assert (failure and failure.code) == (None if has_closed else Code.NOT_CONNECTED)
    assert any("E21" in each.data["text"] for each in outside.records if each.kind == "note") == has_closed
