"""In lockstep, on a clear link, the monitor holds a program to the times that the station states."""

import pytest

from efes_protocol.units import MILLISECOND
from tests.checks.outside_program import Outside

SILENT = {"fault": {"link": "W1", "kind": "withhold", "telegram": "Msg_PDI_Version_Check"}}
SLOW_LINK = {"fault": {"link": "W1", "kind": "delay", "delay": "1ms"}}
TIMEOUT_ROWS = {3: "Eu.Gen.3747", 4: "B4.Prim.14"}


def station(baseline, **more):
    return {"baseline": baseline, "elements": {"W1": {"type": "point"}}, **more}


def with_timer(milliseconds):
    def spoil(sound):
        class Faulty(sound):
            def start(self):
                self.pdi_machine.variables["Con_tmax_PDI_Connection"] = milliseconds * MILLISECOND
                super().start()

        return Faulty

    return spoil


def slow_to_refuse(milliseconds):
    def spoil(sound):
        class Faulty(sound):
            def raise_error(self, *error):
                self.context.agenda.call_later(
                    milliseconds * MILLISECOND, self.post, super().raise_error, *error
                )

        return Faulty

    return spoil


@pytest.mark.parametrize("baseline", [3, 4])
@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize(
    ("timer", "is_found"), [(19_700, True), (19_850, False), (20_150, False), (20_300, True)]
)
def test_a_timer_of_20_seconds_may_be_wrong_by_one_percent(baseline, strict, timer, is_found):
    failure = Outside(station(baseline), [SILENT, {"wait": "50s"}], with_timer(timer), strict=strict).play()
    assert (failure and failure.requirement) == (TIMEOUT_ROWS[baseline] if is_found else None)


@pytest.mark.parametrize("timer", [19_700, 20_300])
def test_the_wide_limits_hold_in_real_time_and_on_a_disturbed_link(timer):
    steps = [SILENT, {"wait": "50s"}]
    assert Outside(station(4), steps, with_timer(timer), in_lockstep=False).play() is None
    assert Outside(station(4), [SLOW_LINK, *steps], with_timer(timer)).play() is None


@pytest.mark.parametrize(("timer", "is_found"), [(20_400, False), (20_500, True)])
def test_a_program_that_polls_gets_its_cycle(timer, is_found):
    outside = Outside(station(4), [SILENT, {"wait": "50s"}], with_timer(timer))
    outside.partner.cycle = 250 * MILLISECOND
    assert bool(outside.play()) == is_found


@pytest.mark.parametrize(
    ("stated", "taken", "in_lockstep", "is_found"),
    [
        ("1s", 1000, True, False),
        ("1s", 1050, True, True),
        ("200ms", 250, True, True),
        ("1s", 2500, False, False),
        ("1s", 4000, False, True),
        ("4s", 4000, False, False),
    ],
)
def test_the_time_to_react_is_the_stations(stated, taken, in_lockstep, is_found):
    steps = [{"wait": "5s"}, {"send": {"from": "W1", "raw": "00"}}, {"wait": "10s"}]
    outside = Outside(
        station(4, interlocking={"reaction_time": stated}),
        steps,
        slow_to_refuse(taken),
        strict=True,
        in_lockstep=in_lockstep,
    )
    failure = outside.play()
    assert (failure and failure.requirement) == ("B4.Prim.20" if is_found else None)
