"""Stands in for ProgramDriver: the program under test is a second simulation, in virtual time."""

from efes_protocol.units import SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.runtime.attachment import Attachment, join_in_memory
from efes_sim.testbench.dut import Contact
from efes_sim.testbench.run import Driver
from efes_sim.testbench.testbed import Clock, Setup
from tests.faulty_partners import outside_simulation


class _SharedAgenda(Attachment):
    """The driver lays the links itself, once it knows whether the program is restarted."""

    agenda = None

    def __init__(self):
        self.agenda = Agenda()


class VirtualDriver(Driver):
    """Unless it `restarts` the program for each run, it does so only when a reset is asked for."""

    def __init__(self, station, dut, spoil=None, *, restarts=True):
        super().__init__(Setup((dut.partner,), Clock.VIRTUAL, _SharedAgenda()))
        self.station, self.spoil, self.restarts = station, spoil, restarts
        self.states_at_resets = []
        self._partner = None

    def play(self, run, *, needs_reset=False):
        agenda, clock, contact = run.simulation.agenda, run.testbed.virtual_clock, Contact(run)
        if needs_reset:
            self.states_at_resets += [end.pdi for end in self._partner.ends()]
        is_fresh = self.restarts or needs_reset or self._partner is None
        if is_fresh:
            if self._partner:
                _unplug(self._partner)
            self._partner = outside_simulation(self.station, self.setup.dut, agenda, self.spoil)
        join_in_memory(run.simulation, self._partner)
        run.start()
        if is_fresh:
            self._partner.start()
        limit = agenda.now + 60 * SECOND
        clock.run_until(lambda: run.outcome or contact.is_made or agenda.now >= limit)
        assert run.outcome or contact.is_made, f"{run.scenario.name}: no SCP"
        clock.run_until(lambda: run.outcome)
        _unplug(run.simulation)
        clock.run_to(agenda.now + SECOND // 10)
        return run.outcome


def played_against(scenario, dut, spoil=None, *, station=None):
    """Play a scenario against a second simulation of its station, or of another, and return the run."""
    driver = VirtualDriver(station or scenario.station, dut, spoil)
    driver.play(run := driver.prepare(scenario))
    return run


def _unplug(simulation):
    simulation.stop()
    for end in simulation.ends():
        end.scp.frames_out.connect(lambda frame, route: None)
        end.scp.frames_in.connect(lambda frame, route: None)
