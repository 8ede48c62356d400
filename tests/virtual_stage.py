"""Stands in for the live stage: the outside program is a second simulation, in virtual time."""

from efes_protocol.units import SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Side
from efes_sim.runtime.virtual import join_in_memory
from tests.faulty_partners import outside_simulation


class VirtualStage:
    """Unless it `restarts` the program for each trial, it does so only when a reset is asked for."""

    def __init__(self, station, spoil=None, *, restarts=True):
        self.station, self.spoil, self.restarts = station, spoil, restarts
        self.states_at_resets = []
        self._agenda = Agenda()
        self._partner = None

    def agenda(self):
        return self._agenda

    def play(self, trial, *, needs_reset=False):
        if needs_reset:
            self.states_at_resets += [end.pdi for end in self._partner.ends()]
        is_fresh = self.restarts or needs_reset or self._partner is None
        if is_fresh:
            if self._partner:
                _unplug(self._partner)
            self._partner = outside_simulation(self.station, trial.dut, self._agenda, self.spoil)
        ours, theirs = trial.simulation, self._partner
        join_in_memory(*((ours, theirs) if trial.dut is Side.INTERLOCKING else (theirs, ours)))
        trial.start()
        if is_fresh:
            theirs.start()
        started = self._agenda.now
        while trial.outcome is None:
            assert trial.has_met or self._agenda.now < started + 60 * SECOND, f"{trial.scenario.name}: no SCP"
            self._agenda.step()
        _unplug(ours)
        self._agenda.run_until(self._agenda.now + SECOND // 10)


def _unplug(simulation):
    simulation.stop()
    for end in simulation.ends():
        end.scp.frames_out.connect(lambda frame, route: None)
        end.scp.frames_in.connect(lambda frame, route: None)
