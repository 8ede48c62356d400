"""Two identifiers for each element, and several elements on one RaSTA connection (Eu.DK.523 to 542)."""

from contextlib import closing

import pytest

from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.base.trace.file import TraceWriter
from efes_sim.station.config import load_station
from efes_sim.station.config.partner_data import partner_data
from efes_sim.testbench.conform.suite import conform
from efes_sim.testbench.lockstep import LockstepDriver
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.testbed import LIVE
from tests.helpers import as_data, efes_sim, play, scenario_of, write_yaml
from tests.lockstep_programs import built_in, needs_posix
from tests.virtual_driver import VirtualDriver, played_against

STATION = """
    link: {protocol: rasta, rasta_id: 0x61}
    elements:
      W1: {type: point, technical_id: DE01P0001, travel_time: 100ms, boot_time: 20ms}
      W2: {type: point, boot_time: 20ms}
      TDS: {type: train_detection, sections: [A], technical_id: DE01TDS0001, boot_time: 20ms}
      W3: {type: point, link: {rasta_id: 0x62}, boot_time: 20ms}
    """
SHARING = ("W1", "W2", "TDS")


def established(*names, within="30s"):
    patterns = [{"element": name, "pdi": "ESTABLISHED", "primary": "ESTABLISHED"} for name in names]
    return {"expect": {"all": patterns, "within": within}}


def stays(name, duration="10s"):
    return {"never": {"element": name, "primary": {"not": "ESTABLISHED"}, "for": duration}}


def played(*steps):
    return play(STATION, [established(*SHARING, "W3"), *steps])


def scp_events(run, name):
    return [each.data["event"] for each in run.of_kind("scp", name) if each.data["side"] == "interlocking"]


def losses(run):
    return {name for name in (*SHARING, "W3") if "terminated" in scp_events(run, name)}


@pytest.mark.requirement(4, "Eu.SCI-XX.PDI.60,61,62")
@pytest.mark.parametrize("baseline", [3, 4])
def test_generic_telegrams_have_the_technical_identifier_and_others_the_operational_one(baseline):
    station = {"baseline": baseline, "elements": {"W1": {"type": "point", "technical_id": "DE01P0001"}}}
    move = {"send": {"to": "W1", "telegram": "Cd_Move_Point", "target": "left"}}
    run = play(station, [established("W1"), move, {"expect": {"element": "W1", "position": "left"}}])
    technical, operational, interlocking = (
        b"DE01P0001___________",
        b"W1__________________",
        b"EIL01_______________",
    )
    headers = {each["name"]: bytes.fromhex(each["hex"])[3:43] for each in run.telegrams()}
    assert headers == {
        "Cd_PDI_Version_Check": interlocking + technical,
        "Msg_PDI_Version_Check": technical + interlocking,
        "Cd_Initialisation_Request": interlocking + technical,
        "Msg_Start_Initialisation": technical + interlocking,
        "Msg_Initialisation_Completed": technical + interlocking,
        "Cd_Move_Point": interlocking + operational,
        "Msg_Point_Position": operational + interlocking,
    }
    assert not any("part" in each for each in run.telegrams())


@pytest.mark.parametrize(
    ("telegram", "words"),
    [
        (
            {"telegram": "Cd_Move_Point", "target": "left", "receiver": "DE01P0001"},
            'operational identifier "W1"',
        ),
        ({"telegram": "Cd_Initialisation_Request", "receiver": "W1"}, 'technical identifier "DE01P0001"'),
    ],
)
def test_the_other_identifier_is_a_formal_error(telegram, words):
    reset = {"from": "W1", "telegram": "Msg_Reset_PDI", "reset_reason": "formal_telegram_error"}
    run = played({"send": {"to": "W1", **telegram}}, {"expect": reset}, stays("W2"))
    (bad,) = (each for each in run.telegrams() if "error" in each)
    assert words in bad["why"]


def test_one_connection_carries_them_all():
    run = ScenarioRun(scenario_of(STATION, [established(*SHARING, "W3"), {"wait": "3s"}]))
    run.trace.with_frames, frames = True, []
    run.trace.listen(
        lambda record: record.kind == "frame" and frames.append(bytes.fromhex(record.data["hex"]))
    )
    assert run.play().passed
    requests = {frame for frame in frames if int.from_bytes(frame[10:12], "little") == 6200}
    assert sorted(frame[12] for frame in requests) == [0x61, 0x61, 0x62, 0x62]  # The first meets a boot.


@pytest.mark.parametrize("kind", ["reset", "power_off"])
def test_the_connection_stays_while_one_element_is_away(kind):
    """Eu.DK.537."""
    lasting = {"for": "30s"} if kind == "power_off" else {}
    run = played(
        {"fault": {"element": "W1", "kind": kind, **lasting}},
        {"expect": {"from": "W1", "telegram": "Msg_PDI_Not_Available"}},
        {"expect": {"from": "W1", "telegram": "Msg_PDI_Available", "within": "60s"}},
        established("W1"),
    )
    assert losses(run) == set()
    assert [each["name"] for each in run.telegrams("W2")].count("Cd_PDI_Version_Check") == 1


def test_the_connection_ends_with_the_last_element():
    off = [{"do": {"element": name, "action": "power_off"}} for name in SHARING]
    on = {"do": {"element": "W2", "action": "power_on"}}
    run = played(
        *off, {"wait": "5s"}, on, established("W2"), {"expect": {"element": "W1", "primary": "SUSPENDED"}}
    )
    assert losses(run) == set(SHARING)


@pytest.mark.parametrize("kind", ["partition", "power_cut", "freeze", "unplug", "interlocking_restart"])
def test_a_fault_of_the_link_or_the_controller_is_on_all_of_its_elements(kind):
    run = played(
        {"fault": {"element": "W2", "kind": kind, "for": "1h"}},
        {"wait": "10s"},
        {"lift": {"element": "TDS"}},
        established(*SHARING),
    )
    assert losses(run) == set(SHARING)
    ended = {
        each.element: each.data.get("origin") for each in run.of_kind("fault") if each.data["event"] == "ends"
    }
    assert ended == {"W1": "W2", "W2": None, "TDS": "W2"}


@pytest.mark.parametrize(
    ("action", "undo"), [("power_cut", "power_on"), ("freeze", "thaw"), ("unplug", "plug_in")]
)
def test_an_action_on_the_controller_is_undone_through_any_element(action, undo):
    act, back = {"element": "W1", "action": action}, {"element": "W2", "action": undo}
    assert losses(played({"do": act}, {"wait": "10s"}, {"do": back}, established(*SHARING))) == set(SHARING)


def test_an_element_that_was_switched_off_stays_off_after_a_power_cut():
    played(
        {"fault": {"element": "W1", "kind": "power_off"}},
        {"fault": {"element": "W2", "kind": "power_cut", "for": "5s"}},
        {"wait": "5s"},
        established("W2", "TDS"),
        {"never": {"element": "W1", "est": {"not": "NO_OPERATING_VOLTAGE"}, "for": "5s"}},
    )


def test_a_fault_that_names_a_telegram_waits_for_that_of_its_own_element():
    def move(name):
        return {"send": {"to": name, "telegram": "Cd_Move_Point", "target": "left"}}

    fault = {"fault": {"link": "W2", "kind": "drop", "telegram": "Cd_Move_Point", "count": 1}}
    run = played(fault, move("W1"), {"wait": "1s"}, move("W2"), {"wait": "1s"})
    (hit,) = (each for each in run.of_kind("fault", "W2") if each.data["event"] == "strikes")
    (sent,) = (each for each in run.of_kind("sent", "W2") if each.data["name"] == "Cd_Move_Point")
    assert hit.time == sent.time


def test_a_telegram_for_nobody_is_a_formal_error_of_the_first_element_of_its_kind():
    send = {"send": {"to": "W2", "telegram": "Cd_Move_Point", "target": "left", "receiver": "W9"}}
    played(send, {"expect": {"from": "W1", "telegram": "Msg_Reset_PDI"}}, stays("W2"))


@pytest.mark.parametrize(
    ("elements", "words"),
    [
        ("{A: {type: point}, B: {type: point, baseline: 3}}", "Baseline 3 cannot share"),
        ("{A: {type: point}, B: {type: point, link: {t_seq: 50ms}}}", 'of "A", but has another t_seq'),
        ("{A: {type: point, technical_id: B}, B: {type: point}}", 'the id "B" is already used'),
        ("{A: {type: point, technical_id: EIL01}}", "already used by the interlocking"),
        ("{A: {type: point, technical_id: ABCDEFGHIJKLMNOPQRSTU}}", "20"),
    ],
)
def test_what_cannot_work_is_refused(elements, words):
    with pytest.raises(InputError, match=words):
        load_station({"link": {"protocol": "rasta", "rasta_id": 7}, "elements": as_data(elements)})


def test_one_element_of_release_4_gives_the_connection_its_pause():
    elements = as_data("{A: {type: point}, B: {type: point, release: 4}}")
    station = load_station({"link": {"protocol": "rasta", "rasta_id": 7}, "elements": elements})
    assert [spec.link.retry_pause for spec in station.elements.values()] == [1_980_000] * 2


def test_a_partner_is_told_both():
    data = partner_data(load_station(as_data(STATION)))["elements"]
    assert [each["technical_id"] for each in data.values()] == ["DE01P0001", "W2", "DE01TDS0001", "W3"]
    assert [each["link"]["shared_by"] for each in data.values()] == [list(SHARING)] * 3 + [["W3"]]


def test_the_client_can_have_the_higher_id():
    """Eu.Gen-SCI.517 lets the primary connect, and says nothing of the ids."""
    link = {"protocol": "rasta", "rasta_id": 0x61, "interlocking_rasta_id": 0x62, "client": "interlocking"}
    run = ScenarioRun(scenario_of({"link": link, "elements": {"W1": {"type": "point"}}}, [established("W1")]))
    run.trace.with_frames, senders = True, []
    run.trace.listen(lambda record: record.kind == "frame" and senders.append(record.data["side"]))
    assert run.play().passed
    assert senders[0] == "interlocking"


@pytest.mark.requirement(4, "Eu.SCI.44")
@pytest.mark.parametrize(("release", "shortest", "longest"), [(2, 1000, 1000), (4, 1800, 2160)])
def test_the_pause_before_a_reconnection(release, shortest, longest):
    """In Release 4, from T_max to 1.2 T_max."""
    station = {"release": release, "link": {"protocol": "rasta"}, "elements": {"W1": {"type": "point"}}}
    reset = {"do": {"element": "W1", "action": "reset"}}
    run = play(station, [established("W1"), reset, {"wait": "1s"}, established("W1")])
    ended, again = [each.time for each in run.of_kind("scp") if each.data["side"] == "interlocking"][-2:]
    round_trip = 10
    assert shortest <= (again - ended) // 1000 - round_trip <= longest


def test_on_real_sockets_and_replayed(tmp_path):
    station = as_data(STATION.replace("20ms", "0s"))
    station["link"] |= {"retry_pause": "100ms", "t_max": "10s"}
    steps = [established(*SHARING, "W3"), {"do": {"element": "W1", "action": "reset"}}]
    steps += [{"expect": {"from": "W1", "telegram": "Msg_PDI_Available", "within": "30s"}}, established("W1")]
    station["timers"] = {"Con_tmax_No_Maintenance": "1s"}
    run = ScenarioRun(scenario_of(station, steps), LIVE)
    with closing(TraceWriter(tmp_path / "trace.jsonl")) as writer:
        writer.attach(run.trace, run.inputs())
        assert run.play().passed
    replayed = efes_sim("replay", tmp_path / "trace.jsonl")
    assert replayed.returncode == 0, replayed.stdout + replayed.stderr


def test_a_campaign_finds_nothing(tmp_path):
    campaign = write_yaml(tmp_path / "c.yaml", {"station": as_data(STATION), "faults": "all", "runs": 12})
    result = efes_sim("campaign", campaign, "--jobs", "1", cwd=tmp_path)
    assert "12 runs, 0 failed" in result.stdout, result.stdout + result.stderr


@needs_posix
@pytest.mark.parametrize("level", ["telegrams", "frames"])
def test_a_correct_interlocking_passes_its_cases(tmp_path, level):
    path = write_yaml(tmp_path / "station.yaml", as_data(STATION))
    cases = [
        "shared.*",
        "not_available",
        "formal_error_unknown_sender",
        "again.css_empty",
        "several.link_lost",
    ]
    with LockstepDriver(Side.INTERLOCKING, built_in("interlocking", path, "--level", level)) as driver:
        results = conform(load_station(path), driver, elements=["W2"], cases=cases)
    verdicts = {each.case: (each.verdict, each.findings) for each in results}
    assert verdicts.pop("formal_error_unknown_sender") == ("not_testable", ())
    assert len(verdicts) == 10
    assert set(verdicts.values()) == {("passed", ())}


def test_an_interlocking_that_ends_the_connection_for_one_element_gets_a_warning():
    def spoil(sound):
        class Hasty(sound):
            def pdi_changed(self, before):
                super().pdi_changed(before)
                if (before, self.pdi) == ("ESTABLISHED", "SUSPENDED"):
                    self.post(self.scp.close)

        return Hasty

    up = {"expect": {"all": [{"element": name, "pdi": "ESTABLISHED"} for name in SHARING]}}
    steps = [up, {"wait": "10s"}, {"do": {"element": "W1", "action": "reset"}}, {"wait": "1s"}]
    run = played_against(scenario_of(STATION, steps), Side.INTERLOCKING, spoil)
    assert run.outcome.passed
    assert [(each.element, each.data["severity"]) for each in run.findings] == [
        ("W2", "warning"),
        ("TDS", "warning"),
    ]
    assert "Only W1, which shares that connection" in run.findings[0].data["text"]


def suite(station, spoil, *cases, **options):
    station = load_station(as_data(station))
    results = conform(station, VirtualDriver(station, Side.INTERLOCKING, spoil), cases=cases, **options)
    return {(each.element, each.case): each.verdict for each in results}


def test_an_element_that_the_program_cannot_keep_fails_alone():
    def spoil(sound):
        class Faulty(sound):
            def pdi_changed(self, before):
                super().pdi_changed(before)
                if self.pdi == "ESTABLISHED" and self.spec.id == "W2":
                    self.telegrams_out.carry(
                        self.spec.codec.encode("Cd_Move_Point", "EIL01", "W2", {"target": "left"}) + b"x", 0
                    )

        return Faulty

    verdicts = suite(STATION, spoil, "established")
    assert [name for (name, _), verdict in verdicts.items() if verdict != "passed"] == ["W2"]


def test_one_timer_for_a_whole_connection_is_caught():
    def spoil(sound):
        class OneTimer(sound):
            def send(self, name, fields, part=None):
                waiting = [end for end in self.controller if end.pdi == "WAITING_FOR_VERSION_CHECK"]
                if fields.get("close_reason") == "timeout" and waiting[0] is self:
                    for end in waiting[1:]:
                        sound.send(end, name, fields)
                super().send(name, fields, part)

        return OneTimer

    assert suite(STATION, None, "shared.timeouts", elements=["W1"]) == {("W1", "shared.timeouts"): "passed"}
    assert suite(STATION, spoil, "shared.timeouts", elements=["W1"]) == {("W1", "shared.timeouts"): "failed"}


def test_an_availability_that_is_taken_for_the_whole_connection_is_caught():
    def spoil(sound):
        class ForAll(sound):
            def generic_telegram(self, telegram):
                for end in self.controller if telegram.name == "Msg_PDI_Available" else [self]:
                    if end is self or end.pdi == "SUSPENDED":
                        sound.generic_telegram(end, telegram)

        return ForAll

    assert set(suite(STATION, spoil, "shared.one_available", elements=["W1"]).values()) == {"failed"}


def test_no_case_sends_a_telegram_without_a_whole_header():
    verdicts = suite(
        STATION, None, "length.Msg_Start_Initialisation.*", "formal_error_short_header", elements=["W2"]
    )
    assert verdicts.pop(("W2", "formal_error_short_header")) == "not_testable"
    assert min(int(case.split(".")[2].removesuffix("_bytes")) for _, case in verdicts) == 44


def test_the_longest_checksum_has_its_cases():
    station = {"release": 4, "elements": {"W1": {"type": "point", "css": "ab" * 255}}}
    assert set(suite(station, None, "established").values()) == {"passed"}
