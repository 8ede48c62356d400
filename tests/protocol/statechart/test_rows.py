import pytest

from efes_protocol.statechart import (
    Variable,
    after,
    assign,
    branch,
    entry,
    initial,
    internal,
    send,
    transition,
)

FLAG = Variable("flag")


@pytest.mark.parametrize(
    ("row", "text"),
    [
        (initial(None, "Initial0", "A"), "{Initial0 - A}"),
        (entry("R1", "A", assign("d50", "A"), send("In")), 'R1 entry / d50 := "A"; send In {in A}'),
        (internal("R2", "A", "Go", send("Out", value=FLAG)), "R2 Go / send Out(value=flag) {in A}"),
        (transition("R3", "A", "Go", "B", guard=~FLAG), "R3 Go [NOT flag] {A - B}"),
        (transition("R4", "A", after(Variable("limit")), "B"), "R4 after(limit) {A - B}"),
        (branch("R5", "Junction0", FLAG, "B"), "R5 [flag] {Junction0 - B}"),
    ],
)
def test_a_row_reads_like_the_standard(row, text):
    assert str(row) == text
    assert row.is_entry == ("entry" in text)


def test_an_after_trigger_is_named_for_its_variable():
    row = transition("R1", "A", after(Variable("Con_tmax_PDI_Connection")), "B")
    assert (row.trigger, row.delay) == ("after_Con_tmax_PDI_Connection", "Con_tmax_PDI_Connection")
