import json
from collections import Counter

import pytest

from tests.helpers import efes_sim


def test_json_has_every_id_with_its_grounds():
    listed = json.loads(efes_sim("requirements", "--json").stdout)
    assert len({(each["baseline"], each["id"]) for each in listed}) == 945
    for each in listed:
        assert bool(each["checked_by"]) == (each["status"] == "checked")
        assert (each["checked_as"] is not None) == (each["status"] == "checked")
        assert bool(each["reason"]) == (each["status"] == "not_applicable")


def test_the_table_ends_with_the_totals_of_each_status_and_way_of_checking():
    listed = json.loads(efes_sim("requirements", "--json").stdout)
    ways = Counter(each["checked_as"] for each in listed)
    last = efes_sim("requirements").stdout.splitlines()[-1]
    assert last.startswith(f"Total: 945 ({945 - ways[None]} checked, ")
    assert last.endswith(
        f"{ways['asserted']} asserted, {ways['follows_machine']} follows_machine, 6 other_interface"
    )


def test_a_row_a_port_and_a_limit_of_the_sdi_are_shown_apart():
    text = efes_sim("requirements", "3320", "3289", "3908", "--baseline", 3).stdout
    rows = [line.split() for line in text.splitlines() if line.startswith("3 ")]
    assert [(row[1], row[3], row[4]) for row in rows] == [
        ("Eu.Gen.3289", "checked", "follows_machine"),
        ("Eu.Gen.3320", "checked", "asserted"),
        ("Eu.Gen.3908", "checked", "other_interface"),
    ]
    assert "follows_machine  A port with no test of its own" in text


def test_the_limits_of_the_smi_and_the_sdi_are_marked_as_tested_on_the_sci():
    listed = json.loads(efes_sim("requirements", "--checked-as", "other_interface", "--json").stdout)
    assert [each["id"] for each in listed] == [f"Eu.Gen.{number}" for number in (3906, *range(3908, 3913))]
    assert all("SCI link" in each["note"] for each in listed)


def test_the_loss_of_the_sci_is_claimed_for_rasta_alone():
    (entry,) = json.loads(efes_sim("requirements", "3907", "--json").stdout)
    assert "stub cannot bear" in entry["note"]
    assert ["rasta" in check for check in entry["checked_by"]] == [True]


def test_filters():
    options = ("3892", "Eu.Gen.3320", "--baseline", 4, "--status", "not_applicable", "--json")
    listed = json.loads(efes_sim("requirements", *options).stdout)
    assert [(each["baseline"], each["id"]) for each in listed] == [(4, "Eu.Gen.3892")]


def test_the_row_that_is_left_out_says_so():
    assert "Left out on purpose" in efes_sim("requirements", "SMI.122").stdout


@pytest.mark.parametrize(
    ("arguments", "meant"),
    [
        (["Eu.Gen3320"], "Eu.Gen.3320"),
        (["--status", "uncheked"], "unchecked"),
        (["--checked-as", "aserted"], "asserted"),
    ],
)
def test_a_slip_is_refused_with_the_way_out(arguments, meant):
    done = efes_sim("requirements", *arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert f'Did you mean "{meant}"?' in done.stderr
