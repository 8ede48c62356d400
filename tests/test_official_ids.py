"""People see the ids of Eu.Doc.119, programs get ours with `official_id`, and every input takes both."""

import json
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from efes_protocol.baseline4.official_ids import OFFICIAL_IDS
from efes_sim.analysis.requirement_search import find_requirements
from efes_sim.base.sides import Side
from efes_sim.base.trace.text import line
from efes_sim.checks.requirements.machines import MACHINES, chart_of
from efes_sim.checks.requirements.pdi_rows import id_of
from efes_sim.checks.violation import shown_cause
from efes_sim.station.config import load_station
from efes_sim.testbench.campaign.result import RunSummary
from efes_sim.testbench.campaign.summary import Summary
from efes_sim.testbench.conform import conform
from tests.faulty_partners import without
from tests.helpers import efes_sim, play, write_yaml
from tests.virtual_driver import VirtualDriver

STATION = {"elements": {"W1": {"type": "point"}}}
PDI_ROWS = [
    (machine, row)
    for machine in MACHINES
    if machine not in ("est", "smi")
    for row in chart_of(4, machine).rows
]


def test_each_row_of_ours_has_an_official_id_of_its_own():
    assert {row.requirement for _, row in PDI_ROWS} - {None} == set(OFFICIAL_IDS)
    assert len({id_of(4, machine, row) for machine, row in PDI_ROWS} - {None}) == len(PDI_ROWS)


def letters(text):
    return re.sub("[^a-z]", "", text.lower())


@pytest.mark.reference
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")
def test_each_id_names_that_row_in_the_document(reference):
    command = ["pdftotext", "-layout", reference("spec/official/eu-doc-119-v1.0-3A.pdf"), "-"]
    text = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    written = dict(re.findall(r"(Eu\.Gen-SCI\.\d+) +Req (.*?)(?=Eu\.Gen-SCI\.\d+ |\Z)", text, re.DOTALL))
    for machine, row in PDI_ROWS:
        words = written[id_of(4, machine, row)]
        source, target = re.search(
            r"\{(?:(\w+) - |State-internal in )(\w+)\}", " ".join(words.split())
        ).groups()
        assert target == row.target or (target, row.target) == ("ACTIVE", "ESTABLISHING"), row
        if row.is_entry:
            assert source is None, row
        elif not source.startswith(("Junction", "Initial")):
            assert source == row.source, row
            assert letters(row.trigger.removeprefix("after_")) in letters(words), row
        for reason in re.findall(r"d60 := \"?(\w+)", row.label) if row.trigger else ():
            assert letters(reason) in letters(words), row


@pytest.mark.parametrize("name", ["B4.Sec.04", "Eu.Gen-SCI.567"])
def test_a_pattern_takes_both_forms(name):
    played = play(STATION, [{"expect": {"element": "W1", "requirement": name}}])
    (record,) = (each for each in played.records if each.data.get("requirement") == "B4.Sec.04")
    assert record.to_json()["official_id"] == "Eu.Gen-SCI.567"
    assert line(record).endswith("[Eu.Gen-SCI.567]")
    assert not any("B4." in (line(each) or "") for each in played.records if each.kind != "step")
    failed = play(STATION, [{"never": {"element": "W1", "requirement": name, "for": "5s"}}], passes=False)
    assert "to apply Eu.Gen-SCI.567" in failed.outcome.failure.expected


def test_a_users_own_words_stay():
    played = play(STATION, [{"note": "see B4.Sec.04"}])
    assert "see B4.Sec.04" in line(played.of_kind("note")[0])
    assert shown_cause("MyRule: like B4.Sec.04") == "MyRule: like B4.Sec.04"


@pytest.mark.parametrize("pattern", ["B4.Prim.14", "Eu.Gen-SCI.364", "eu.gen-sci.36?"])
def test_a_case_is_found_by_both_forms_and_fails_under_the_official_one(pattern):
    station = load_station(STATION)
    result, *_ = conform(
        station, VirtualDriver(station, Side.INTERLOCKING, without("B4.Prim.14")), cases=[pattern]
    )
    failure, finding = result.outcome.failure, result.findings[0].data
    assert (result.broken, result.official_id) == ("B4.Prim.14", "Eu.Gen-SCI.364")
    assert result.official_ids[result.requirements.index("B4.Prim.14")] == "Eu.Gen-SCI.364"
    assert (failure.requirement, failure.official_id) == (finding["requirement"], finding["official_id"])
    assert (failure.cause, failure.official_id) == ("monitor, Baseline 4: B4.Prim.14", "Eu.Gen-SCI.364")
    assert failure.summary.endswith("[Eu.Gen-SCI.364]")
    assert "B4." not in str(failure)


def test_a_campaign_keeps_our_ids_as_keys_and_knows_an_older_journal_again():
    cause, message = "monitor, Baseline 4: B4.Prim.14", "on W1, it was late [Eu.Gen-SCI.364]"
    run = RunSummary(0, cause, message, 0, (), ("4 B4.Sec.01",), None, {"B4.Prim.20": "It went on."})
    summary = Summary(has_dut=True)
    summary.add(run)
    (found,), (warning,), (covered,) = (summary.to_json()[key] for key in ("causes", "warnings", "coverage"))
    assert (found["cause"], found["official_id"]) == (cause, "Eu.Gen-SCI.364")
    assert (warning["requirement"], warning["official_id"]) == ("B4.Prim.20", "Eu.Gen-SCI.392")
    assert (covered["missed"][0], covered["missed_official_ids"][0]) == ("B4.Sec.02", "Eu.Gen-SCI.562")
    assert re.findall(r"B4\.\S+|Eu\.Gen-SCI\.\d+", summary.text()) == ["Eu.Gen-SCI.392", "Eu.Gen-SCI.364"]
    assert run.repeats(replace(run, message="on W1, it was late [B4.Prim.14]"))
    assert not run.repeats(replace(run, message="on W1, it was late [B4.Prim.15]"))


@pytest.mark.parametrize("word", ["B4.Sec.04", "b4.sec.04", "Eu.Gen-SCI.567", "SCI.567"])
def test_the_list_of_requirements_takes_both_forms(word):
    (entry,) = (each.to_data() for each in find_requirements([word], None, None, None))
    assert (entry["id"], entry["own_id"], entry["document"]) == ("Eu.Gen-SCI.567", "B4.Sec.04", "Eu.Doc.119")


def test_a_failed_run_is_reported_with_official_ids_and_its_older_trace_replays(tmp_path):
    scenario = {
        "station": STATION,
        "requirements": ["Eu.Gen-SCI.567", "B4.Sec.22"],
        "steps": [{"wait": "2s"}],
    }
    trace, report = tmp_path / "trace.jsonl", tmp_path / "report.html"
    done = efes_sim("run", write_yaml(tmp_path / "s.yaml", scenario), "--trace", trace, "--report", report)
    assert "expected: Eu.Gen-SCI.248 to be taken" in done.stdout
    assert "Eu.Gen-SCI.567" in report.read_text("utf-8")
    assert not re.search(r"B4\.(Sec|Prim)", done.stdout + report.read_text("utf-8"))
    lines = list(map(json.loads, trace.read_text("utf-8").splitlines()))
    assert {each.pop("official_id", None) for each in lines} > {"Eu.Gen-SCI.567", None}
    lines[-1]["expected"] = "B4.Sec.22 to be taken"
    trace.write_text("".join(f"{json.dumps(each)}\n" for each in lines), "utf-8")
    replayed = efes_sim("replay", trace)
    assert replayed.returncode == 0, replayed.stdout + replayed.stderr
