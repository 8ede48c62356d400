import pytest

from efes_protocol.scp.rasta.codes import CheckCode, check_code_of


@pytest.mark.parametrize(
    ("option", "as_sent"), [("a", ""), ("b", "0a657c0e"), ("c", "839206e3"), ("d", "8921"), ("e", "3dbb")]
)
def test_the_customary_check_value(option, as_sent):
    assert check_code_of(b"123456789", CheckCode(option)).hex() == as_sent
