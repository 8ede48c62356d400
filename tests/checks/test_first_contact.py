"""Each mistake of a first day gets advice, and the advised setting really makes the two ends connect."""

import copy
import signal
import sys

import pytest

from efes_protocol.units import SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Side
from efes_sim.runtime.attachment import InMemory
from efes_sim.station.config import load_station
from efes_sim.testbench.testbed import Clock, Setup, Testbed
from tests.faulty_partners import outside_simulation
from tests.helpers import as_data, run_to, running, serving, write_yaml

RASTA = {"link": {"protocol": "rasta", "rasta_id": 0x61}, "elements": {"S1": {"type": "light_signal"}}}
STUB = {"elements": {"S1": {"type": "light_signal"}}}


def changed(station, *settings):
    """The station with settings such as "link.t_max: 10s". A key without a known head is the element's."""
    station = copy.deepcopy(station)
    for setting in settings:
        ((path, value),) = as_data(setting).items()
        *heads, key = path.split(".")
        place = station if heads[:1] in (["link"], ["interlocking"]) else station["elements"]["S1"]
        for head in heads:
            place = place.setdefault(head, {})
        place[key] = value
    return station


class Meeting:
    """Our side of one station, and a partner that is set up by another."""

    def __init__(self, ours, theirs, outside=Side.INTERLOCKING):
        self.agenda = Agenda()
        self.partner = outside_simulation(load_station(theirs), outside, self.agenda)
        setup = Setup((outside.partner,), Clock.VIRTUAL, InMemory(self.partner))
        self.testbed = Testbed(load_station(ours), setup)
        self.contact = self.testbed.first_contact
        self.ours = self.testbed.simulation.connections["S1"].ends[outside.partner]
        self.theirs = self.partner.connections["S1"].ends[outside]
        self.records = []
        self.testbed.trace.listen(self.records.append)

    def run(self, seconds=40):
        if not self.agenda.now:
            self.testbed.start()
            self.partner.start()
        run_to(self.agenda, self.agenda.now + seconds * SECOND)
        return self

    @property
    def said(self):
        texts = (record.data.get(key) for record in self.records for key in ("text", "hint", "why"))
        return "\n".join(filter(None, texts))

    @property
    def is_steady(self):
        return self.ours.pdi == "ESTABLISHED" and self.ours.scp.connections_made == 1

    def rewrite(self, change):
        self.theirs.telegrams_out.insert(lambda forward, data, path: forward(change(data), path))
        return self


def advised(meeting):
    lines = meeting.contact.summary()
    assert lines[0] == "These settings would have fitted the partner:"
    return [line.removeprefix("  S1: ").removeprefix("perhaps ") for line in lines if line.startswith("  ")]


UNREADABLE = ("link.big_endian_types: true", "technical_id: DE01LS0001", "interlocking.id: IXL_CENTRAL")


@pytest.mark.parametrize("outside", list(Side))
@pytest.mark.parametrize(
    "settings",
    [
        ["link.safety_code: none"],
        ["link.check_code: c", "link.safety_code: full"],
        ["link.md4_initial: [0xafb16782, 0x304c59de, 0x98badcfe, 0x10325476]"],
        ["link.interlocking_rasta_id: 0x50"],
        ["link.rasta_id: 0x71"],
        *([setting] for setting in UNREADABLE),
        ["pdi_version: 5"],
    ],
    ids=str,
)
def test_the_partners_own_setting_is_advised(settings, outside):
    client = f"link.client: {outside}"
    ours = changed(RASTA, client)
    meeting = Meeting(ours, changed(ours, *settings), outside).run()
    if outside is Side.ELEMENT and settings[0] in UNREADABLE:  # It stays silent, so only the key is known.
        assert settings[0].partition(":")[0] in meeting.contact.summary()[1]
    else:
        assert advised(meeting) == settings
    mended = Meeting(changed(ours, *settings), changed(ours, *settings), outside).run()
    assert mended.ours.pdi == "ESTABLISHED"
    assert mended.contact.summary() == []


def test_both_ends_connect():
    ours = changed(RASTA, "link.interlocking_rasta_id: 0x62")
    theirs = changed(ours, "link.client: interlocking")
    meeting = Meeting(ours, theirs).run()
    assert advised(meeting) == ["link.client: interlocking"]
    assert "both ends connect" in meeting.said
    assert "so link.client: interlocking would fit" in meeting.said
    assert "not ready" not in meeting.said
    assert "already connected" not in str([record.data for record in meeting.records])
    assert Meeting(theirs, theirs).run().is_steady


def test_ids_that_make_the_partner_the_server_come_with_the_client():
    theirs = changed(RASTA, "link.interlocking_rasta_id: 0x62", "link.client: interlocking")
    assert advised(Meeting(RASTA, theirs).run()) == [
        "link.interlocking_rasta_id: 0x62",
        "link.client: interlocking",
    ]


@pytest.mark.parametrize(
    ("station", "heartbeat"), [(RASTA, "1700ms"), (RASTA, "2s"), (RASTA, "3s"), (STUB, "2s")]
)
def test_a_slower_heartbeat_gets_a_timeout_that_holds(station, heartbeat):
    theirs = changed(station, f"link.heartbeat: {heartbeat}", "link.timeout: 10s")
    meeting = Meeting(station, theirs).run()
    assert not meeting.is_steady
    (setting,) = advised(meeting)
    assert setting.startswith("link.t_max: " if station is RASTA else "link.timeout: ")
    assert Meeting(changed(station, setting), theirs).run(120).is_steady


@pytest.mark.parametrize("station", [RASTA, STUB], ids=["rasta", "stub"])
@pytest.mark.parametrize(("heartbeat", "timeout"), [("300ms", "1800ms"), ("100ms", "500ms")])
def test_a_shorter_timeout_of_the_partner_gets_a_heartbeat_that_holds(station, heartbeat, timeout):
    ours = changed(station, "link.heartbeat: 2s", "link.timeout: 10s")
    theirs = changed(station, f"link.heartbeat: {heartbeat}", f"link.timeout: {timeout}")
    (setting,) = advised(Meeting(ours, theirs).run())
    assert setting.startswith("link.heartbeat: ")
    assert Meeting(changed(ours, setting), theirs).run(120).is_steady


def test_another_operational_identifier():
    meeting = Meeting(RASTA, RASTA).rewrite(
        lambda data: data.replace(b"S1__", b"99N1") if data[1] < 0x20 else data
    )
    meeting.run(5).theirs.send("Cd_Set_Luminosity", {"luminosity": "night"})
    assert advised(meeting.run(1)) == ["the key 99N1 in place of S1", "technical_id: S1"]


def test_a_wrong_identifier_after_a_right_one_is_the_partners_defect():
    meeting = Meeting(RASTA, RASTA).rewrite(
        lambda data: data.replace(b"S1_", b"S2_") if data[1] == 0x21 else data
    )
    assert meeting.run().contact.settings() == []


def test_one_telegram_alone_with_its_bytes_swapped_gets_no_setting():
    meeting = Meeting(RASTA, RASTA).rewrite(
        lambda data: data[:1] + data[2:0:-1] + data[3:] if data[1] == 2 else data
    )
    meeting.run(5).theirs.send("Cd_Set_Luminosity", {"luminosity": "night"})
    assert meeting.run(1).contact.summary() == [
        "No setting is known that mends this:",
        "  S1: the interlocking swaps the two bytes of the message type in Cd_Set_Luminosity alone",
    ]
    assert "big_endian_types" not in meeting.said


@pytest.mark.parametrize(("ours", "theirs", "fields"), [(2, 4, {"route": 5}), (4, 2, {})])
def test_an_aspect_of_the_other_release(ours, theirs, fields):
    station = changed(RASTA, "pdi_version: 5", "link.retry_pause: 1s")
    meeting = Meeting(changed(station, f"release: {ours}"), changed(station, f"release: {theirs}"))
    # The partner takes our status report, whatever its bytes are.
    meeting.theirs.telegrams_in.insert(lambda forward, data, path: data[1] == 0x25 and forward(data, path))
    meeting.run(5).theirs.send("Cd_Indicate_Signal_Aspect", {"basic_aspect": 4, **fields})
    assert advised(meeting.run(1)) == [f"release: {theirs}"]
    assert f"so release: {theirs} would fit" in meeting.said


def test_an_element_with_another_css():
    css = "ab" * 16
    meeting = Meeting(RASTA, changed(RASTA, f"css: {css}"), Side.ELEMENT).run()
    assert advised(meeting) == [f'css: "{css}"']


def test_an_interlocking_with_another_css():
    meeting = Meeting(RASTA, changed(RASTA, f"expects.css: {'ab' * 16}")).run()
    assert "probably holds another CSS than d41d8cd98f00b204e9800998ecf8427e" in meeting.contact.summary()[1]


def test_a_version_that_the_partner_goes_on_from_is_withdrawn():
    meeting = Meeting(RASTA, changed(RASTA, "expects.pdi_version: [4, 1]")).run()
    assert meeting.is_steady
    assert meeting.contact.summary() == []


@pytest.mark.parametrize(("leave", "words"), [("stop", "ended the connection"), ("go_down", "fell silent")])
def test_a_partner_that_leaves_just_after_our_answer(leave, words):
    meeting = Meeting(RASTA, RASTA)
    meeting.theirs.telegrams_in.insert(lambda forward, data, path: getattr(meeting.theirs, leave)())
    heading, line = meeting.run(10).contact.summary()
    assert heading == "No setting is known that mends this:"
    assert f"the interlocking {words} just after our Msg_PDI_Version_Check result=match" in line


@pytest.mark.parametrize("leave", ["stop", "go_down"])
@pytest.mark.parametrize("after", [5, 30])
def test_a_partner_that_leaves_later_gets_no_advice(leave, after):
    meeting = Meeting(RASTA, RASTA).run(after)
    assert meeting.is_steady
    getattr(meeting.theirs, leave)()
    assert meeting.run().contact.summary() == []


def test_a_fault_of_ours_gets_no_advice():
    meeting = Meeting(RASTA, RASTA).run(3)
    meeting.ours.act("S1", "unplug", {})
    assert meeting.run().contact.summary() == []


@pytest.mark.skipif(sys.platform == "win32", reason="it is stopped by a signal")
def test_serve_ends_with_the_settings_that_would_have_fitted(tmp_path):
    station = changed(STUB, "link.endpoint: tcp://127.0.0.1:0", "boot_time: 0s")
    with serving(write_yaml(tmp_path / "ours.yaml", station)) as server:
        theirs = changed(station, f"link.endpoint: {server.endpoint}", "pdi_version: 5")
        with running("interlocking", write_yaml(tmp_path / "theirs.yaml", theirs)):
            server.wait_for("asks for PDI version 5, and ours is 1, so pdi_version: 5 would fit")
            server.process.send_signal(signal.SIGINT)
            assert server.wait() == 0
    assert server.lines[-2:] == ["These settings would have fitted the partner:\n", "  S1: pdi_version: 5\n"]


def points(*names, **technical_ids):
    """Points on one connection, of which the first is S1."""
    elements = {name: {"type": "point", "technical_id": technical_ids.get(name)} for name in names}
    return {**RASTA, "elements": elements}


@pytest.mark.parametrize(
    ("theirs", "lines"),
    [
        (points("S1", "W2", W2="T2"), ["  W2: technical_id: T2"]),
        (
            points("S1", "W2", S1="T1", W2="T2"),
            ["  S1: perhaps technical_id: T1", "  W2: perhaps technical_id: T2"],
        ),
        (points("S1", "W2", S1="null"), ['  S1: technical_id: "null"']),
        (points("S1", "W2", "W0"), []),
    ],
)
def test_identifiers_on_a_shared_connection(theirs, lines):
    assert Meeting(points("S1", "W2"), theirs).run(10).contact.summary()[1:] == lines


def test_a_partner_that_shares_a_connection_where_the_station_does_not():
    ours = points("S1", "W2")
    ours["elements"]["W2"]["link"] = {"rasta_id": 0x70}
    meeting = Meeting(ours, points("S1", "W2"))
    meeting.theirs.scp.frames_out.connect(
        lambda *frame: meeting.agenda.call_later(5000, meeting.ours.scp.frames_in.carry, *frame)
    )
    assert meeting.run(10).contact.summary()[1:] == ["  W2: link.rasta_id: 0x61"]


def test_an_interlocking_of_release_4_that_refuses_our_status_report():
    ours = changed(RASTA, "pdi_version: 5")
    meeting = Meeting(ours, changed(ours, "release: 4")).run()
    assert meeting.contact.summary()[1:] == ["  S1: perhaps release: 4"]


def test_an_interlocking_that_knows_the_element_only_by_its_technical_identifier():
    ours = changed(RASTA, "technical_id: W9")
    meeting = Meeting(ours, ours)
    meeting.theirs.telegrams_in.insert(
        lambda forward, data, path: forward(data.replace(b"S1_", b"S0_"), path)
    )
    assert meeting.run().contact.summary()[1:] == ["  S1: perhaps the key W9 in place of S1"]


def test_a_stranger_gives_no_advice_on_a_link_that_works():
    meeting = Meeting(RASTA, RASTA)
    meeting.ours.diagnose("cannot_accept", "a stranger", setting="link.transport: tls")
    assert meeting.contact.settings() == ["link.transport: tls"]
    meeting.run(5).ours.diagnose("cannot_accept", "a stranger", setting="link.transport: tls")
    assert meeting.contact.summary() == []


def test_our_own_spoilt_telegram_names_no_release():
    station = changed(RASTA, "release: 4")
    meeting = Meeting(station, station).run(5)
    meeting.theirs.telegrams_in.insert(lambda forward, data, path: None)
    header = bytes([0x30, 3, 0]) + b"S1".ljust(20, b"_") + b"EIL01".ljust(20, b"_")
    meeting.ours.telegrams_out.carry(header + bytes.fromhex("01ffffffffffffff01") + bytes(9), 0)
    assert "had to send Cd_Close_PDI" in meeting.run(10).said
    assert "would fit" not in meeting.said
