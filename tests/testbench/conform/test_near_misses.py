"""Partners that are wrong in one detail, each with the case that finds it, and odd ones that are right."""

import pytest

from efes_protocol.signals import Signal
from efes_protocol.telegrams import TelegramError
from efes_protocol.telegrams.header import HEADER_SIZE
from efes_sim.base.sides import Side
from efes_sim.station.ends.telegram_check import read_telegram
from efes_sim.station.faults.telegram import encode
from efes_sim.testbench.conform import conform
from tests.faulty_partners import ADJACENT_SECONDARY, receiving, station_of, without
from tests.virtual_driver import VirtualDriver

IL, EL = Side.INTERLOCKING, Side.ELEMENT
POINT = {"type": "point"}
CSS_AT = HEADER_SIZE + 3
CHECK, ANSWER = "Cd_PDI_Version_Check", "Msg_PDI_Version_Check"
REQUEST, START = "Cd_Initialisation_Request", "Msg_Start_Initialisation"


def comparing(is_equal):
    def rewrite(end, name, data):
        own = end.spec.css
        if name == ANSWER and is_equal(data[CSS_AT:], own):
            return [data[: CSS_AT - 1] + bytes([len(own)]) + own]
        return [data]

    return receiving(rewrite)


def filling_up(*names):
    """It reads past the end of these telegrams."""

    def rewrite(end, name, data):
        if name not in names or is_whole(end, data):
            return [data]
        endings = (end.spec.css[-1:], b"_", b"\1", b"\xff")
        return [next(data + each for each in endings if is_whole(end, data + each))]

    def is_whole(end, data):
        return not isinstance(read_telegram(end.spec, end.side.partner, data), TelegramError)

    return receiving(rewrite)


def assuming(missing, before, state):
    """In this state it takes the telegrams in `before` as if `missing` had come first."""

    def rewrite(end, name, data):
        skips = name in before and end.pdi == state
        return [*[encode(end.spec, end.side.partner, missing, {})] * skips, data]

    return receiving(rewrite)


def always_initialising(sound):
    class Faulty(sound):
        def generic_telegram_dropped(self, telegram):
            if telegram.name == REQUEST:
                self.send(START, {})
            else:
                super().generic_telegram_dropped(telegram)

    return Faulty


def restarting_the_timer(row):
    """Its own timer is off, and another runs from the version answer."""

    def spoil(sound):
        class Faulty(without(row)(sound)):
            def pdi_changed(self, before):
                super().pdi_changed(before)
                if self.pdi == "WAITING_FOR_INITIALISATION":
                    tmax = self.spec.timers["Con_tmax_PDI_Connection"]
                    self.context.agenda.call_later(tmax, self.post, self.give_up)

            def give_up(self):
                if self.spec.baseline == 3:
                    self.scp.close()
                else:
                    self.send("Cd_Close_PDI", {"close_reason": "timeout"})

        return Faulty

    return spoil


def on_early_command(react):
    def spoil(sound):
        class Odd(sound):
            def subsystem_telegram(self, telegram):
                if self.pdi == "ESTABLISHED":
                    super().subsystem_telegram(telegram)
                else:
                    react(self, telegram)

        return Odd

    return spoil


obeying = on_early_command(lambda end, telegram: end.behaviour.command(telegram))
objecting = on_early_command(lambda end, telegram: end.raise_error(Signal.PROTOCOL_ERROR, "moment"))

# The rows are those of Baseline 3 and 4 for a point, then for an adjacent system.
CSS_ROWS = ("Eu.Gen.3757", "B4.Prim.08", "Eu.Gen.3484", "B4.AdjPrim.03")
PRIMARY_FORMAL = ("Eu.Gen.3770", "B4.Prim.20", "Eu.Gen.3497", "B4.AdjPrim.15")
SECONDARY_FORMAL = ("Eu.Gen.3684", "B4.Sec.26", "Eu.Gen.3574", "B4.AdjSec.16")
TIMER_ROWS = ("Eu.Gen.3747", "B4.Prim.14", "Eu.Gen.3474", "B4.AdjPrim.10")
WAITING = "WAITING_FOR_INITIALISATION"
ENDS = ("Msg_Initialisation_Completed", "Msg_Status_Report_Completed")

# fmt: off
NEAR_MISSES = [
    (IL, "css_empty", comparing(lambda css, own: not css), CSS_ROWS),
    (IL, "css_last_bit", comparing(lambda css, own: css[:8] == own[:8]), CSS_ROWS),
    (IL, "css_first_bit", comparing(lambda css, own: css[8:] == own[8:]), CSS_ROWS),
    (IL, "css_shorter", comparing(lambda css, own: own.startswith(css)), CSS_ROWS),
    (IL, "css_longer", comparing(lambda css, own: css.startswith(own)), CSS_ROWS),
    (IL, "protocol_error_no_start", assuming(START, (*ENDS, "Msg_Point_Position"), WAITING),
     ("Eu.Gen.3769", "B4.Prim.19", "Eu.Gen.3496", "B4.AdjPrim.14")),
    (IL, "protocol_error_no_report_end", assuming(ENDS[1], ENDS[:1], "RECEIVING_SEC_STATUS"),
     (None, None, None, "B4.AdjPrim.14")),
    (IL, "formal_error_short_header", filling_up(START), PRIMARY_FORMAL),
    (IL, "formal_error_short_payload", filling_up(ANSWER), PRIMARY_FORMAL),
    (IL, "formal_error_short_message", filling_up("Msg_Point_Position"), ("Eu.Gen.3784", "B4.Prim.20")),
    *((IL, "timeout_late_answer", restarting_the_timer(row), (*[None] * place, row))
      for place, row in enumerate(TIMER_ROWS)),
    (EL, "request_after_no_match", always_initialising,
     ("Eu.Gen.3668", "B4.Sec.25", "Eu.Gen.3559", "B4.AdjSec.15")),
    (EL, "request_before_check", always_initialising,
     ("Eu.Gen.3683", "B4.Sec.08", "Eu.Gen.3573", "B4.AdjSec.02")),
    (EL, "formal_error_short_header", filling_up(REQUEST), SECONDARY_FORMAL),
    (EL, "formal_error_short_payload", filling_up(CHECK, "Cd_Close_PDI"), SECONDARY_FORMAL),
    (EL, "formal_error_short_command", filling_up("Cd_Move_Point"), ("Eu.Gen.3703", "B4.Sec.26")),
    (EL, "early_command", obeying, (None, "ALL.06")),
]
# fmt: on
PLACES = [(3, POINT), (4, POINT), (3, ADJACENT_SECONDARY), (4, ADJACENT_SECONDARY)]


def result_of(case, dut, baseline, element, spoil, tmax="4s"):
    station = station_of(baseline, element, tmax)
    (result,) = conform(station, VirtualDriver(station, dut, spoil), cases=[case])
    return result


@pytest.mark.parametrize(
    ("dut", "case", "spoil", "baseline", "element", "row"),
    [
        pytest.param(dut, case, spoil, *place, row, id=f"{case} {row}")
        for dut, case, spoil, rows in NEAR_MISSES
        for place, row in zip(PLACES, rows, strict=False)
        if row
    ],
)
def test_a_near_miss_fails_its_case_with_its_requirement(dut, case, spoil, baseline, element, row):
    result = result_of(case, dut, baseline, element, spoil)
    assert (result.verdict, result.broken) == ("failed", row), result.reason


@pytest.mark.parametrize(("baseline", "element"), PLACES)
@pytest.mark.parametrize("bad", [lambda data: data + b"\0", lambda data: data[:43] + b"\0" + data[44:]])
def test_an_empty_css_may_count_as_a_formal_or_a_content_error(baseline, element, bad):
    spoil = receiving(lambda end, name, data: [bad(data) if name == ANSWER else data])
    result = result_of("css_empty", IL, baseline, element, spoil)
    assert (result.verdict, result.findings) == ("passed", ())


@pytest.mark.parametrize("tmax", ["1s", "20s"])
@pytest.mark.parametrize("baseline", [3, 4])
def test_an_early_command_may_count_as_a_protocol_error(baseline, tmax):
    result = result_of("early_command", EL, baseline, POINT, objecting, tmax)
    assert (result.verdict, result.findings) == ("passed", ())


@pytest.mark.parametrize("position", ["left", "right"])
def test_obeying_an_early_command_is_only_a_warning_in_baseline3(position):
    result = result_of("early_command", EL, 3, POINT | {"position": position}, obeying)
    found = {(each.data["requirement"], each.data["severity"]) for each in result.findings}
    assert (result.verdict, found) == ("passed", {("ALL.06", "warning")})


@pytest.mark.parametrize(
    ("case", "dut", "element", "tmax", "reason"),
    [
        ("timeout_late_answer", IL, POINT, "3s", "longer Con_tmax_PDI_Connection"),
        ("early_command", EL, {"type": "io"}, "4s", "a point"),
        ("formal_error_short_command", EL, {"type": "level_crossing"}, "4s", "ours or borrowed"),
    ],
)
def test_what_cannot_be_judged_is_not_testable(case, dut, element, tmax, reason):
    result = result_of(case, dut, 4, element, None, tmax)
    assert result.verdict == "not_testable"
    assert reason in result.reason
