from types import SimpleNamespace

from efes_protocol.units import SECOND
from efes_sim.checks.violation import Code, Violation
from efes_sim.testbench.campaign import turn_timeout
from efes_sim.testbench.run import ScenarioRun
from tests.helpers import scenario_of


def test_after_a_hang_the_timeout_follows_the_longest_pause(monkeypatch):
    clock, driver = SimpleNamespace(now=0), SimpleNamespace(turn_timeout=10 * SECOND)
    monkeypatch.setattr(turn_timeout, "time", SimpleNamespace(monotonic=lambda: clock.now))
    timeout = turn_timeout.AdaptiveTimeout()

    def seconds_allowed(pause, *, hangs=False):
        run = ScenarioRun(scenario_of({"elements": {"W1": {"type": "point"}}}, [{"wait": "1ms"}]))
        with timeout.applied_to(driver, run):
            allowed = driver.turn_timeout / SECOND
            clock.now += pause + hangs * allowed
            if hangs:
                run.fail(Violation(Code.PROGRAM_HUNG, "an answer", "none came"))
            run.play()
        assert driver.turn_timeout == 10 * SECOND
        return allowed

    assert seconds_allowed(0.25) == seconds_allowed(0, hangs=True) == 10
    assert seconds_allowed(0, hangs=True) == seconds_allowed(0.5) == 0.75
    assert seconds_allowed(0) == 1.5
