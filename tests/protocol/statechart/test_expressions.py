import pytest

from efes_protocol.statechart import Parameter, Variable

TWO = Variable("two")
YES = Variable("yes")
THREE = Parameter("three")


@pytest.mark.parametrize(
    ("expression", "text", "value"),
    [
        (TWO.equals(2), "two = 2", True),
        (TWO.equals("2"), 'two = "2"', False),
        (TWO.equals(b"\x02"), 'two = "02"', False),
        (YES.equals(True), "yes = TRUE", True),
        (TWO.differs_from(THREE), "two != three", True),
        (TWO < 2, "two < 2", False),
        (TWO <= 2, "two <= 2", True),
        (TWO > 2, "two > 2", False),
        (TWO >= 2, "two >= 2", True),
        (TWO + THREE, "two + three", 5),
        (~YES, "NOT yes", False),
        (~TWO.equals(THREE), "NOT (two = three)", True),
        (YES & (THREE < TWO), "yes AND (three < two)", False),
        (~YES | (TWO < THREE), "(NOT yes) OR (two < three)", True),
    ],
)
def test_text_and_value(expression, text, value):
    assert str(expression) == text
    assert expression.evaluate({"two": 2, "yes": True}, {"three": 3}) == value
