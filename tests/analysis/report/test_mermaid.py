import re

import pytest
from hypothesis import given, strategies as st

from efes_sim.analysis.report.mermaid import escape
from efes_sim.base.files import printable
from tests.analysis.report.traces import (
    NAME,
    failed,
    finding,
    hostile,
    line,
    opening,
    passed,
    report,
    telegram,
)

TEXT = r"(?:[A-Za-z0-9 _.,=()/-]|#\d+;)+"
START = r"(?:participant P\d+ as|Note over P\d+(?:,P\d+)?:|P\d+(?:->>|--x)P\d+:)"
STATEMENT = re.compile(rf"    (?:{START} {TEXT}|rect rgba\([\d., ]+\)|end)")


def unescape(text):
    return re.sub(r"#(\d+);", lambda match: chr(int(match[1])), text)


@given(st.text(min_size=1))
def test_any_text_becomes_plain_characters_and_entities(text):
    assert re.fullmatch(TEXT, escape(text))
    assert unescape(escape(text)) == printable(text)


def test_hostile_texts_add_no_statement(tmp_path):
    first, *statements = report(tmp_path, hostile(), ".mmd").splitlines()
    assert first == "sequenceDiagram"
    assert [each for each in statements if not STATEMENT.fullmatch(each)] == []
    assert f"    participant P1 as {NAME}" in map(unescape, statements)


def test_hostile_texts_break_no_fence_and_open_no_tag(tmp_path):
    markdown = report(tmp_path, hostile(), ".md")
    assert re.findall("^```.*", markdown, re.MULTILINE) == ["```mermaid", "```"] * 3
    assert not re.search(r"(?<!\\)<", markdown)


def test_one_diagram_is_of_the_run_that_failed_and_keeps_what_surrounds_a_finding(tmp_path):
    traffic = [telegram(time, serial=time) for time in range(1000)]
    lines = [
        opening(name="good"),
        passed(),
        opening(name="bad"),
        *traffic[:500],
        finding(500),
        *traffic[500:],
    ]
    diagram = report(tmp_path, [*lines, failed(1000)], ".mmd")
    assert "FAILED - bad" in diagram
    assert "Other runs left out#58; 1." in diagram
    assert "    P0->>P1: 499.000 Cd_Move_Point serial=499\n" in diagram
    assert "serial=300" not in diagram


def test_a_failure_is_told_in_full(tmp_path):
    diagram = report(tmp_path, [opening(), telegram(0), failed(1, "this " * 30, "the reason")], ".mmd")
    assert re.search(r"rect .*the reason\n    end\n$", diagram, re.DOTALL)


def test_the_primary_of_an_adjacent_system_stands_on_its_own_lane(tmp_path):
    header = opening(["ADJ"], kind="adjacent")
    header["station"]["elements"]["ADJ"]["role"] = "primary"
    move = {"from": "A", "to": "B", "baseline": 4, "requirement": None}
    moves = [line(0, "ADJ", "transition", machine=each, **move) for each in ("primary", "pdi")]
    diagram = report(tmp_path, [header, *moves, failed()], ".md")
    assert re.findall(r"Note over (P\d): 0.000 (\w+)", diagram) == [("P1", "primary"), ("P0", "pdi")]


def test_vain_attempts_to_connect_do_not_push_out_what_came_before(tmp_path):
    vain = {"side": "interlocking", "event": "not connected", "reason": "timeout"}
    attempts = [line(time, "W1", "scp", **vain) for time in range(1, 60)]
    lines = [opening(), telegram(0, target="left", spare="not_applicable"), *attempts, failed(60)]
    around = report(tmp_path, lines, ".md").split("```")[1]
    assert "Cd_Move_Point target=left\n" in around
    assert around.count("not connected") == 1


def diagrams(folder, lines, suffix):
    text = report(folder, lines, suffix)
    return re.findall("```mermaid\n(.*?)```", text, re.DOTALL) if suffix == ".md" else [text]


@pytest.mark.parametrize("suffix", [".mmd", ".md"])
@pytest.mark.parametrize("word", ["стрелка", "転轍機", "🚂🚃", "{|}"])
@pytest.mark.parametrize("count", [100, 500])
def test_a_diagram_stays_within_the_limit_of_mermaid_and_counts_what_it_drops(tmp_path, suffix, word, count):
    notes = [line(n, None, "step", step={"note": f"n{n} {word * 60}"}) for n in range(count)]
    *_, diagram = diagrams(tmp_path, [opening(), *notes, passed(count)], suffix)
    assert 45_000 < len(diagram) <= 50_000
    (left_out,) = re.findall(r"Rows left out here: (\d+)", unescape(diagram))
    shown = [int(number) for number in re.findall(r" n(\d+) ", diagram)]
    assert (shown[0], shown[-1], len(shown) + int(left_out)) == (0, count - 1, count)


@pytest.mark.parametrize("suffix", [".mmd", ".md"])
def test_a_flood_of_long_findings_stays_within_the_limit_and_keeps_the_failure(tmp_path, suffix):
    findings = [finding(n, text="🚂" * 300, requirement=f"R{n % 4}") for n in range(200)]
    found = diagrams(tmp_path, [opening(), *findings, failed(200, instead="the reason")], suffix)
    assert max(map(len, found)) <= 50_000
    assert "the reason" in found[-1]
    assert all(STATEMENT.fullmatch(each) for diagram in found for each in diagram.splitlines()[1:])
