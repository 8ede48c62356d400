"""The one place that assembles a run: a simulation, its clock, its links and its judges."""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Hashable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING, Any

from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.checks.runner import NO_INVARIANTS, InvariantRunner, InvariantSet
from efes_sim.checks.violation import Code, Violation
from efes_sim.checks.zero_time_loop import ZeroTimeGuard, loop_violation
from efes_sim.runtime.attachment import Attachment, InMemory, Sockets
from efes_sim.runtime.virtual import VirtualClock
from efes_sim.station.config import Station
from efes_sim.station.ends import PdiEnd
from efes_sim.station.links.pipeline import Carry
from efes_sim.station.links.scp_end import should_log_count
from efes_sim.station.links.traffic import PROFILES
from efes_sim.station.node import EndlessLoopError
from efes_sim.station.simulation import Simulation
from efes_sim.station.storage.store import Store

if TYPE_CHECKING:
    from efes_sim.checks import stability
    from efes_sim.checks.first_contact import FirstContact
    from efes_sim.runtime.live import LiveRuntime


class Clock(Enum):
    VIRTUAL = auto()
    REAL = auto()


@dataclass(frozen=True)
class Setup:
    """The three choices of a run. They are independent, except that sockets need real time."""

    sides: tuple[Side, ...] = BOTH_SIDES
    """The sides that are simulated. The other side, if any, is the program under test."""
    clock: Clock = Clock.VIRTUAL
    attachment: Attachment = InMemory()  # noqa: RUF009  It is frozen.

    def __post_init__(self) -> None:
        if self.attachment.needs_real_time and self.clock is not Clock.REAL:
            raise ValueError(f"{self.attachment} needs the real clock")

    @property
    def dut(self) -> Side | None:
        """The side of the program under test (the device under test)."""
        return self.sides[0].partner if len(self.sides) == 1 else None


VIRTUAL = Setup()
LIVE = Setup(BOTH_SIDES, Clock.REAL, Sockets(ephemeral_ports=True))


def story_of(simulation: Simulation) -> Callable[[], tuple[str, ...]]:
    """Return a function that gives the last events on the railway from now on. Without a layout, none."""
    if simulation.traffic is None:
        return tuple
    from efes_sim.checks.railway.story import RailwayStory

    return RailwayStory(simulation).lines


class Testbed:
    """A station with its clock, its links and every judge that applies. Each command builds its runs on one.

    - The guard against loops in zero time is always there.
    - The railway rules apply if the station has a layout, and its elements are simulated.
    - The `invariants` are those that the caller names.
    - With a program under test, a monitor and the judge of stability follow each connection, and the trace
      gets the `arrival` records that replay needs. `strict` is for conformance cases. `first_contact` tells
      which settings would fit the program.

    All judges report to `on_violation`. To use a testbed, listen to its `trace`, call `start`, and let time
    pass: by `virtual_clock`, or inside `async with testbed.live()`.
    """

    __test__ = False  # pytest would take it for a class of tests.

    def __init__(
        self,
        station: Station,
        setup: Setup = VIRTUAL,
        *,
        seed: int = 0,
        invariants: InvariantSet = NO_INVARIANTS,
        strict: bool = False,
        stores: Mapping[str, Store] | None = None,
        monitored: bool = True,
    ) -> None:
        self.setup = setup
        self.simulation = simulation = Simulation(
            station,
            seed=seed,
            sides=setup.sides,
            repeatable=setup.clock is Clock.VIRTUAL,
            agenda=setup.attachment.agenda,
            stores=stores,
        )
        self.trace = simulation.trace
        self.on_violation: Callable[[Violation], object] = self.trace_violation
        self.stability: stability.Stability | None = None
        self.first_contact: FirstContact | None = None
        self._invariants = invariants
        self._measures_traffic = False
        self._causes: Counter[str | None] = Counter()
        self._crashed: set[str] = set()
        self._guard = ZeroTimeGuard(simulation, self._report)
        self._virtual_clock = VirtualClock(simulation.agenda, self._guard)
        if setup.attachment.in_lockstep:
            simulation.context.partner.in_lockstep = simulation.context.partner.is_started = True
        setup.attachment.connect(simulation, self._report)
        if setup.dut:
            for end in simulation.ends():
                end.telegrams_in.insert(partial(self._trace_incoming_telegram, end), first=True)
        if setup.dut and monitored:
            from efes_sim.checks import first_contact
            from efes_sim.checks.monitor.adapter import attach
            from efes_sim.checks.provocations import StationProvocations
            from efes_sim.checks.stability import Stability

            provocations = StationProvocations(simulation)
            monitors = attach(simulation, provocations, self._report, strict=strict)
            self.stability = Stability(simulation, provocations, monitors)
            self.first_contact = first_contact.attach(simulation, provocations)

    def measure_traffic(self) -> None:
        """Measure each link against the limits of the SCI."""
        self._measures_traffic = True
        for connection in self.simulation.connections.values():
            connection.measure_traffic(PROFILES["sci"])

    def inputs(self, scenario: Mapping[str, Any] | None = None, *, frames: bool = False) -> dict[str, Any]:
        """Return the opening line of the trace, which holds all that replay needs to build this again."""
        inputs = self.simulation.inputs()
        if scenario:
            inputs["scenario"] = scenario
        elif self._invariants:
            inputs["invariants"] = self._invariants.to_data()
        inputs |= {
            "live": self.setup.clock is Clock.REAL,
            "frames": frames,
            "traffic": self._measures_traffic,
            "diagnosis": True,
        }
        if self.simulation.traffic:
            inputs["positions"] = True
        if self.setup.dut:
            inputs["arrivals"] = True
        if self.stability:
            inputs["stability"] = True
        if self.setup.attachment.in_lockstep:
            inputs["lockstep"] = True
        return inputs

    def start(self) -> None:
        """Start the invariants and the ends. In real time, call it through the runtime's `call`."""
        if self._invariants:
            InvariantRunner(self.simulation, self._invariants, self._guard, self._report)
        if self.simulation.traffic:
            from efes_sim.checks.railway.judge import RailwayJudge

            RailwayJudge(self.simulation, self._report)
        if self.stability:
            self.stability.start()
        self.simulation.start()

    @property
    def virtual_clock(self) -> VirtualClock:
        assert self.setup.clock is Clock.VIRTUAL
        return self._virtual_clock

    @asynccontextmanager
    async def live(
        self, on_crash: Callable[[str, Exception], object] | None = None
    ) -> AsyncIterator["LiveRuntime"]:
        """Open the sockets and let real time pass.

        An exception in an element's code silences only that element, and is reported as a violation. It is
        handed to `on_crash`, with the element's id. Without `on_crash`, it is raised when the block ends.
        An element that loops in zero time is silenced too, but the violation says all about that.
        """
        from efes_sim.runtime.live import LiveRuntime

        assert self.setup.clock is Clock.REAL
        errors: list[Exception] = []

        def crashed(element: str, error: Exception) -> None:
            if isinstance(error, EndlessLoopError):
                self._report(loop_violation(f"{element} kept acting in one instant", element))
            else:
                expected, instead = f"the code of {element} to run without an error", f"it raised {error!r}"
                cause = f"exception: {type(error).__name__}"
                self._report(Violation(Code.EXCEPTION, expected, instead, cause=cause, element=element))
                errors.append(error)
            self._crashed.add(element)
            if on_crash:
                on_crash(element, error)

        self.simulation.context.on_crash = crashed
        try:
            async with self.setup.attachment.open(self.simulation) as transports:
                runtime = LiveRuntime(self.simulation, transports, self._guard)
                async with runtime.running():
                    yield runtime
        finally:
            if errors and not on_crash:
                raise errors[0]

    def trace_violation(self, violation: Violation) -> None:
        """Write a `violation` record. This is the default, for a station that runs on without a scenario."""
        if violation.is_finding or violation.is_railway:
            return
        self._causes[violation.cause] += 1
        if not should_log_count(self._causes[violation.cause]):
            return
        self.trace.record(
            violation.element,
            "violation",
            {
                "code": violation.code.value,
                "cause": violation.cause,
                "expected": violation.expected,
                "instead": violation.instead,
            },
        )

    def _report(self, violation: Violation) -> None:
        # A silenced element breaks its invariants too, but that would only hide the real cause.
        if violation.element in self._crashed and violation.code not in (Code.EXCEPTION, Code.PROTOCOL):
            return
        self.on_violation(replace(violation, time=self.simulation.agenda.now))

    def _trace_incoming_telegram(self, end: PdiEnd, forward: Carry, data: bytes, path: Hashable) -> None:
        """Record a telegram before a fault changes it. Replay needs it to make the same random draws."""
        if self.simulation.has_telegram_fault(end.spec.id):
            self.trace.record(
                end.spec.id, "arrival", {"direction": end.side.partner.direction, "hex": data.hex()}
            )
        forward(data, path)
