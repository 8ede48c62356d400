"""The rules on the MDM's data and files."""

import pytest

from efes_sim.base.files import InputError
from efes_sim.station.config import load_station
from tests.helpers import play

# From the test suite of RFC 1321.
MD5 = {"a": "0cc175b9c0f1b6a831c399e269772661", "abc": "900150983cd24fb0d6963f7d28e17f72"}
STAMP = "20260131_2359"


def station(baseline, files, names=("W1",)):
    elements = {name: {"type": "point", "mdm_used": True} for name in names}
    return {"baseline": baseline, "mdm": {"files": files}, "elements": elements}


def after_the_update(baseline, files, names=("W1",)):
    return play(station(baseline, files, names), "[wait: 20s]")


@pytest.mark.requirement(
    3, "Eu.Gen.149", "Eu.Gen.150", "Eu.Gen.151", "Eu.Gen.152", "Eu.Gen.154", "Eu.Gen.155"
)
def test_the_flows_of_a_baseline_3_update():
    played = after_the_update(3, {f"W1_SRD_{STAMP}": "abc"})
    flows = [each.data["flow"] for each in played.of_kind("smi") if "onnect" not in each.data["flow"]]
    assert flows == [
        "Validate_Data",
        "Data_Not_Up_To_Date",
        "Ready_For_Update_Of_Data",
        "Data",
        "Transmission_Complete",
        "Validate_Data",
        "Data_Up_To_Date",
    ]
    assert played.simulation.values("W1")["css"] == MD5["abc"]


@pytest.mark.requirement(3, "Eu.Gen.128", "Eu.Gen.129")
@pytest.mark.parametrize(("file", "old", "current"), [("SRD", 1, 2), ("NSRD", 2, 1)])
def test_the_sdi_gives_the_verdict_on_each_kind_of_data(file, old, current):
    before = {f"DataStatus_PR_ID{old}": "NotUpToDate", f"DataStatus_PR_ID{current}": "UpToDate"}
    steps = [{"expect": {"element": "W1", "sdi": sdi}} for sdi in (before, dict.fromkeys(before, "UpToDate"))]
    play(station(3, {f"W1_{file}_{STAMP}": "abc"}), steps)


@pytest.mark.requirement((3, 4), "Eu.Gen.3930", "Eu.Gen.3933", "Eu.Gen.3936", "Eu.Gen.3937")
@pytest.mark.parametrize("baseline", [3, 4])
def test_each_element_gets_its_own_files_and_reports_their_md5(baseline):
    files = {
        f"W1_SRD_{STAMP}": "abc",
        f"W1_NSRD_{STAMP}": "a",
        f"W2_SRD_{STAMP}": "a",
        f"W2_NSRD_{STAMP}": "abc",
    }
    values = after_the_update(baseline, files, ("W1", "W2")).simulation.values
    assert (values("W1")["css"], values("W1")["csns"]) == (MD5["abc"], MD5["a"])
    assert (values("W2")["css"], values("W2")["csns"]) == (MD5["a"], MD5["abc"])


@pytest.mark.requirement((3, 4), "Eu.Gen.3927", "Eu.Gen.3935", "Eu.Gen.3939")
@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize(("data", "checksum"), [("SRD", "CSS"), ("NSRD", "CSNS")])
@pytest.mark.parametrize(("summed", "installed"), [("abc", 1), ("a", 0)])
def test_data_is_installed_only_if_it_fits_its_checksum_file(baseline, data, checksum, summed, installed):
    files = {f"W1_{data}_{STAMP}": "abc", f"W1_{checksum}_{STAMP}": MD5[summed]}
    assert after_the_update(baseline, files).simulation.values("W1")["revision"] == installed


@pytest.mark.requirement((3, 4), "Eu.Gen.3934")
@pytest.mark.requirement(3, "Eu.Gen.3940")
@pytest.mark.parametrize(("baseline", "file"), [(3, "DC"), (4, "DC"), (3, "DS")])
def test_a_diagnostic_file_needs_no_checksum_and_stays_with_the_mdm(baseline, file):
    played = after_the_update(baseline, {f"W1_{file}_{STAMP}": "abc"})
    assert list(played.simulation.station.elements["W1"].maintenance.files) == [f"W1_{file}_{STAMP}"]
    assert played.of_kind("item") == []


@pytest.mark.requirement((3, 4), "Eu.Gen.3938")
@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("name", ["W1_SRD_20260131", f"SRD_{STAMP}", f"W1_X_{STAMP}", "W1_SRD_20263101_0000"])
def test_a_name_outside_the_scheme_is_refused(baseline, name):
    with pytest.raises(InputError, match=name):
        load_station(station(baseline, {name: "abc"}))
