"""Interlockings and elements that each break one requirement, and a bench that puts them outside."""

from collections.abc import Callable
from dataclasses import dataclass, field
from unittest.mock import patch

from efes_protocol.baseline4.pdi_rows import answer, close
from efes_protocol.signals import Signal
from efes_protocol.statechart import send
from efes_protocol.units import SECOND
from efes_sim.base.agenda import Agenda
from efes_sim.runtime.attachment import InMemory
from efes_sim.station.ends import node_class
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.testbed import Clock, Setup, Testbed
from tests.helpers import run_to, scenario_of

ID = "X1"
OTHER_CSS = "ab" * 16
REQUEST = send(Signal.CD_INITIALISATION_REQUEST)


def station_of(baseline, element, tmax="4s", **more):
    timers = {"Con_tmax_PDI_Connection": tmax}
    station = {"baseline": baseline, "timers": timers, "elements": {ID: element}, **more}
    return scenario_of(station, [{"wait": "1s"}]).station


def outside_simulation(station, side, agenda, spoil=None, seed=0):
    """One side of a station. `spoil` makes a faulty subclass of each of its node classes."""

    def spoilt_class(spec, side):
        sound = node_class(spec, side)
        return spoil(sound) if spoil else sound

    with patch("efes_sim.station.connection.node_class", spoilt_class):
        return Simulation(station, sides=[side], agenda=agenda, seed=seed)


class Bench:
    """Our side of a station with a monitor on it, and the other side as an outside program."""

    def __init__(self, station, outside, spoil=None, *, seed=0, strict=False):
        self.strict = strict
        self.agenda = Agenda()
        self.spec = station.elements[ID]
        self.partner = outside_simulation(station, outside, self.agenda, spoil, seed)
        setup = Setup((outside.partner,), Clock.VIRTUAL, InMemory(self.partner))
        self.simulation = Testbed(station, setup, seed=seed, strict=strict).simulation
        self.ours = self.simulation.connections[ID].ends[outside.partner]
        self.theirs = self.partner.connections[ID].ends[outside]
        self.records = []
        self.simulation.trace.listen(self.records.append)

    @property
    def findings(self):
        """The monitor's. The judge of stability does not see what a test does behind the trace's back."""
        found = [record.data for record in self.records if record.kind == "finding"]
        return [finding for finding in found if "code" not in finding]

    def start(self):
        self.simulation.start()
        self.partner.start()

    def run(self, seconds):
        run_to(self.agenda, self.agenda.now + int(seconds * SECOND))

    def run_to_finding(self, seconds):
        for _ in range(int(seconds * 100)):
            if not self.findings:
                self.run(0.01)

    def send(self, name, **fields):
        self.ours.post(self.ours.send, name, fields)

    def send_raw(self, data):
        self.ours.post(self.ours.telegrams_out.carry, data, 0)


def with_chart(change):
    def spoil(sound):
        class Faulty(sound):
            @classmethod
            def pdi_chart(cls, spec):
                return change(super().pdi_chart(spec))

        return Faulty

    return spoil


def replacing(requirement, **changes):
    return with_chart(lambda chart: chart.replace(requirement, **changes))


def without(requirement):
    return with_chart(lambda chart: chart.without(requirement))


def sending(rewrite):
    """`rewrite(name, fields)` gives the telegrams that are sent in place of one."""

    def spoil(sound):
        class Faulty(sound):
            def send(self, name, fields, part=None):
                for each in rewrite(name, dict(fields)):
                    super().send(*each, part)

        return Faulty

    return spoil


def receiving(rewrite):
    """`rewrite(end, name, data)` gives the telegrams that the end takes in place of one."""

    def spoil(sound):
        class Faulty(sound):
            def start(self):
                def take(forward, data, route):
                    for each in rewrite(self, self.spec.codec.name_of(data), data):
                        forward(each, route)

                self.telegrams_in.insert(take)
                super().start()

        return Faulty

    return spoil


def adding(after, name, **fields):
    return sending(lambda *sent: [sent, *[(name, fields)] * (sent[0] == after)])


def omitting(*names):
    return sending(lambda *sent: [sent] * (sent[0] not in names))


def changing(name, **fields):
    return sending(lambda sent, own: [(sent, own | fields if sent == name else own)])


def hasty(sound):
    class Faulty(sound):
        def start(self):
            self.pdi_machine.variables["Con_tmax_PDI_Connection"] //= 10
            super().start()

    return Faulty


def padding(sound):
    class Faulty(sound):
        def start(self):
            self.telegrams_out.insert(lambda forward, data, route: forward(data + b"\0", route))
            super().start()

    return Faulty


def nothing(bench):
    """The fault shows by itself."""


def once_established(act):
    def provoke(bench):
        while bench.ours.pdi != "ESTABLISHED" and bench.agenda.now < 10 * SECOND:
            bench.run(0.01)
        # Outside strict mode, an error reason could still be meant for the status report.
        bench.run(0.02 if bench.strict else 3)
        act(bench)

    return provoke


def withholding(name):
    def provoke(bench):
        def withhold(forward, data, route):
            if bench.spec.codec.name_of(data) != name:
                forward(data, route)

        bench.ours.telegrams_out.insert(withhold)

    return provoke


junk = once_established(lambda bench: bench.send_raw(b"junk"))
reset = once_established(lambda bench: bench.send("Msg_Reset_PDI", reset_reason="protocol_error"))
second_start = once_established(lambda bench: bench.send("Msg_Start_Initialisation"))
second_request = once_established(lambda bench: bench.send("Cd_Initialisation_Request"))
no_completion = withholding("Msg_Initialisation_Completed")


@once_established
def unavailable_for_a_moment(bench):
    bench.send("Msg_PDI_Not_Available")
    bench.send("Msg_PDI_Available")


@dataclass(frozen=True)
class FaultyPartner:
    name: str
    baseline: int
    requirement: str
    spoil: Callable
    provoke: Callable = nothing
    element: dict = field(default_factory=dict)
    """The settings of the element, a point unless they say otherwise, under which the fault shows."""
    lenient: str | None = "error"
    """The severity outside strict mode. None if an operator or a data update could explain it."""

    def station(self, **options):
        return station_of(self.baseline, {"type": "point", **self.element}, **options)


F = FaultyPartner
CSS_DIFFERS = {"expects": {"css": OTHER_CSS}}
VERSION_DIFFERS = {"expects": {"pdi_version": 2}}
ADJACENT_SECONDARY = {"type": "adjacent", "role": "secondary"}
ADJACENT_PRIMARY = {"type": "adjacent", "role": "primary"}
INITIALISE = {"target": "WAITING_FOR_INITIALISATION", "effects": (REQUEST,)}
early_command = adding("Cd_Initialisation_Request", "Cd_Move_Point", target="left")
CLOSED = "PDI_CONNECTION_CLOSED"

# fmt: off
FAULTY_INTERLOCKINGS = (
    F("ignores the CSS", 4, "B4.Prim.08", replacing("B4.Prim.08", **INITIALISE), element=CSS_DIFFERS),
    F("ignores the CSS", 3, "Eu.Gen.3757", replacing("Eu.Gen.3757", **INITIALISE), element=CSS_DIFFERS),
    F("ignores the version", 4, "B4.Prim.10", replacing("B4.Prim.10", **INITIALISE), element=VERSION_DIFFERS),
    F("ignores the version", 3, "Eu.Gen.3752",
      replacing("Eu.Gen.3752", **INITIALISE), element=VERSION_DIFFERS),
    F("commands too early", 4, "ALL.02", early_command, no_completion),
    F("commands too early", 3, "ALL.02", early_command, no_completion),
    F("has no timer", 4, "B4.Prim.14", without("B4.Prim.14"), no_completion),
    F("has no timer", 3, "Eu.Gen.3747", without("Eu.Gen.3747"), no_completion),
    F("times out early", 4, "B4.Prim.14", hasty, no_completion),
    F("times out early", 3, "Eu.Gen.3747", hasty, no_completion, lenient=None),
    F("retries without closing", 4, "B4.Prim.14", replacing("B4.Prim.14", effects=()), no_completion),
    F("gives the wrong close reason", 4, "B4.Prim.20",
      replacing("B4.Prim.20", effects=(close("protocol_error"),)), junk, lenient="warning"),
    F("ignores a formal error", 4, "B4.Prim.20", without("B4.Prim.20"), junk, lenient="warning"),
    F("ignores a formal error", 3, "Eu.Gen.3784", without("Eu.Gen.3784"), junk),
    F("ignores a protocol error", 4, "B4.Prim.19", without("B4.Prim.19"), second_start, lenient="warning"),
    F("ignores a protocol error", 3, "Eu.Gen.3783", without("Eu.Gen.3783"), second_start, lenient="warning"),
    F("restarts after a reset", 4, "B4.Prim.16",
      replacing("B4.Prim.16", target="ESTABLISHING"), reset, lenient=None),
    F("reconnects after a telegram error", 3, "Eu.Gen.3796",
      replacing("Eu.Gen.3796", target=CLOSED), junk, lenient=None),
    F("stays suspended", 4, "B4.Prim.25", without("B4.Prim.25"), unavailable_for_a_moment, lenient=None),
    F("pads its telegrams", 4, "Eu.Gen.3728", padding),
    F("ignores an adjacent system's CSS", 4, "B4.AdjPrim.03",
      replacing("B4.AdjPrim.03", **INITIALISE), element=ADJACENT_SECONDARY | CSS_DIFFERS),
)

FAULTY_ELEMENTS = (
    F("matches any version", 4, "B4.Sec.09",
      replacing("B4.Sec.09", target="READY_FOR_INITIALISATION", effects=(answer("match"),)),
      element=VERSION_DIFFERS),
    F("matches no version", 3, "Eu.Gen.3670", changing("Msg_PDI_Version_Check", result="no_match")),
    F("has another CSS", 4, "B4.Sec.08", changing("Msg_PDI_Version_Check", checksum=OTHER_CSS), lenient=None),
    F("never answers", 4, "B4.Sec.08", without("B4.Sec.08")),
    F("never answers", 3, "Eu.Gen.3670", omitting("Msg_PDI_Version_Check"), lenient="warning"),
    F("skips the start", 4, "ALL.01", omitting("Msg_Start_Initialisation")),
    F("reports nothing", 3, "ALL.01", omitting("Msg_Point_Position")),
    F("forgets its inputs", 4, "E32", omitting("Msg_State_Of_Input_Channels"), lenient="warning",
      element={"type": "io", "inputs": {"key": {}}, "outputs": {"lamp": {}}}),
    F("never completes", 4, "B4.Sec.15", replacing("B4.Sec.15", effects=())),
    F("never completes", 3, "Eu.Gen.3680", replacing("Eu.Gen.3680", effects=())),
    F("gives the wrong reset reason", 4, "B4.Sec.26",
      changing("Msg_Reset_PDI", reset_reason="content_telegram_error"), junk, lenient="warning"),
    F("ignores a formal error", 4, "B4.Sec.26", without("B4.Sec.26"), junk, lenient="warning"),
    F("ignores a formal error", 3, "Eu.Gen.3703", without("Eu.Gen.3703"), junk),
    F("ignores a protocol error", 4, "B4.Sec.25", without("B4.Sec.25"), second_request, lenient="warning"),
    F("reconnects after a telegram error", 3, "Eu.Gen.3712",
      replacing("Eu.Gen.3712", target=CLOSED, effects=(send(Signal.PDI_CONNECTION_CLOSED),)), junk,
      lenient=None),
    F("pads its telegrams", 3, "Eu.Gen.3728", padding),
    F("ignores the version, as an adjacent system", 3, "Eu.Gen.3479",
      replacing("Eu.Gen.3479", **INITIALISE), element=ADJACENT_PRIMARY | VERSION_DIFFERS),
    F("ignores the CSS, as an adjacent system", 3, "Eu.Gen.3484",
      replacing("Eu.Gen.3484", **INITIALISE), element=ADJACENT_PRIMARY | CSS_DIFFERS),
    F("tries again after a CSS mismatch, as an adjacent system", 3, "Eu.Gen.3503",
      replacing("Eu.Gen.3503", target=CLOSED), element=ADJACENT_PRIMARY | CSS_DIFFERS, lenient=None),
)
# fmt: on
