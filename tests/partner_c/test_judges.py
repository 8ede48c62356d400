"""The judges pass a correct program that they share no code with, and catch each of its seeded defects.

This is the cheap part of `python -m tools.defects`, which plays the whole suite and long campaigns.
"""

import pytest

from tests import partner_c
from tests.helpers import efes_sim, write_yaml
from tests.partner_c.catching_cases import CATCHING_CASES
from tests.partner_c.trials import STYLES, campaign, conform

pytestmark = pytest.mark.skipif(partner_c.COMPILER is None, reason="it needs a C compiler")

DEFECTS = list(partner_c.DEFECTS.values())
LONG_LIFE = "long_life.*"


def test_every_defect_is_seeded_and_has_a_case():
    sources = "".join(path.read_text("utf-8") for path in partner_c.FOLDER.glob("*.c"))
    assert [name for name in partner_c.DEFECTS if f"HAS({name})" not in sources] == []
    assert list(CATCHING_CASES) == list(partner_c.DEFECTS)


@pytest.mark.parametrize("defect", DEFECTS, ids=list(partner_c.DEFECTS))
def test_a_defect_fails_its_case(defect):
    trial = conform(defect.station, defect.command(), *defect.options, cases=[CATCHING_CASES[defect.name]])
    assert trial.failures, defect.description


@pytest.mark.parametrize(("level", "baseline"), [("telegrams", 4), ("telegrams", 3), ("frames", 4)])
def test_the_correct_program_passes_the_cases_that_the_defects_fail(level, baseline):
    defects = [each for each in DEFECTS if (each.level, each.baseline) == (level, baseline)]
    cases = sorted({CATCHING_CASES[defect.name] for defect in defects} - {LONG_LIFE})
    command = partner_c.command("--reusable", level=level)
    trial = conform(partner_c.STATIONS[baseline], command, "--fail-on", "warning", cases=cases)
    assert trial.failures == [], trial.printed
    assert trial.passed >= len(cases)


def test_the_correct_program_passes_the_value_cases_of_release_4():
    cases = [
        "value.Msg_Indicated_Signal_Aspect.downgrade_0x80",
        "value.Msg_Indicated_Signal_Aspect.route_0x00",
        "value.Msg_Indicated_Signal_Aspect.national_9_0xFF",
        "value.Msg_PDI_Version_Check.pdi_version_0x00.establishing",
    ]
    style = STYLES["correct_release4"]
    trial = conform(style.station, style.command(), "--fail-on", "warning", cases=cases)
    assert (trial.passed, trial.failures) == (len(cases), []), trial.printed


def test_the_correct_program_lives_long():
    style = STYLES["correct"]
    trial = conform(style.station, style.command(), "--alone", cases=[LONG_LIFE])
    assert (trial.passed, trial.failures) == (1, []), trial.printed


@pytest.mark.parametrize("name", ["correct_polling", "correct_b3_frames"])
def test_a_correct_program_that_polls_is_not_found_late(name):
    cases = ["again.timeout_no_answer", "again.link_lost", "again.protocol_error"]
    trial = conform(STYLES[name].station, STYLES[name].command(), cases=cases)
    assert (trial.passed, trial.failures) == (len(cases), []), trial.printed


@pytest.mark.parametrize("name", ["correct", "correct_frames", "correct_mixed", "correct_release4"])
def test_the_correct_program_passes_a_campaign(name):
    trial = campaign(STYLES[name].station, STYLES[name].command(), runs=3)
    assert (trial.passed, trial.failures) == (3, []), trial.printed


def test_the_correct_program_works_with_its_own_clock(tmp_path):
    station = {
        "interlocking": {"commands": {"move_point": "point {point} {position}"}},
        "link": {"endpoint": "tcp://127.0.0.1:0", "timeout": "10s"},
        "elements": {"W1": {"type": "point", "boot_time": 0, "travel_time": "100ms"}},
    }
    steps = [
        {"expect": {"output": "W1: established", "within": "30s"}},
        {"do": {"action": "move_point", "point": "W1", "position": "left"}},
        {"expect": {"output": "W1: left", "within": "30s"}},
    ]
    scenario = write_yaml(tmp_path / "move.yaml", {"station": station, "steps": steps})
    result = efes_sim(
        "run", scenario, "--dut", "interlocking", "--start", partner_c.command(level="real-time")
    )
    assert result.returncode == 0, result.stdout + result.stderr


def test_a_program_that_polls_is_reset_after_a_report_that_came_too_late(tmp_path):
    steps = [
        {"fault": {"link": "TDS1", "kind": "late", "delay": "20ms", "telegram": "Msg_TVPS_Occupancy_Status"}},
        {"expect": {"output": "TDS1: impermissible"}},
        {"wait": "3s"},
        {"fault": {"link": "TDS1", "kind": "partition", "for": "3s"}},
        {"wait": "6s"},
        {"recover": "all"},
    ]
    scenario = write_yaml(tmp_path / "s.yaml", {"station": str(partner_c.STATIONS[4]), "steps": steps})
    start = partner_c.command("--cycle", "100")
    result = efes_sim("run", scenario, "--dut", "interlocking", "--lockstep", "--start", start)
    assert result.returncode == 0, result.stdout
