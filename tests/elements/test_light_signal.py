import pytest

from efes_sim.base.files import InputError
from efes_sim.station.config.reader import load_station
from tests.helpers import as_data, play

PROCEED = "send: {to: S1, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4}"


def station(settings="", baseline=4):
    return f"{{baseline: {baseline}, elements: {{S1: {{type: light_signal, {settings}}}}}}}"


def run(settings, *steps, baseline=4):
    lines = [f"- {step}" for step in ("wait: 3s", *steps, "wait: 1s")]
    return play(station(settings, baseline), "\n".join(lines))


def values(played):
    return played.simulation.connections["S1"].values("S1")


def test_downgrade_may_skip_to_the_most_restrictive_aspect():
    """LS.04."""
    fail = "do: {element: S1, action: fail_lamp, aspect: proceed}"
    assert values(run("", fail, PROCEED))["aspect"] == "caution"
    assert values(run("Con_Downgrade_Most_Restrict: true", fail, PROCEED))["aspect"] == "stop"


def test_dark_is_ignored_unless_configured():
    """LS.09."""
    held = values(run("Con_Intentionally_Dark: false", PROCEED.replace("}", ", dark: dark}")))
    assert (held["aspect"], held["picture.dark"]) == ("proceed", "lit")


def test_an_unchangeable_luminosity_stays_out_until_the_next_initialisation():
    """LS.10, LS.12, LS.13."""
    run(
        "Luminosity_Set_Unchangeable: true",
        "send: {to: S1, telegram: Cd_Set_Luminosity, luminosity: night}",
        "never: {element: S1, luminosity: night, for: 1s}",
        "do: {element: S1, action: fail_luminosity, luminosity: day}",
        "expect: {element: S1, aspect: no_aspect, luminosity: day}",
        "do: {element: S1, action: repair}",
        PROCEED,
        "never: {from: S1, telegram: Msg_Indicated_Signal_Aspect, basic_aspect: 4, for: 1s}",
        "fault: {link: S1, kind: partition, for: 5s}",
        "expect: {element: S1, aspect: stop}",
    )


@pytest.mark.parametrize("action", ["power_off", "sil_failure"])
def test_national_aspect(action):
    """LS.18."""
    step = f"do: {{element: S1, action: {action}}}"
    assert values(run("", PROCEED, "wait: 1s", step))["aspect"] == "stop"
    assert values(run("national_aspect: no_aspect", step))["aspect"] == "no_aspect"


@pytest.mark.parametrize(("repeat", "count"), [("false", 1), ("true", 2)])
def test_status_is_repeated_only_on_request(repeat, count):
    """LS.16."""
    names = [each["name"] for each in run(f"repeat_status: {repeat}").telegrams()]
    assert names.count("Msg_Indicated_Signal_Aspect") == names.count("Msg_Set_Luminosity") == count


def test_the_sensed_aspect_is_reported():
    held = values(run("", "do: {element: S1, action: show_wrong_aspect, aspect: proceed}"))
    assert (held["set_aspect"], held["aspect"], held["picture.basic_aspect"]) == ("stop", "proceed", 4)


@pytest.mark.parametrize("baseline", [3, 4])
def test_an_unknown_aspect_is_a_content_error_and_leads_to_stop(baseline):
    """LS.17, also where the element stays OPERATIONAL (E11)."""
    run(
        "",
        PROCEED,
        "expect: {element: S1, aspect: proceed}",
        PROCEED.replace("4", "0x47"),
        "expect: {to: S1, error: content}",
        "expect: {element: S1, aspect: stop, within: 0s}",
        baseline=baseline,
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("aspects: {go: {basic_aspect: 4}}", "is not among the aspects"),
        ("national_aspect: off", 'there is no aspect "off"'),
        ("aspects: {stop: {basic_aspect: 1}, go: {basic_aspect: 1}}", "same codes"),
        ("aspects: {stop: {basic_aspect: 1}, no_aspect: {basic_aspect: 2}}", "nothing is shown"),
        ("aspects: {stop: {basic_aspect: 1}, go: {basic_aspect: 4, downgrade_to: go}}", "lead back"),
        ("aspects: {stop: {basic_aspect: 1}, go: {basic_aspect: 4, downgrade_to: x}}", 'no aspect "x"'),
        ("aspects: {stop: {basic_aspect: 1, downgrade_to: stop}}", "cannot be downgraded"),
    ],
)
def test_bad_aspects_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        load_station(as_data(station(settings)))


@pytest.mark.parametrize("baseline", [3, 4])
def test_the_status_is_repeated_once_and_only_on_entering_established(baseline):
    """LS.16."""
    played = run("repeat_status: true", baseline=baseline)
    assert played.requirements().count("LS.16") == 1
    names = [each["name"] for each in played.telegrams(direction="from_element")]
    assert names[-3:] == ["Msg_Initialisation_Completed", "Msg_Indicated_Signal_Aspect", "Msg_Set_Luminosity"]


def test_downgrades_that_lead_into_a_circle_of_other_aspects_are_refused():
    codes = {"a": "2, downgrade_to: b", "b": "3, downgrade_to: c", "c": "4, downgrade_to: b", "stop": "1"}
    aspects = ", ".join(f"{name}: {{basic_aspect: {rest}}}" for name, rest in codes.items())
    with pytest.raises(InputError, match='the downgrades of "b" lead back'):
        load_station(as_data(station(f"aspects: {{{aspects}}}")))
