"""The CSS and RevisionCounter follow the data that an element really holds."""

import re

import httpx
import pytest

from efes_protocol.units import SECOND
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.runtime.attachment import InMemory
from efes_sim.station.config import load_station
from efes_sim.station.storage.store import Store
from efes_sim.testbench.testbed import Clock, Setup, Testbed
from tests.helpers import efes_sim, quick_station, read_sdi, run_to, running, write_yaml

# RFC 1321
MD5 = {
    "": "d41d8cd98f00b204e9800998ecf8427e",
    "a": "0cc175b9c0f1b6a831c399e269772661",
    "abc": "900150983cd24fb0d6963f7d28e17f72",
}


def after_each_boot(path, texts, baseline, *, repeatable=False, **settings):
    """Yield the CSS that is sent, the primary's state and RevisionCounter. None removes the file."""
    path.write_text("a")
    element = {"type": "point", "safety_data": str(path), **settings}
    station = load_station({"baseline": baseline, "elements": {"W1": element}})
    testbed = Testbed(station, Setup(BOTH_SIDES, Clock.VIRTUAL, InMemory()))
    simulation = testbed.simulation
    simulation.context.repeatable = repeatable
    records = []
    simulation.trace.listen(records.append)
    testbed.start()
    run_to(simulation.agenda, 60 * SECOND)
    for text in texts:
        path.unlink() if text is None else path.write_text(text)
        simulation.connections["W1"].ends[Side.ELEMENT].act("W1", "reset", {})
        run_to(simulation.agenda, simulation.agenda.now + 60 * SECOND)
        answers = [each for each in records if each.kind == "telegram" and "checksum" in each.data["fields"]]
        is_established = simulation.values("W1")["primary"] == "ESTABLISHED"
        yield (
            answers[-1].data["fields"]["checksum"],
            is_established,
            read_sdi(simulation, "W1")["RevisionCounter"],
        )


@pytest.mark.requirement(3, "Eu.Gen.123", "Eu.Gen.143")
@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("mdm_used", [False, True])
def test_a_served_element_calculates_its_css_at_each_boot(tmp_path, baseline, mdm_used):
    boots = after_each_boot(tmp_path / "w1.bin", ["a", "abc", "abc", None, "a"], baseline, mdm_used=mdm_used)
    assert list(boots) == [
        (MD5["a"], True, 0),
        (MD5["abc"], False, 1),
        (MD5["abc"], False, 1),
        (MD5[""], False, 2),
        (MD5["a"], True, 3),
    ]


def test_virtual_time_keeps_to_the_first_content(tmp_path):
    assert list(after_each_boot(tmp_path / "w1.bin", ["abc"], 4, repeatable=True)) == [(MD5["a"], True, 0)]


def test_data_from_an_mdm_takes_the_place_of_the_file(tmp_path):
    mdm = {
        "mdm_used": True,
        "mdm": {"files": {"W1_SRD_20260101_0000": "abc"}},
        "expects": {"css": MD5["abc"]},
    }
    assert list(after_each_boot(tmp_path / "w1.bin", [""], 4, **mdm)) == [(MD5["abc"], True, 1)]


@pytest.mark.requirement(3, "Eu.Gen.143")
@pytest.mark.parametrize("by_preload", [False, True])
def test_the_revision_rises_only_when_data_has_changed(by_preload):
    store, revisions = Store(), []
    sent = [("safety_data", "a"), ("other_data", ""), ("safety_data", "abc"), ("safety_data", "abc")]
    for name, text in [*sent, ("firmware", "a"), ("other_data", "a"), ("safety_data", "a")]:
        transfer = store.begin(name)
        transfer.add(text.encode())
        if by_preload:
            store.preload(transfer)
            store.activate(name, first_css=MD5["a"])
        else:
            store.install([transfer], first_css=MD5["a"])
        revisions.append(store.holdings.revision)
    assert revisions == [0, 0, 1, 1, 1, 2, 3]


def test_a_replay_compares_the_element_only_up_to_the_change(tmp_path):
    (tmp_path / "w1.bin").write_text("a")
    station = quick_station(safety_data="w1.bin")
    trace = tmp_path / "trace.jsonl"
    arguments = ("--with-interlocking", "--http", "127.0.0.1:0", "--trace", trace)
    with running("serve", write_yaml(tmp_path / "station.yaml", station), *arguments) as server:
        address = re.search(r"http://[\d.:]+", server.wait_for("http://"))[0]
        server.wait_for("primary", "ESTABLISHED")
        (tmp_path / "w1.bin").write_text("abc")
        httpx.post(
            f"{address}/api/v1/steps", json=[{"do": {"element": "W1", "action": "reset"}}]
        ).raise_for_status()
        server.wait_for("Msg_PDI_Version_Check", MD5["abc"])
        server.process.terminate()
        assert server.wait() == 0
    result = efes_sim("replay", trace)
    assert result.returncode == 0, result.stdout
    assert "W1 is compared only up to here, since its file of safety data changed" in result.stderr


def test_changes_of_the_file_and_updates_by_an_mdm_add_up(tmp_path):
    mdm = {"mdm_used": True, "mdm": {"files": {"W1_NSRD_20260101_0000": "abc"}}}
    assert list(after_each_boot(tmp_path / "w1.bin", ["abc"], 4, **mdm)) == [(MD5["abc"], False, 2)]
