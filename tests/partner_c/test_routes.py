"""The route logic does what its styles and defects claim, seen by scenarios and not by the railway rules.

The simulator gets the station without its layout, so no railway rule applies. The program gets all of it.
"""

import json
import shlex

import pytest
from ruamel.yaml import YAML
from typer.testing import CliRunner

from efes_sim.cli.app import app
from tests import partner_c
from tests.partner_c import route_trials

pytestmark = pytest.mark.skipif(partner_c.COMPILER is None, reason="it needs a C compiler")


def order(text):
    return {"do": {"action": "command", "text": text}}


def act(element, action, **values):
    return {"do": {"element": element, "action": action, **values}}


def enter(section):
    return [act(section, "wheel_in"), {"wait": "4s"}]


def leave(section):
    return [act(section, "wheel_out"), {"wait": "4s"}]


def expect(element, within="20s", **values):
    return {"expect": {"element": element, "within": within, **values}}


def never(element, during="10s", **values):
    return {"never": {"element": element, "for": during, **values}}


CLEAR = ["proceed", "caution"]


def set_route(entry, exit):
    return [order(f"set {entry} {exit}"), expect(entry, aspect=CLEAR)]


def is_held(point, other_position):
    return [order(f"point {point} {other_position}"), never(point, "5s", movement={"not": "none"})]


def is_free(point, other_position):
    return [order(f"point {point} {other_position}"), expect(point, position=other_position)]


# Each has its station, its steps, and defects that must fail it.
SCENARIOS = {
    "departure": (
        "loop",
        [
            expect("LC1", "40s", barriers="up"),
            *enter("T2"),
            *set_route("N2", "East"),
            expect("LC1", "0s", barriers="down"),
            *is_held("W2", "left"),
            *enter("TW2"),
            *leave("T2"),
            never("LC1", "30s", activation="deactivated"),
            *enter("TLC"),
            expect("N2", "0s", aspect="stop"),
            *leave("TW2"),
            *enter("TF"),
            *leave("TLC"),
            expect("LC1", "30s", barriers="up"),
            *is_free("W2", "left"),
        ],
        ["crossing_not_awaited", "single_throw_ignores_lock", "release_one_early", "no_replacement"],
    ),
    "cancellation": (
        "loop",
        [
            *set_route("A", "N2"),
            *enter("TA"),
            order("cancel A"),
            expect("A", "1s", aspect="stop"),
            {"wait": "45s"},
            order("cancel A"),
            *is_held("W1", "right"),
            {"wait": "75s"},
            *is_free("W1", "right"),
        ],
        ["cancel_frees_at_once", "short_approach_timer", "second_cancel_frees", "cancel_never_frees"],
    ),
    "opposing": (
        "loop",
        [*set_route("A", "N1"), order("set F P1"), never("F", "20s", aspect=CLEAR), *set_route("F", "P2")],
        ["head_on_conflict_missing", "sets_nothing"],
    ),
    "failures": (
        "loop",
        [
            *set_route("A", "N1"),
            act("W1", "trail"),
            expect("A", "1s", aspect="stop"),
            *set_route("A", "N1"),
            {"fault": {"link": "TDS1", "kind": "partition", "for": "5s"}},
            expect("A", "3s", aspect="stop"),
            {"wait": "15s"},
            *set_route("A", "N1"),
            act("T1", "undefined_pattern"),
            expect("A", "1s", aspect="stop"),
        ],
        ["trailed_accepted", "old_picture_kept", "disturbed_is_vacant", "slow_reaction"],
    ),
    "failed_throw": (
        "loop",
        [
            act("W1", "obstruct", direction="left"),
            order("set A N2"),
            never("A", "20s", aspect=CLEAR),
            *set_route("A", "N1"),
            expect("W1", "0s", position="right"),
        ],
        ["old_position_kept", "failed_throw_accepted", "throw_is_timed"],
    ),
    "occupied_flank": (
        "junction",
        [*is_free("W3", "left"), *enter("TW3"), order("set A N1"), never("W3", movement="to_right")],
        ["flank_point_ignores_section", "route_throws_under_train"],
    ),
    "overlap_and_flank": (
        "junction",
        [
            *is_free("W3", "left"),
            *enter("TA"),
            *set_route("A", "N2"),
            expect(["W3", "W4"], "0s", position="right"),
            *is_held("W4", "left"),
            *enter("TW1"),
            *leave("TA"),
            *enter("TM"),
            *leave("TW1"),
            *is_held("W2", "right"),
            *is_held("W3", "left"),
            *enter("TW2"),
            *leave("TM"),
            *enter("T2"),
            *leave("TW2"),
            *is_held("W4", "left"),
            {"wait": "50s"},
            *is_free("W4", "left"),
        ],
        ["flank_point_wrong", "overlap_missing", "release_by_time", "overlap_timer_short"],
    ),
}


def play(name, folder, *names):
    station_name, steps, _ = SCENARIOS[name]
    path = route_trials.STATIONS[station_name]
    whole, scenario = folder / "station.json", folder / "scenario.yaml"
    whole.write_text(CliRunner().invoke(app, ["check", "--json", str(path)]).stdout, "utf-8")
    station = YAML(typ="safe").load(path)
    del station["layout"]
    scenario.write_text(json.dumps({"station": station, "steps": [{"wait": "5s"}, *steps]}), "utf-8")
    start = f"EFES_STATION={shlex.quote(str(whole))} {route_trials.command(*names)}"
    arguments = ["run", str(scenario), "--dut", "interlocking", "--lockstep", "--start", start]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_every_defect_and_style_is_seeded():
    sources = "".join(path.read_text("utf-8") for path in partner_c.FOLDER.glob("*.c"))
    assert [name for name in route_trials.DEFECTS if f"SEEDED({name})" not in sources] == []
    assert [name for name in route_trials.STYLES if f"STYLE({name})" not in sources] == ["slow_cycle"]
    assert route_trials.DEFECTS.keys() & partner_c.DEFECTS.keys() == set()


@pytest.mark.parametrize("styles", [(), tuple(route_trials.STYLES)], ids=["plain", "all_styles"])
@pytest.mark.parametrize("name", SCENARIOS)
def test_the_correct_program_passes(name, styles, tmp_path):
    result = play(name, tmp_path, *styles)
    assert result.exit_code == 0, result.output


@pytest.mark.parametrize(
    ("name", "defect"), [(name, defect) for name, (_, _, defects) in SCENARIOS.items() for defect in defects]
)
def test_a_defect_fails_its_scenario(name, defect, tmp_path):
    result = play(name, tmp_path, defect)
    assert result.exit_code == 1, result.output
