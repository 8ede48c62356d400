"""Drivers for whole campaigns. A worker process imports this module when it unpacks its job."""

from dataclasses import replace

from efes_sim.base.agenda import Agenda
from efes_sim.base.sides import Side
from efes_sim.runtime.attachment import InMemory
from efes_sim.testbench.dut import PartnerError
from efes_sim.testbench.run import Driver, ScenarioRun
from efes_sim.testbench.testbed import Clock, Setup
from tests.faulty_partners import outside_simulation, replacing


class OutsideInterlocking(Driver):
    """Plays each scenario in virtual time against a new second simulation. It can be pickled."""

    def __init__(self, *, reconnects=True):
        super().__init__(Setup((Side.ELEMENT,), Clock.VIRTUAL))
        self.reconnects = reconnects

    def prepare(self, scenario, *, case_rows=None):
        mistake = None if self.reconnects else replacing("B4.Prim.24", target="DISCONNECTED_NO_SCP")
        partner = outside_simulation(scenario.station, Side.INTERLOCKING, Agenda(), mistake)
        return ScenarioRun(scenario, replace(self.setup, attachment=InMemory(partner)), case_rows=case_rows)

    def play(self, run, *, needs_reset=False):
        run.testbed.setup.attachment.partner.start()
        return run.play()


class AbsentInterlocking(OutsideInterlocking):
    def play(self, run, *, needs_reset=False):
        raise PartnerError("efes-sim: the interlocking did not connect")


class ClaimsRealTime(OutsideInterlocking):
    """Says that its clock is real, so that a test of such a campaign need not wait."""

    def __init__(self, **options):
        super().__init__(**options)
        self._virtual = OutsideInterlocking(**options)
        self.setup = replace(self.setup, clock=Clock.REAL)

    def prepare(self, scenario, *, case_rows=None):
        return self._virtual.prepare(scenario, case_rows=case_rows)
