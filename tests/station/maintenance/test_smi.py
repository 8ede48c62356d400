"""The port, as an outside MDM uses it."""

import inspect
import re
from copy import deepcopy

import pytest

from efes_protocol.signals import Signal
from efes_protocol.units import SECOND
from efes_sim.base.sides import Side
from efes_sim.runtime.attachment import join_in_memory
from efes_sim.station.config import load_station
from efes_sim.station.maintenance.smi3 import Announced
from efes_sim.station.simulation import Simulation
from efes_sim.station.storage.items import RefusedError
from efes_sim.station.storage.state_folder import FolderStore
from tests.helpers import play, run_to

ABC = bytes.fromhex("900150983cd24fb0d6963f7d28e17f72")  # RFC 1321
EMPTY = "d41d8cd98f00b204e9800998ecf8427e"


class Outside:
    def __init__(self, baseline=4, stores=None, **settings):
        element = {"type": "point", "mdm_used": True, "baseline": baseline, **settings}
        self.simulation = Simulation(load_station({"elements": {"W1": element}}), stores=stores)
        self.flows, self.seen, self.records = [], {}, []
        self.port = self.simulation.connections["W1"].hand_smi_to(self)
        self.simulation.trace.listen(self.records.append)
        join_in_memory(self.simulation)
        self.simulation.start()
        self.wait(1)
        self.port.connect()
        if baseline == 4:
            self.port.registrations_ready()

    def flow(self, name, fields):
        self.flows.append((name, fields))

    def changed(self, values):
        self.seen.update(values)

    def wait(self, seconds):
        run_to(self.simulation.agenda, self.simulation.agenda.now + int(seconds * SECOND))

    def do(self, action):
        self.simulation.connections["W1"].ends[Side.ELEMENT].act("W1", action, {})

    def preload(self, item, checksum=ABC):
        self.port.start_preload(item)
        self.port.write_attributes(item, version="v2", checksum=checksum)
        self.port.write(item, b"a")
        self.port.write(item, b"bc")
        self.port.finish_preload(item)

    def refusal(self, request, *arguments, **keywords):
        before = deepcopy(dict(self.port.values))
        with pytest.raises(RefusedError) as raised:
            getattr(self.port, request)(*arguments, **keywords)
        assert self.port.values == before
        return raised.value.reason

    def data(self, kind):
        return [record.data for record in self.records if record.kind == kind]

    def took(self, requirement):
        return any(record.data.get("requirement") == requirement for record in self.records)


def test_an_update_can_be_judged_from_its_records():
    mdm = Outside()
    mdm.preload("safety_data")
    mdm.port.activate("safety_data")
    mdm.wait(1)
    checked, activating, installed = mdm.data("item")
    assert (checked["valid"], checked["size"], checked["given"], checked["checksum"]) == (
        True,
        3,
        ABC.hex(),
        ABC.hex(),
    )
    assert (activating["est"], activating["est_substate"]) == ("INITIALISING", "WAITING_FOR_DATA_UPDATE")
    assert installed["css"] == mdm.seen["css"] == ABC.hex()
    assert [name for name, _ in mdm.flows] == ["Start_SMI_Connection", "Initialisation_done"]


@pytest.mark.parametrize(
    ("item", "checksum", "is_ready"),
    [
        ("firmware", ABC, True),
        ("firmware", None, False),
        ("other_data", None, True),
        ("other_data", bytes(16), False),
    ],
)
@pytest.mark.requirement(4, "Eu.Gen.3927", "Eu.Gen-SMI.182", "Eu.Gen-SMI.183", "Eu.Gen-SMI.184")
def test_only_firmware_needs_a_checksum_but_a_wrong_one_always_bars_activation(item, checksum, is_ready):
    mdm = Outside()
    mdm.preload(item, checksum)
    assert mdm.seen[f"{item}.activation"] == ("ReadyForActivation" if is_ready else "NotYetActivatable")
    if not is_ready:
        assert mdm.seen[f"{item}.preload"] == "PreloadingAborted"
        assert mdm.refusal("activate", item) == "wrong_state"


def test_refusals_change_nothing(monkeypatch):
    monkeypatch.setattr("efes_sim.station.maintenance.smi.MAX_ITEM_SIZE", 3)
    mdm = Outside()
    assert mdm.refusal("connect") == mdm.refusal("abort") == mdm.refusal("request_reset") == "wrong_state"
    assert mdm.refusal("start_preload", "../x") == "bad_argument"
    mdm.port.start_preload("other_data")
    mdm.port.write("other_data", b"ab")
    assert mdm.refusal("write", "other_data", b"cd") == "too_large"
    assert mdm.refusal("write", "firmware", b"c") == "bad_argument"
    for wrong in ({"checksum": b"x"}, {"version": "a\nb"}, {"version": "v", "is_safety_relevant": True}):
        assert mdm.refusal("write_attributes", "other_data", **wrong) == "bad_argument"
    mdm.port.write("other_data", b"c")
    mdm.port.finish_preload("other_data")
    assert mdm.seen["other_data.preloaded_version"] == ABC.hex()
    mdm.port.disconnect()
    assert mdm.refusal("registrations_ready") == "not_connected"


def test_nothing_is_activated_during_operation():
    mdm = Outside()
    mdm.wait(15)
    assert mdm.took("Eu.Gen-SMI.75")
    mdm.port.start_async_preload()
    mdm.preload("safety_data")
    assert mdm.port.values["est"] == "OPERATIONAL"
    assert mdm.refusal("activate", "safety_data") == "wrong_state"


def test_a_new_preload_withdraws_the_old_one():
    mdm = Outside()
    mdm.preload("safety_data")
    mdm.port.start_preload("safety_data")
    mdm.wait(300)
    assert mdm.took("Eu.Gen-SMI.95")
    assert mdm.refusal("activate", "safety_data") == "wrong_state"


@pytest.mark.parametrize(
    ("interrupt", "row"),
    [
        (lambda mdm: mdm.port.abort(), "Eu.Gen-SMI.89"),
        (lambda mdm: mdm.port.disconnect(), "E23.4b"),
        (lambda mdm: mdm.do("unplug"), "E23.4b"),
        (lambda mdm: mdm.do("reset"), "Eu.Gen-SMI.68"),
        (lambda mdm: mdm.do("power_off"), "Eu.Gen-SMI.68"),
        (lambda mdm: mdm.wait(60), "Eu.Gen-SMI.164"),
    ],
)
def test_an_interrupted_activation_installs_nothing_and_keeps_the_preload(interrupt, row):
    mdm = Outside(smi={"install_time": "61s"})
    mdm.preload("safety_data")
    mdm.port.activate("safety_data")
    interrupt(mdm)
    mdm.wait(100)
    assert mdm.took(row)
    assert (mdm.seen["css"], mdm.seen["safety_data.preloaded_version"]) == (EMPTY, "v2")


def test_a_reset_drops_the_transfer_and_keeps_the_connection_but_a_power_cut_ends_it(tmp_path):
    mdm = Outside(stores={"W1": FolderStore(tmp_path)})
    mdm.port.start_preload("safety_data")
    mdm.port.write("safety_data", b"a")
    mdm.do("reset")
    assert mdm.refusal("write", "safety_data", b"bc") == "wrong_state"
    assert list(tmp_path.iterdir()) == []
    mdm.do("power_off")
    assert (mdm.flows[-1][0], mdm.seen["smi"]) == ("Disconnect", "NO_SMI_CONNECTION")
    assert mdm.refusal("connect") == "not_connected"


def test_a_folder_that_cannot_be_written_is_a_refusal(tmp_path):
    mdm = Outside(stores={"W1": FolderStore(tmp_path / "gone" / "W1")})
    mdm.port.start_preload("other_data")
    assert mdm.refusal("write", "other_data", b"abc") == "storage_failed"
    mdm.port.finish_preload("other_data")
    assert mdm.seen["other_data.preload"] == "PreloadingAborted"


@pytest.mark.requirement(3, "Eu.Gen.3927")
def test_baseline_3_installs_both_items_or_neither():
    mdm = Outside(3)
    assert mdm.flows[-1] == ("Validate_Data", {"id": "W1", "css": EMPTY, "csns": EMPTY})
    assert mdm.refusal("data_not_up_to_date", {}) == "bad_argument"
    mdm.port.data_not_up_to_date({"safety_data": Announced("a", ABC), "other_data": Announced("b", ABC)})
    assert mdm.flows[-1] == ("Ready_For_Update_Of_Data", {"safety_data": "a", "other_data": "b"})
    mdm.port.data("safety_data", b"abc")
    mdm.port.transmission_complete()
    mdm.wait(5)
    assert [each["valid"] for each in mdm.data("item")] == [True, False]
    assert (mdm.seen["css"], mdm.seen["smi"]) == (EMPTY, "DELAY_TIME_EXPIRING")


def test_baseline_3_validates_each_checksum_under_its_own_name():
    digest = "f96b697d7cb7938d525a2f31aaf161d0"  # RFC 1321
    mdm = Outside(3, css=ABC.hex())
    assert mdm.flows[-1] == ("Validate_Data", {"id": "W1", "css": ABC.hex(), "csns": EMPTY})
    mdm.port.data_not_up_to_date({"other_data": Announced("b", bytes.fromhex(digest))})
    mdm.port.data("other_data", b"message digest")
    mdm.port.transmission_complete()
    mdm.wait(2)
    assert mdm.flows[-1] == ("Validate_Data", {"id": "W1", "css": ABC.hex(), "csns": digest})


def test_the_states_of_the_items_do_not_outlive_the_power_but_a_preload_does():
    """E27, E29."""
    mdm = Outside()
    mdm.preload("safety_data")
    mdm.preload("other_data", bytes(16))
    mdm.port.start_preload("firmware")
    assert (mdm.seen["other_data.preload"], mdm.seen["firmware.preload"]) == (
        "PreloadingAborted",
        "Preloading",
    )
    mdm.do("power_off")
    held = {item: (mdm.seen[f"{item}.preload"], mdm.seen[f"{item}.activation"]) for item in mdm.port.items}
    assert held == {
        "safety_data": ("NotYetPreloadable", "ReadyForActivation"),
        "other_data": ("NotYetPreloadable", "NotYetActivatable"),
        "firmware": ("NotYetPreloadable", "NotYetActivatable"),
    }


def test_a_pulled_cable_leaves_the_states_of_the_items():
    mdm = Outside()
    mdm.preload("other_data", bytes(16))
    mdm.do("unplug")
    assert mdm.seen["other_data.preload"] == "PreloadingAborted"


def test_a_preload_is_known_by_its_version_and_its_checksum():
    mdm = Outside()
    assert not mdm.port.has_preloaded("other_data", "v2", ABC)
    mdm.preload("other_data")
    known = [
        mdm.port.has_preloaded("other_data", *each) for each in [("v2", ABC), ("v3", ABC), ("v2", bytes(16))]
    ]
    assert known == [True, False, False]


@pytest.mark.parametrize("order", [1, -1])
def test_the_attributes_may_be_written_one_by_one(order):
    mdm = Outside()
    mdm.port.start_preload("firmware")
    for attribute in [{"checksum": ABC}, {"is_safety_relevant": True}, {"version": "v" * 255}][::order]:
        mdm.port.write_attributes("firmware", **attribute)
    mdm.port.write("firmware", b"abc")
    mdm.port.finish_preload("firmware")
    assert mdm.port.has_preloaded("firmware", "v" * 255, ABC)


@pytest.mark.parametrize(
    "attribute",
    [
        {"version": ""},
        {"version": "v" * 256},
        {"version": "a\nb"},
        {"checksum": bytes(15)},
        {"checksum": bytes(17)},
    ],
)
def test_a_bad_attribute_is_refused(attribute):
    mdm = Outside()
    mdm.port.start_preload("firmware")
    assert mdm.refusal("write_attributes", "firmware", **attribute) == "bad_argument"


@pytest.mark.parametrize("baseline", [3, 4])
def test_an_element_without_a_network_sends_the_mdm_nothing_but_the_end(baseline):
    mdm = Outside(baseline)
    mdm.flows.clear()
    mdm.do("unplug")
    mdm.do("reset")
    mdm.wait(120)
    assert [name for name, _ in mdm.flows] == ["Disconnect"]


@pytest.mark.parametrize("baseline", [3, 4])
def test_a_scenario_can_name_each_flow_that_the_port_can_trace(baseline):
    port = Outside(baseline).port
    source = inspect.getsource(type(port))
    requested = re.findall(r"(?:flow = |_require\(|_signal\()Signal\.(\w+)", source)
    assert {Signal[name] for name in requested} | {"Connect", "Disconnect"} <= set(port.flows_in)


def test_a_baseline_3_element_asks_for_a_connection_only_if_it_has_none():
    mdm = Outside(3)
    assert [name for name, _ in mdm.flows] == ["Start_SMI_Connection", "Validate_Data"]
    mdm.flows.clear()
    mdm.do("reset")
    mdm.wait(1)
    assert [name for name, _ in mdm.flows] == ["Validate_Data"]


def test_baseline_3_takes_a_verdict_only_while_it_waits_for_one():
    mdm = Outside(3)
    mdm.port.data_up_to_date()
    assert mdm.refusal("data_up_to_date") == "wrong_state"
    assert mdm.refusal("data_not_up_to_date", {"safety_data": Announced("a", ABC)}) == "wrong_state"


@pytest.mark.parametrize("baseline", [3, 4])
def test_a_scenario_can_expect_the_element_to_end_the_connection(baseline):
    station = {"baseline": baseline, "elements": {"W1": {"type": "point", "mdm_used": True}}}
    assert "Disconnect" in Outside(baseline).port.flows_out
    play(station, "[wait: 5s, do: {element: W1, action: power_off}, expect: {element: W1, flow: Disconnect}]")


def test_the_smi_works_without_any_mdm():
    mdm = Outside()
    mdm.port.listener = None
    mdm.preload("other_data")
    assert mdm.port.has_preloaded("other_data", "v2", ABC)


def test_an_activated_item_is_no_longer_preloaded():
    mdm = Outside()
    mdm.preload("other_data")
    mdm.port.activate("other_data")
    mdm.wait(1)
    assert (mdm.seen["other_data.version"], mdm.seen["other_data.preloaded_version"]) == ("v2", "")
