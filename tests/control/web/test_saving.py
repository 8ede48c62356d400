"""The journal, the rehearsal and the file, from stations that have run for a while."""

import pytest
from ruamel.yaml import YAML

from efes_protocol.units import SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.base.files import from_data
from efes_sim.base.sides import Side
from efes_sim.control.web import recorder, saving
from efes_sim.control.web.saving import VirtualCheck
from efes_sim.runtime.attachment import Attachment, join_in_memory
from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import Player, load_scenarios, read_steps
from efes_sim.testbench.scenario.reader import collect_scenarios
from efes_sim.testbench.testbed import Setup
from tests.helpers import play_scenario, run_to
from tests.railway.tracks import LOOP
from tests.railway.trains import layout

POINTS = {"elements": {"W1": {"type": "point", "travel_time": "2s"}, "W2": {"type": "point"}}}
CUT = {"fault": {"link": "W1", "kind": "partition", "for": "4s"}}


def move(target, point="W1"):
    return {"send": {"to": point, "telegram": "Cd_Move_Point", "target": target}}


class Session:
    def __init__(self, station, folder, outside=False):
        station, self.agenda, self.folder = load_station(station), Agenda(), folder
        sides = [[Side.ELEMENT], [Side.INTERLOCKING]] if outside else [list(Side)]
        simulations = [Simulation(station, sides=each, agenda=self.agenda) for each in sides]
        self.served, self.interlocking = simulations[0], simulations[-1]
        self.journal = recorder.Recorder(self.served)
        join_in_memory(*simulations)
        for simulation in simulations:
            simulation.start()
        run_to(self.agenda, 47 * SECOND)

    def do(self, step, seconds):
        simulation = self.interlocking if "send" in step else self.served
        section = from_data([step], "test")
        steps = read_steps(section, simulation.station)
        section.finish()
        player = Player(simulation)
        player.play(steps, lambda failure: player.close())
        run_to(self.agenda, self.agenda.now + round(seconds * SECOND))

    def save(self):
        text = saving.scenario_file(self.served.station, 0, self.journal.recorded_steps())
        path = self.folder / "saved.yaml"
        path.write_text(text, "utf-8")
        self.played = play_scenario(*load_scenarios(path))
        assert self.played.outcome.passed
        self.file = YAML(typ="safe").load(text)

    def steps(self, word):
        return [step[word] for step in self.file["steps"] if word in step]

    def commands(self):
        """The telegrams that the file sends, also in the place of an outside interlocking."""
        expected = [each for each in self.steps("expect") if "or_send_after" in each]
        timing = ("within", "or_send_after")
        return self.steps("send") + [
            {key: each[key] for key in each if key not in timing} for each in expected
        ]

    def expects(self, **pattern):
        return any(pattern.items() <= each.items() for each in self.steps("expect"))


@pytest.mark.parametrize("outside", [False, True])
@pytest.mark.parametrize("baseline", [3, 4])
def test_a_throw_and_a_recovery_become_expectations(tmp_path, baseline, outside):
    session = Session(POINTS | {"baseline": baseline}, tmp_path, outside)
    session.do(move("left"), 300)
    session.do(CUT, 15)
    session.save()
    assert (session.commands(), session.steps("fault")) == ([move("left")["send"]], [CUT["fault"]])
    assert session.expects(**{"from": "W1"}, telegram="Msg_Point_Position", position="left")
    assert session.expects(est="INITIALISING")
    assert session.expects(est="OPERATIONAL")
    assert (session.steps("note"), list(session.file["station"]["elements"])) == (
        [],
        ["W1", "W2"] if outside else ["W1"],
    )
    assert session.played.simulation.agenda.now < 60 * SECOND


def test_a_reversal_still_comes_in_mid_travel(tmp_path):
    session = Session(POINTS, tmp_path)
    session.do(move("left"), 1)
    session.do(move("right"), 5)
    session.save()
    reported = [each["fields"].get("position") for each in session.played.telegrams("W1", "from_element")]
    assert ("left" in reported, reported[-2:]) == (False, ["no_end_position", "right"])


@pytest.mark.parametrize("outside", [False, True])
def test_every_kind_is_recorded_without_loss(tmp_path, outside):
    session = Session("bundled:passing_loop/station.yaml", tmp_path, outside)
    for step in [
        {"send": {"to": "A", "telegram": "Cd_Indicate_Signal_Aspect", "basic_aspect": 4}},
        {"send": {"to": "IO1", "telegram": "Cd_Set_Output_Channels", "outputs": ["on"]}},
        {"send": {"to": "LC1", "telegram": "Cd_Deactivation"}},
        {"send": {"to": "T2", "telegram": "Cd_Update_Filling_Level"}},
        {"do": {"action": "train", "sections": ["TA", "TF"]}},
        {"fault": {"element": "A", "kind": "power_cut"}},
        {"lift": "all"},
    ]:
        session.do(step, 12)
    session.save()
    assert (len(session.commands()), session.steps("note")) == (4, [])
    assert session.expects(element="A", aspect="proceed")
    assert session.expects(**{"from": "TF"}, occupancy="occupied")
    assert session.expects(element="LC1", barriers="up")


@pytest.mark.parametrize("pause", ["100ms", "11s", "15s"])
def test_commands_of_every_kind_are_expected_of_a_program_that_keeps_other_times(tmp_path, pause):
    commands = [
        {"send": {"to": "A", "telegram": "Cd_Indicate_Signal_Aspect", "basic_aspect": 4}},
        {"send": {"to": "IO1", "telegram": "Cd_Set_Output_Channels", "outputs": ["on"]}},
        {"send": {"to": "LC1", "telegram": "Cd_Deactivation"}},
        {"send": {"to": "T2", "telegram": "Cd_Update_Filling_Level"}},
        move("left"),
    ]
    session = Session("bundled:passing_loop/station.yaml", tmp_path, outside=True)
    for step in commands:
        session.do(step, 12)
    session.save()

    def failure_with(sent):
        (scenario,) = collect_scenarios([tmp_path / "saved.yaml"], [Side.ELEMENT])
        run = ScenarioRun(scenario, Setup((Side.ELEMENT,), attachment=Attachment()))
        program = Simulation(scenario.station, sides=[Side.INTERLOCKING], agenda=run.simulation.agenda)
        join_in_memory(run.simulation, program)
        program.start()
        script = [{"wait": "5s"}, *(each for step in sent for each in (step, {"wait": pause}))]
        Player(program).play(read_steps(from_data(script, "test"), scenario.station), lambda failure: None)
        return run.play().failure

    assert failure_with(commands) is None
    assert "Cd_Move_Point" in failure_with([*commands[:-1], move("right")]).expected


def test_a_command_without_a_connection_is_not_recorded(tmp_path):
    session = Session(POINTS, tmp_path)
    session.do(CUT, 3)
    session.do(move("left"), 10)
    session.save()
    assert session.steps("send") == []


def test_old_steps_only_set_the_scene(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MAX_STEPS", 3)
    session = Session(POINTS, tmp_path)
    session.do({"do": {"element": "W2", "action": "power_off"}}, 1)
    for target in ["left", "right"] * 10:
        session.do(move(target), 3)
    session.do({"do": {"element": "W2", "action": "power_on"}}, 5)
    assert len(session.journal.recorded_steps()) == 5
    session.save()
    assert session.expects(element="W2", est="BOOTING")
    assert ["only the last of each sort" in note for note in session.steps("note")] == [True]


def test_what_came_only_live_is_a_note(tmp_path):
    session = Session(POINTS, tmp_path)
    session.do({"do": {"element": "W1", "action": "overheat"}}, 1)
    session.served.connections["W1"].ends[Side.ELEMENT].act("W1", "sil_failure", {})
    session.save()
    assert not session.expects(est="FALLBACK_MODE")
    assert any("Seen live" in note and "FALLBACK_MODE" in note for note in session.steps("note"))


def test_a_step_that_fails_is_never_handed_out(tmp_path, monkeypatch):
    wrong = {"expect": {"element": "W1", "position": "left"}}
    monkeypatch.setattr(VirtualCheck, "steps_for", lambda *_: [{"wait": "1s"}, wrong, CUT])
    session = Session(POINTS, tmp_path)
    session.do(CUT, 1)
    session.save()
    assert [next(iter(step)) for step in session.file["steps"]] == ["wait", "note"]


def test_an_element_that_goes_round_in_circles_is_not_followed_for_ever(tmp_path):
    unknown_data = {"name": "W1_SRD_20260301_0900", "content": "abc"}
    point = {"type": "point", "mdm_used": True, "baseline": 4}
    session = Session({"elements": {"W1": point}}, tmp_path)
    session.do({"do": {"mdm": "W1", "action": "offer", **unknown_data}}, 0)
    session.do({"do": {"element": "W1", "action": "reset"}}, 10)
    session.save()
    assert [each.get("operation_state") for each in session.steps("expect")].count("Maintenance") == 2
    assert session.steps("note") == []


def dispatch(train, at="West"):
    return {"do": {"action": "dispatch", "train": train, "at": at}}


def test_trains_and_routes_are_saved_with_the_layout(tmp_path):
    session = Session(layout(*LOOP, rules={}), tmp_path)
    session.do(dispatch("IC"), 100)
    session.do({"do": {"action": "set_route", "entry": "A", "exit": "N2"}}, 100)
    session.save()
    assert session.expects(train="IC", before="A")
    assert session.expects(train="IC", before="N2")
    assert session.steps("note") == []


def test_a_broken_railway_rule_is_expected(tmp_path):
    session = Session(layout(*LOOP, rules={}), tmp_path)
    session.do(dispatch("IC", "N1"), 5)
    session.do({"send": {"to": "A", "telegram": "Cd_Indicate_Signal_Aspect", "basic_aspect": 4}}, 5)
    session.save()
    assert session.expects(violation="proceed_into_occupied_section")


def test_orders_go_with_a_dispatch_that_is_too_old(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MAX_STEPS", 2)
    session = Session(layout(*LOOP), tmp_path)
    for step in (dispatch("IC"), {"do": {"action": "remove", "train": "IC"}}, dispatch("RB", "East")):
        session.do(step, 1)
    session.save()
    assert session.steps("do") == [dispatch("RB", "East")["do"]]
