import json

import pytest

from tests.helpers import efes_sim


def test_json_has_every_id_with_its_grounds():
    listed = json.loads(efes_sim("requirements", "--json").stdout)
    assert len({(each["baseline"], each["id"]) for each in listed}) == 539
    for each in listed:
        assert bool(each["checked_by"]) == (each["status"] == "checked")
        assert bool(each["reason"]) == (each["status"] == "not_applicable")


def test_the_table_ends_with_the_totals():
    assert efes_sim("requirements").stdout.splitlines()[-1].startswith("Total: 539 (")


def test_filters():
    options = ("3905", "Eu.Gen.3320", "--baseline", 4, "--status", "not_applicable", "--json")
    listed = json.loads(efes_sim("requirements", *options).stdout)
    assert [(each["baseline"], each["id"]) for each in listed] == [(4, "Eu.Gen.3905")]


def test_the_row_that_is_left_out_says_so():
    assert "Left out on purpose" in efes_sim("requirements", "SMI.122").stdout


@pytest.mark.parametrize(
    ("arguments", "meant"), [(["Eu.Gen3320"], "Eu.Gen.3320"), (["--status", "uncheked"], "unchecked")]
)
def test_a_slip_is_refused_with_the_way_out(arguments, meant):
    done = efes_sim("requirements", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert f'Did you mean "{meant}"?' in done.stderr
