"""Files that come into an MDM's folder, or leave it, while the element runs."""

import pytest

from efes_protocol.units import MINUTE
from efes_sim.base.sides import Side
from efes_sim.station.config import load_station
from efes_sim.station.simulation import Simulation
from tests.helpers import run_to

ABC = "900150983cd24fb0d6963f7d28e17f72"  # RFC 1321
OLD, NEW = "W1_SRD_20260101_0000", "W1_SRD_20260202_0000"


class Served:
    def __init__(self, folder, baseline, repeatable=False, **mdm):
        (folder / OLD).write_text("old")
        element = {"type": "point", "mdm_used": True, "mdm": {"folder": str(folder), **mdm}}
        station = load_station({"baseline": baseline, "elements": {"W1": element}})
        self.simulation = Simulation(station, sides=(Side.ELEMENT,), repeatable=repeatable)
        self.records = []
        self.simulation.trace.listen(self.records.append)
        self.simulation.start()
        self.after_a_reset()

    def after_a_reset(self):
        self.simulation.connections["W1"].ends[Side.ELEMENT].act("W1", "reset", {})
        run_to(self.simulation.agenda, self.simulation.agenda.now + MINUTE)
        return self.simulation.values("W1")

    def notices(self):
        return "\n".join(each.data["text"] for each in self.records if each.kind == "diagnostic")


@pytest.mark.parametrize("baseline", [3, 4])
def test_a_live_mdm_follows_its_folder(tmp_path, baseline):
    served = Served(tmp_path, baseline, files={"W1_NSRD_20260101_0000": "inline"})
    for name in (NEW, "W10_SRD_20270101_0000", "W1_SRD_20270101_0000.part"):
        (tmp_path / name).write_text("abc")
    values = served.after_a_reset()
    assert (values["safety_data.version"], values["css"]) == (NEW, ABC)
    assert served.notices() == f"the MDM's folder has changed: {NEW}"
    (tmp_path / NEW).unlink()
    assert served.after_a_reset()["safety_data.version"] == OLD


def test_virtual_time_keeps_to_the_first_files(tmp_path):
    served = Served(tmp_path, 4, repeatable=True)
    (tmp_path / NEW).write_text("abc")
    assert served.after_a_reset()["safety_data.version"] == OLD


def test_data_is_held_back_while_its_checksum_file_is_unusable(tmp_path):
    served = Served(tmp_path, 3)
    (tmp_path / NEW).write_text("abc")
    (tmp_path / "W1_CSS_20260202_0000").write_text("")
    assert served.after_a_reset()["safety_data.version"] == OLD
    assert '"W1_CSS_20260202_0000" must hold an MD5' in served.notices()
    (tmp_path / "W1_CSS_20260202_0000").write_text(ABC)
    assert served.after_a_reset()["css"] == ABC


def test_a_lost_folder_is_a_notice(tmp_path):
    (folder := tmp_path / "mdm").mkdir()
    served = Served(folder, 4)
    folder.rename(tmp_path / "away")
    assert served.after_a_reset()["safety_data.version"] == OLD
    assert f"cannot read {folder}" in served.notices()


def test_a_file_that_changes_under_its_name_is_preloaded_again(tmp_path):
    served = Served(tmp_path, 4, task="preload")
    (tmp_path / OLD).write_text("message digest")
    served.after_a_reset()
    checked = [each.data["checksum"] for each in served.records if each.kind == "item"]
    assert checked[1:] == ["f96b697d7cb7938d525a2f31aaf161d0"]  # RFC 1321
