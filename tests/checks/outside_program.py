"""Plays scenarios against our own other side, which poses as a started program in lockstep."""

from efes_protocol.units import SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Side
from efes_sim.runtime.attachment import InMemory
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.testbed import Clock, Setup
from tests.faulty_partners import outside_simulation
from tests.helpers import scenario_of

WITH_RESET = {"interlocking": {"commands": {"reset_severe_error": "reset {element}"}}}


class _AsInLockstep(InMemory):
    in_lockstep = True


class Outside:
    """A run, and the simulation that stands in for the program. `spoil` makes that one faulty."""

    def __init__(
        self,
        station,
        steps,
        spoil=None,
        *,
        dut=Side.INTERLOCKING,
        strict=False,
        in_lockstep=True,
        is_started=True,
        fail_on="error",
    ):
        scenario = scenario_of(station, steps)
        self.agenda = Agenda()
        self.program = outside_simulation(scenario.station, dut, self.agenda, spoil)
        attachment = (_AsInLockstep if in_lockstep else InMemory)(self.program)
        setup = Setup((dut.partner,), Clock.VIRTUAL, attachment)
        self.run = ScenarioRun(scenario, setup, case_rows=[] if strict else None, fail_on=fail_on)
        self.partner = self.run.simulation.context.partner
        self.partner.is_started = is_started
        self.lines = []
        self.partner.write_line = self._obey
        self.records = []
        self.run.trace.listen(self.records.append)

    def _obey(self, line):
        self.lines.append(line)
        word, _, name = line.partition(" ")
        if word == "reset" and hasattr(self.end(name), "reset_severe_error"):
            self.end(name).act(name, "reset_severe_error", {})

    def end(self, name):
        (end,) = self.program.connections[name].ends.values()
        return end

    def at(self, seconds, deed, *arguments):
        """Let the program do something of its own accord."""
        self.agenda.call_at(round(seconds * SECOND), deed, *arguments)
        return self

    def play(self):
        """Return the run's failure, or None."""
        self.agenda.call_at(0, self.program.start)
        return self.run.play().failure

    @property
    def findings(self):
        return [(each.data.get("code", "protocol"), each.data["severity"]) for each in self.run.findings]
