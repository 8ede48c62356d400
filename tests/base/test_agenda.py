from efes_sim.base.agenda import Agenda, Timer
from tests.helpers import run_to


def timer_with_log():
    agenda, fired = Agenda(), []
    return agenda, Timer(agenda, lambda: fired.append(agenda.now)), fired


def test_calls_are_ordered_by_time_and_then_by_request():
    agenda, made = Agenda(), []
    for time, name in ((2, "c"), (1, "b"), (2, "a"), (3, "late")):
        agenda.call_at(time, made.append, name)
    run_to(agenda, 2)
    assert (made, agenda.now, agenda.next_time) == (["b", "c", "a"], 2, 3)


def test_a_restarted_timer_fires_once_at_its_last_time():
    for first, second in ((5, 9), (9, 5), (5, 5)):
        agenda, timer, fired = timer_with_log()
        timer.start(first)
        timer.start(second)
        run_to(agenda, 100)
        assert fired == [second]
        assert not timer.running


def test_a_cancelled_timer_is_silent_until_started_again():
    agenda, timer, fired = timer_with_log()
    timer.start(5)
    timer.cancel()
    run_to(agenda, 10)
    timer.start(5)
    run_to(agenda, 100)
    assert fired == [15]


def test_a_time_in_the_past_does_not_turn_the_clock_back():
    agenda, timer, fired = timer_with_log()
    run_to(agenda, 10)
    timer.set(3)
    agenda.step()
    assert fired == [10]
