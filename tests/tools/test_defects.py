"""The tool that tries the judges on the seeded defects."""

import pytest

from tests import partner_c
from tests.partner_c.trials import Trial
from tools import defects

pytestmark = pytest.mark.skipif(partner_c.COMPILER is None, reason="it needs a C compiler")

PASSED = Trial(1, [], "")


def test_a_defect_is_listed_with_the_case_that_catches_it(capsys):
    assert defects.main(["css_byte_*", "--jobs", "1"]) == 0
    row, _, total, _ = capsys.readouterr().out.splitlines()
    assert (row.split()[:2], row.split()[-1]) == (["css_byte_skipped", "conform"], "css.byte_10")
    assert total == "1 of 1 defects are caught."


@pytest.mark.parametrize(("causes", "verdict"), [([], "MISSED"), (["no_recovery"], "campaign")])
def test_a_defect_that_passes_the_suite_goes_on_to_a_campaign(monkeypatch, causes, verdict):
    monkeypatch.setattr(defects, "conform", lambda *_, **__: PASSED)
    monkeypatch.setattr(defects, "campaign", lambda *_, **__: Trial(1, causes, ""))
    row = defects.try_defect("timer_late", runs=2)
    assert (row.is_good, row.verdict) == (bool(causes), verdict)


def test_a_failure_of_the_correct_program_is_a_false_alarm(monkeypatch):
    monkeypatch.setattr(defects, "conform", lambda *_, **__: PASSED)
    monkeypatch.setattr(defects, "campaign", lambda *_, **__: Trial(1, ["no_recovery"], ""))
    assert defects.try_style("correct", runs=2) == ("correct", False, "FALSE ALARM", "no_recovery")
