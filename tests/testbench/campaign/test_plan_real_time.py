"""The runs for `campaign --dut`, against a second simulation in virtual time."""

from functools import cache

import pytest

from efes_protocol.telegrams import TelegramError
from efes_sim.base.sides import Side
from efes_sim.cli.campaign import print_dut_results
from efes_sim.cli.output import FindingCounter
from efes_sim.station.ends import PdiEnd
from efes_sim.station.ends.telegram_check import read_telegram
from efes_sim.testbench.campaign import RunSummary, Summary, campaign_from_data
from efes_sim.testbench.campaign.fault_outcomes import FaultClassifier
from efes_sim.testbench.campaign.folder import ResultFolder
from efes_sim.testbench.campaign.plan_real_time import RealTimePlanner
from tests.elements.test_behaviour import ELEMENTS
from tests.faulty_partners import FAULTY_INTERLOCKINGS, receiving, replacing, station_of
from tests.virtual_driver import VirtualDriver

both_baselines = pytest.mark.parametrize("baseline", [3, 4])
POINT = {"type": "point"}


def campaign_of(baseline, element=POINT, **keys):
    """As in the guide."""
    station = station_of(baseline, element, tmax="1s").to_data()
    return campaign_from_data({"station": station, "duration": "10s", **keys})


def first(count, campaign):
    planner = RealTimePlanner(campaign, 0)
    return [planner.scenario(number) for number in range(count)]


@cache
def five_dozen(baseline):
    return first(60, campaign_of(baseline))


def played(scenario, spoil=None):
    driver = VirtualDriver(scenario.station, Side.INTERLOCKING, spoil)
    classifier = FaultClassifier(scenario.station, [Side.ELEMENT])
    run = driver.prepare(scenario)
    run.trace.listen(classifier.on_record)
    result = driver.play(run)
    return RunSummary.of(0, result, classifier.outcomes, classifier.rows), run.findings


def summed(scenarios):
    summary = Summary()
    for result, findings in map(played, scenarios):
        assert (result.cause, findings) == (None, [])
        summary.add(result)
    return summary


def faults_in(scenario):
    return [step.data["fault"] for step in scenario.steps if "fault" in step.data]


@both_baselines
def test_faults_strike_in_every_run_and_a_sound_interlocking_passes(baseline):
    summary = summed(five_dozen(baseline)[:24])
    assert summary.idleness() is None
    kinds = summary.to_json()["faults"]
    started = sum(len(faults_in(scenario)) for scenario in five_dozen(baseline)[:24])
    assert sum(outcomes["idle"] for outcomes in kinds.values()) < started / 10
    assert {"wrong_css", "stalled_status_report", "wrong_length"} <= kinds.keys()
    assert len(kinds) > 24  # They take turns, and a run has more than one.
    later = summed(five_dozen(baseline)[24:]).to_json()["faults"]
    assert {"partition", "power_cut"} <= kinds.keys() | later.keys()


@both_baselines
@pytest.mark.parametrize(
    "station",
    [
        {"elements": ELEMENTS},
        {"elements": {"N1": {"type": "adjacent"}, "N2": {"type": "adjacent", "role": "secondary"}}},
        {"elements": {"W1": POINT | {"mdm_used": True}}},
        {"elements": {"W1": POINT}, "link": {"protocol": "rasta"}},
    ],
    ids=["every kind", "adjacent", "mdm", "rasta"],
)
def test_other_stations_too(baseline, station):
    faults = ["drop", "withhold", "wrong_css", "wrong_length"]
    campaign = campaign_of(baseline, station=station | {"baseline": baseline}, faults=faults)
    assert summed(first(4, campaign)).idle == 0


# A timer that is early by less than the monitor's reaction time cannot be seen.
SEEN = [
    f for f in FAULTY_INTERLOCKINGS if f.lenient and "type" not in f.element and "out early" not in f.name
]


@pytest.mark.parametrize("faulty", SEEN, ids=lambda each: f"{each.name} {each.baseline}")
def test_a_few_dozen_runs_find_a_single_mistake(faulty):
    runs = (played(scenario, faulty.spoil) for scenario in five_dozen(faulty.baseline))
    assert any(each.data["severity"] == faulty.lenient for _, findings in runs for each in findings)


def test_ten_runs_find_an_interlocking_that_never_reconnects():
    spoil = replacing("B4.Prim.24", target="DISCONNECTED_NO_SCP")
    assert any("recovery" in (played(each, spoil)[0].cause or "") for each in five_dozen(4)[:10])


@both_baselines
@pytest.mark.parametrize("tmax", ["1s", "20s"])
@pytest.mark.parametrize(
    ("kind", "outcome"),
    [
        ("wrong_css", "detected"),
        ("wrong_version", "detected"),
        ("stalled_status_report", "detected"),
        ("incomplete_status_report", "detected"),
    ],
)
def test_what_the_outside_interlocking_objects_to_counts_as_detected(baseline, tmax, kind, outcome):
    station = station_of(baseline, POINT, tmax=tmax).to_data()
    scenarios = first(3, campaign_of(baseline, station=station, faults=[kind], duration="30s"))
    assert {fault.outcome for each in scenarios for fault in played(each)[0].faults} == {outcome}


def drop_bad_telegrams(end, name, data):
    return [] if isinstance(read_telegram(end.spec, end.side.partner, data), TelegramError) else [data]


def ignoring_bad_telegrams(sound):
    """It does not miss them in a status report either."""

    class Faulty(receiving(drop_bad_telegrams)(sound)):
        generic_telegram = PdiEnd.generic_telegram

    return Faulty


def test_a_spoilt_telegram_is_detected_only_if_the_outside_interlocking_objects():
    spoilt = [{"kind": "wrong_length", "telegram": "Msg_Point_Position"}]
    scenarios = first(4, campaign_of(4, faults=spoilt))
    ignored = [fault for each in scenarios for fault in played(each, ignoring_bad_telegrams)[0].faults]
    assert {each.outcome for each in ignored} == {"undetected"}
    refused = [fault for each in scenarios for fault in played(each)[0].faults]
    # It takes a round trip, and the interlocking then stays IMPERMISSIBLE.
    (spec,) = scenarios[0].station.elements.values()
    assert {(each.outcome, each.detection, each.recovery) for each in refused} == {
        ("detected", 2 * spec.link.delay, None)
    }


def test_faults_that_need_a_whole_run_leave_runs_for_the_others():
    kinds = ["wrong_length", "drop", "partition"]
    campaign = campaign_of(3, {"type": "adjacent"}, faults=kinds)
    assert {fault["kind"] for each in first(4, campaign) for fault in faults_in(each)} == set(kinds)


def test_a_fault_of_booting_is_played_with_any_seed():
    campaign = campaign_of(4, faults=["invalid_basic_data", "slow_boot"])
    assert [RealTimePlanner(campaign, seed).left_out for seed in range(20)] == [[]] * 20


def test_a_seed_gives_the_same_runs():
    campaign = campaign_of(4, faults=["drop", "withhold"])
    assert [each.to_data() for each in first(3, campaign)] == [each.to_data() for each in first(3, campaign)]


def test_runs_can_be_asked_for_in_any_order():
    campaign = campaign_of(4, faults=["drop", "withhold"])
    planner = RealTimePlanner(campaign, 0)
    assert planner.scenario(2).to_data() == planner.scenario(2).to_data() == first(3, campaign)[2].to_data()
    assert planner.scenario(1).to_data() == first(3, campaign)[1].to_data()


def test_rates_and_parameters_are_kept():
    campaign = campaign_of(4, faults=[{"kind": "delay", "rate": 60, "delay": "30ms", "for": "2s"}])
    faults = [fault for scenario in first(10, campaign) for fault in faults_in(scenario)]
    assert len(faults) == pytest.approx(10 + 100, rel=0.35)
    assert {(each["delay"], each["for"]) for each in faults} == {("30ms", "2s")}


def test_kinds_that_cannot_strike_are_named_and_left_out():
    planner = RealTimePlanner(
        campaign_of(4, faults=["drop", "interlocking_restart", "locally_improper_value"]), 0
    )
    assert planner.left_out == ["interlocking_restart", "locally_improper_value"]
    assert {each["kind"] for each in faults_in(planner.scenario(0))} == {"drop"}


def test_the_console_says_so_when_a_fault_waited_in_vain_for_a_command(tmp_path, capsys):
    campaign = campaign_of(4, faults=[{"kind": "withhold", "telegram": "Cd_Move_Point"}])
    folder = ResultFolder(tmp_path, campaign, 0, print)
    folder.summary = summed(first(2, campaign))
    print_dut_results(folder, FindingCounter())
    lines = capsys.readouterr().out.splitlines()
    assert ["withhold", "2", "0", "0", "0", "-", "-"] in [line.split() for line in lines]
    assert any(line.startswith("No fault struck in any run") for line in lines)
