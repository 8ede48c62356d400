"""Partners that are wrong in only one state or class of telegram, and what the suite says of them."""

import pytest

from efes_protocol.scp import stub_frames
from efes_protocol.telegrams.header import pack_identifier
from efes_sim.base.files import InputError
from efes_sim.base.sides import Side
from efes_sim.station.config import load_station
from efes_sim.station.ends.telegram_check import RECEIVER
from efes_sim.testbench.conform import conform
from efes_sim.testbench.lockstep import LockstepDriver
from tests.faulty_partners import receiving, station_of
from tests.helpers import write_yaml
from tests.lockstep_programs import built_in, needs_posix
from tests.virtual_driver import VirtualDriver

IL, EL = Side.INTERLOCKING, Side.ELEMENT
POINT = {"type": "point"}
DETECTION = {"type": "train_detection", "sections": {"T1": {}}}


def mending_the_receiver(name_to_mend, state):
    def rewrite(end, name, data):
        if name != name_to_mend or end.pdi != state:
            return [data]
        receiver = end.spec.id if end.side is EL else end.spec.interlocking_id
        return [data[: RECEIVER.start] + pack_identifier(receiver) + data[RECEIVER.stop :]]

    return receiving(rewrite)


def ignoring(ignored, code, state):
    return receiving(lambda end, name, data: [data] * ((name, data[-1], end.pdi) != (ignored, code, state)))


def spoiling(spoilt, change):
    return receiving(lambda end, name, data: [change(data) if name == spoilt else data])


def obeying_in(state):
    def spoil(sound):
        class Faulty(sound):
            def subsystem_telegram(self, telegram):
                if self.pdi == state:
                    self.behaviour.command(telegram)
                else:
                    super().subsystem_telegram(telegram)

        return Faulty

    return spoil


masking_the_protocol_type = receiving(lambda end, name, data: [bytes([data[0] & 0xF0]) + data[1:]])

# fmt: off
DEFECTS = [
    (IL, POINT, "identifier.Msg_Point_Position.receiver_longer.establishing",
     mending_the_receiver("Msg_Point_Position", "RECEIVING_STATUS")),
    (IL, POINT, "identifier.Msg_PDI_Version_Check.receiver_longer.establishing",
     mending_the_receiver("Msg_PDI_Version_Check", "WAITING_FOR_VERSION_CHECK")),
    (EL, POINT, "identifier.Cd_PDI_Version_Check.receiver_longer.establishing",
     mending_the_receiver("Cd_PDI_Version_Check", "READY_FOR_PDI")),
    (IL, POINT, "type.subsystem.protocol_bit_0", masking_the_protocol_type),
    (IL, POINT, "value.Msg_Movement_Failed.proper",
     spoiling("Msg_Movement_Failed", lambda data: data + b"0")),
    (IL, DETECTION, "value.Msg_Additional_Information.speed_kmh_0xA0",
     spoiling("Msg_Additional_Information", lambda data: data[:43] + bytes(4))),
    (IL, POINT, "out_of_turn.Msg_Reset_PDI.content_telegram_error.established",
     ignoring("Msg_Reset_PDI", 3, "ESTABLISHED")),
    (EL, POINT, "close.timeout.established", ignoring("Cd_Close_PDI", 6, "ESTABLISHED")),
    (EL, POINT, "early_command.after_close.normal_close", obeying_in("READY_FOR_PDI")),
    (EL, POINT, "early_command.after_reset", obeying_in("READY_FOR_PDI")),
    (EL, POINT, "early_command.before_check", obeying_in("READY_FOR_PDI")),
    (EL, POINT, "early_command.version_unequal", obeying_in("VERSION_UNEQUAL")),
    (EL, POINT, "early_command.suspended", obeying_in("SUSPENDED")),
    (EL, POINT, "early_command.not_ready", obeying_in("NOT_READY_FOR_PDI")),
]
# fmt: on


def result_of(case, dut, element=POINT, spoil=None):
    station = station_of(4, element, "4s")
    (result,) = conform(station, VirtualDriver(station, dut, spoil), cases=[case])
    return result


@pytest.mark.parametrize(("dut", "element", "case", "spoil"), DEFECTS, ids=[each[2] for each in DEFECTS])
def test_only_the_faulty_partner_fails(dut, element, case, spoil):
    assert result_of(case, dut, element).verdict == "passed"
    assert result_of(case, dut, element, spoil).verdict == "failed"


def test_a_point_that_is_available_again_at_once_passes():
    assert result_of("early_command.not_ready", EL, POINT | {"mdm_used": True}).verdict == "passed"


def test_a_message_that_the_station_never_sends_may_be_unknown():
    unknown = spoiling("Msg_Additional_Information", lambda data: data[:1] + b"\x7f" + data[2:])
    result = result_of("value.Msg_Additional_Information.speed_kmh_0xA0", IL, DETECTION, unknown)
    assert (result.verdict, result.findings) == ("passed", ())


def taking_any_number_in(kind):
    """Its SCP takes a frame of this kind for one of its present connection."""

    def spoil(sound):
        class Faulty(sound):
            def start(self):
                own = []

                def note(forward, data, route):
                    own.append(stub_frames.parse_frame(data))
                    forward(data, route)

                def take(forward, data, route):
                    frame = stub_frames.parse_frame(data)
                    if frame.kind is kind:
                        data = stub_frames.build_frame(*frame._replace(connection=own[-1].connection))
                    forward(data, route)

                self.scp.frames_out.insert(note)
                self.scp.frames_in.insert(take)
                super().start()

        return Faulty

    return spoil


@pytest.mark.parametrize(
    ("case", "kind", "words"),
    [
        ("scp.earlier_accept", stub_frames.Kind.ACCEPT, "accepted an ACCEPT that answers an earlier CONNECT"),
        (
            "scp.foreign_disconnect",
            stub_frames.Kind.DISCONNECT,
            "accepted a DISCONNECT of another connection",
        ),
    ],
)
def test_a_failed_scp_case_names_the_frame(case, kind, words):
    assert words in result_of(case, IL, spoil=taking_any_number_in(kind)).reason


def test_a_family_that_the_station_lacks_says_what_it_needs():
    station = station_of(4, POINT, "2s")
    with pytest.raises(InputError, match="those cases need a primary whose Con_tmax_PDI_Connection"):
        conform(station, VirtualDriver(station, IL), cases=["slow.*"])


def in_lockstep(folder, dut, cases, known, told):
    """Judge our own program by the station `known`, while it runs with the station `told`."""
    station = load_station(write_yaml(folder / "known.yaml", known))
    command = built_in("interlocking" if dut is IL else "serve", write_yaml(folder / "told.yaml", told))
    with LockstepDriver(dut, command) as driver:
        return {each.case: each.verdict for each in conform(station, driver, cases=cases)}


@needs_posix
@pytest.mark.parametrize(("timer", "verdict"), [("9s", "failed"), ("10s", "passed"), ("11s", "failed")])
def test_the_maintenance_timer_is_measured(tmp_path, timer, verdict):
    known = {"elements": {"W1": POINT}}
    told = {**known, "timers": {"Con_tmax_No_Maintenance": timer}}
    assert in_lockstep(tmp_path, EL, ["timer.*"], known, told) == {"timer.no_maintenance": verdict}


@needs_posix
def test_a_command_must_be_the_requested_one(tmp_path):
    """Each line ignores a value of the request, so the program commands the wrong thing for some."""
    elements = {"W1": POINT, "W2": POINT, "TDS1": {"type": "train_detection", "sections": ["T1", "T2"]}}
    commands = {"move_point": "point W1 {position}", "force_clear": "clear T1"}
    station = {"interlocking": {"commands": commands}, "elements": elements}
    cases = ["operator.move_point.*", "operator.force_clear.*"]
    assert in_lockstep(tmp_path, IL, cases, station, {"elements": elements}) == {
        "operator.move_point.W1": "passed",
        "operator.move_point.W2": "failed",
        "operator.force_clear.T1": "passed",
        "operator.force_clear.T2": "failed",
    }
