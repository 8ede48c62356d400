from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.cli.output import Detail, print_records
from efes_sim.cli.railway_lines import RailwayLines
from efes_sim.station.config import load_station
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import load_scenarios

SCENARIO = """\
station: bundled:railway/station.yaml
steps:
  - expect: {element: all, pdi: ESTABLISHED}
  - wait: 10s
  - note: ready
  - do: {action: set_route, entry: A, exit: N2}
  - expect: {element: A, aspect: proceed}
  - do: {action: dispatch, train: IC1, at: West, length: 100m}
  - wait: 5s
  - fault: {kind: partition, element: A}
  - expect: {element: A, aspect: stop}
  - wait: 5s
"""


def printed(tmp_path, capsys, detail):
    (tmp_path / "scenario.yaml").write_text(SCENARIO)
    (scenario,) = load_scenarios(tmp_path / "scenario.yaml")
    run = ScenarioRun(scenario)
    print_records(run.simulation, detail)
    assert run.play().passed
    return [" ".join(line.split()[1:]) for line in capsys.readouterr().out.splitlines()]


def test_the_railway_level_tells_each_event_once_and_nothing_of_the_protocol(tmp_path, capsys):
    lines = printed(tmp_path, capsys, Detail.RAILWAY)
    elements = ("W1", "W2", "A", "F", "N1", "N2", "P1", "P2", "TDS1", "LC1")
    assert set(lines[:10]) == {f"{name} link connection established" for name in elements}
    assert [line for line in lines[10:] if not line.startswith("log ")] == [
        "LC1 crossing barriers opening",
        "LC1 crossing barriers up",
        "note ready",
        "operator set_route entry=A exit=N2",
        "W1 point moving to left",
        "W1 point left",
        "A signal proceed",
        "train IC1 enters at West",
        "A fault partition starts",
        "A link connection lost: timeout",
        "A signal stop",
    ]
    assert "log route A N2: cleared" in lines


def test_the_level_of_findings_is_silent_about_a_good_run(tmp_path, capsys):
    assert printed(tmp_path, capsys, Detail.FINDINGS) == []


def test_an_outside_element_is_told_by_the_changes_in_its_reports():
    lines = RailwayLines(load_station("bundled:railway/station.yaml"), (Side.INTERLOCKING,), 0)

    def told(name, **fields):
        data = {"direction": "from_element", "name": name, "hex": "", "fields": fields}
        return lines.line(Record(0, "W1", "telegram", data))

    assert told("Msg_Point_Position", position="right") is None
    assert told("Msg_Point_Position", position="left") == "    0.000  W1  point    left"
    assert told("Msg_Point_Position", position="left") is None
    assert told("Msg_Movement_Failed") == "    0.000  W1  point    movement failed"


def test_the_routes_of_an_outside_interlocking_are_told_as_the_field_shows_them():
    lines = RailwayLines(load_station("bundled:railway/station.yaml"), (Side.ELEMENT,), 0)
    route = {"route": "A-N1", "entry": "A", "exit": "N1", "event": "cleared"}
    assert lines.line(Record(0, "A", "route", route)) == "    0.000  A  route    A-N1 cleared"
    assert lines.line(Record(0, None, "output", {"text": "the program's own log"})) is None
