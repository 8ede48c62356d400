"""Faults that come with something to act on, for the runs against a program under test.

Theory of operation
-------------------

A fault at a random time mostly meets no telegram, and the next fault may hide the reaction to it. A block
holds one fault, the steps that give it something to act on (a handshake, a boot, or traffic from the
simulated end), and then a quiet time that is long enough for the monitor to judge the reaction.

Each block is drawn at random and then tried in a dry run: in virtual time, on its element alone, with our own
end in place of the program. The dry run shows whether the fault has an effect, how long the block takes, and
whether it leaves the program IMPERMISSIBLE. It knows nothing of the blocks before it in the real run, so a
fault can still be idle there.
"""

from dataclasses import dataclass, replace
from random import Random
from typing import NamedTuple

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import format_duration, parse_duration
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.checks.connection import time_to_notice
from efes_sim.checks.element_state import ESTABLISHED, PDI_VARIABLES
from efes_sim.checks.monitor.adapter import profile_of
from efes_sim.checks.recovery import time_to_connect
from efes_sim.station.ends import node_class
from efes_sim.station.faults.kind import Layer
from efes_sim.testbench.campaign.fault_outcomes import BOOT_FAULTS, CONTINUOUS_FAULTS, FaultClassifier
from efes_sim.testbench.campaign.file import Campaign, FaultChoice
from efes_sim.testbench.campaign.reachable_states import collect_records
from efes_sim.testbench.campaign.result import FaultEffect
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import Scenario
from efes_sim.testbench.scenario.action_steps import key_for
from efes_sim.testbench.scenario.step_data import StepData, wait_step

# An outside program is a little slower than our own ends.
_MARGIN = 500 * MILLISECOND
# The chance that the first block of a run uses the handshake that the run has anyway.
_CHANCE_OF_FIRST_HANDSHAKE = 0.5
# The chance that a later handshake follows an orderly end, such as a reset. Most follow a cut link, which is
# silent: a last telegram in transit may have made the program IMPERMISSIBLE, and then it need not come back.
_CHANCE_OF_ORDERLY_END = 0.3
# The chance that a fault waits for one telegram of the handshake, and so for one state of the PDI.
_CHANCE_OF_TARGET = 0.6


@dataclass(frozen=True)
class FaultBlock:
    """The steps around one fault, and what a dry run has shown about them.

    The parts are kept apart, so that the blocks of several elements can be played at the same time.
    """

    element: str
    layer: Layer | None
    """None if the block has no fault, and only makes the connection again."""
    preparation: list[StepData]
    """They end where the fault is to start."""
    provocation: list[StepData]
    """The fault, and then what it acts on."""
    connecting: list[StepData]
    """They wait for the SCP connection. How long a program takes to connect again is its own affair."""
    quiet_time: int
    takes: int
    outcome: FaultEffect
    needs_reset: bool = False
    """Whether it leaves the program IMPERMISSIBLE."""
    comes_back: bool = True
    """Whether both ends are ESTABLISHED afterwards, with no help."""

    @property
    def steps(self) -> list[StepData]:
        return [*self.preparation, *self.provocation, *self.connecting, wait_whole_ms(self.quiet_time)]


class _DryRun(NamedTuple):
    records: list[Record]
    outcome: FaultEffect
    pdi_states: dict[str, str]
    """The state of each end when the run was over, by its variable."""


class _Surroundings(NamedTuple):
    """The steps that give a fault something to act on."""

    before: list[StepData]
    after: list[StepData]


def wait_whole_ms(duration: int) -> StepData:
    return wait_step(duration // MILLISECOND * MILLISECOND)


class FaultBlockMaker:
    """Draws the blocks for one element, and tries each in a dry run. `side` is the one that is simulated."""

    def __init__(self, campaign: Campaign, name: str, side: Side) -> None:
        self._campaign = campaign
        self._side = side
        self._spec = spec = campaign.station.elements[name]
        self.generator = campaign.step_generator(name, (side,))
        self._own_variables = node_class(spec, side).names()
        self._program_variables = node_class(spec, side.partner).names()
        self._actions = node_class(spec, side).actions(spec, name)
        # For so long after a telegram, the monitor excuses a silence, and an end that may be IMPERMISSIBLE.
        self._grace = profile_of(spec, side.partner).reaction_time + _MARGIN
        self._until_established = self._reach(self._own_variables.pdi, ESTABLISHED)
        undisturbed = self._dry_run([wait_whole_ms(time_to_connect(spec))])
        sent = [record.data["name"] for record in undisturbed.records if record.kind == "sent"]
        self._handshake_telegrams = list(dict.fromkeys(sent))

    def draw(
        self,
        choice: FaultChoice,
        site: str,
        random: Random,
        *,
        opens_run: bool,
        at_handshake: bool,
        strikes: int = 1,
    ) -> FaultBlock:
        """Return a block. A fault that counts frames or telegrams acts on as many as `strikes` says."""
        before, after = self._draw_surroundings(choice, random, opens_run, at_handshake)
        fault = self._draw_fault(choice, site, random, at_handshake)
        if "count" not in choice.parameters and "link" in fault["fault"] and "count" in fault["fault"]:
            fault["fault"]["count"] = strikes
        if "element" in fault["fault"]:  # In the same instant, the traffic would pass for news of the fault.
            after = [wait_step(_MARGIN), *after]
        layer = self.generator.faults[site][choice.kind].layer
        lasts = parse_duration(fault["fault"].get("for", "0s"))
        lasts += (strikes - 1) * time_to_connect(self._spec)
        return self._tried(layer, before, [fault, *after], lasts, opens_run)

    def draw_reconnection(self, random: Random) -> FaultBlock:
        """Return a block that ends the connection, and lets it be made again without a fault."""
        before, after = self._draw_interruption(random)
        block = self._tried(None, [*self._settle(_MARGIN), *before], after, 0, opens_run=False)
        # Nothing is to be judged afterwards, and the next block waits for ESTABLISHED by itself.
        return replace(block, quiet_time=0, takes=block.takes - block.quiet_time)

    def wait_for_target(self, choice: FaultChoice, site: str, random: Random) -> FaultBlock:
        """Return a block for a fault that only the program can give a target, such as one of its commands."""
        fault = self._draw_fault(choice, site, random, at_handshake=False)
        layer, duration = self.generator.faults[site][choice.kind].layer, self._campaign.duration
        return FaultBlock(
            self._spec.id, layer, [self._until_established], [fault], [], duration, duration, "idle"
        )

    def _tried(
        self,
        layer: Layer | None,
        preparation: list[StepData],
        provocation: list[StepData],
        fault_lasts: int,
        opens_run: bool,
    ) -> FaultBlock:
        connecting = [wait_step(0), self._reach(self._own_variables.scp, "connected")]
        afterwards = wait_whole_ms(fault_lasts + time_to_connect(self._spec))
        dry_run = self._dry_run([*preparation, *provocation, *connecting, afterwards])
        step_times = [record.time for record in dry_run.records if record.kind == "step"]
        activity = [record.time for record in dry_run.records if record.kind in ("sent", "fault")]
        connected_at = step_times[-1]
        quiet_time = max(0, max(activity, default=0) - connected_at) + self._grace
        # A later block finds the connection established, so its first step takes no time.
        began_at = 0 if opens_run else step_times[1]
        return FaultBlock(
            element=self._spec.id,
            layer=layer,
            preparation=preparation,
            provocation=provocation,
            connecting=connecting,
            quiet_time=quiet_time,
            takes=connected_at - began_at + quiet_time,
            outcome=dry_run.outcome,
            needs_reset=dry_run.pdi_states[self._program_variables.pdi].startswith("IMPERMISSIBLE"),
            comes_back=set(dry_run.pdi_states.values()) == {ESTABLISHED},
        )

    def _draw_surroundings(
        self, choice: FaultChoice, random: Random, opens_run: bool, at_handshake: bool
    ) -> _Surroundings:
        settle = self._settle(self._grace if opens_run else _MARGIN)
        if choice.kind in BOOT_FAULTS:
            return _Surroundings(settle, [self._do("reset")])
        if not at_handshake:
            traffic = [[sort.draw()] for sort in self.generator.traffic(random)]
            return _Surroundings(settle, random.choice([[], *traffic]))
        if opens_run and random.random() < _CHANCE_OF_FIRST_HANDSHAKE:
            return _Surroundings([], [])
        before, after = self._draw_interruption(random)
        return _Surroundings([*settle, *before], after)

    def _draw_interruption(self, random: Random) -> _Surroundings:
        """Return steps that bring about another handshake, with what the simulated end has for that."""
        if random.random() < _CHANCE_OF_ORDERLY_END:
            if "reset" in self._actions:
                return _Surroundings([], [self._do("reset")])
            if "disable" in self._actions:
                return _Surroundings([self._do("disable"), wait_step(_MARGIN)], [self._do("enable")])
        if "unplug" in self._actions:
            disconnect = [self._do("unplug"), self._reach(self._own_variables.scp, "disconnected")]
            return _Surroundings(disconnect, [self._do("plug_in")])
        lasts = (time_to_notice(self._spec) + _MARGIN) // MILLISECOND * MILLISECOND
        cut = {"fault": {"link": self._spec.id, "kind": "partition", "for": format_duration(lasts)}}
        return _Surroundings([cut, wait_step(lasts)], [])

    def _draw_fault(self, choice: FaultChoice, site: str, random: Random, at_handshake: bool) -> StepData:
        kind = self.generator.faults[site][choice.kind]
        fault = self.generator.fault(site, choice.kind, {}, random, once=True)["fault"]
        file_gives_target = "telegram" in choice.parameters or "direction" in choice.parameters
        may_get_target = at_handshake and not file_gives_target and kind.name not in CONTINUOUS_FAULTS
        target = None
        if may_get_target and self._handshake_telegrams and random.random() < _CHANCE_OF_TARGET:
            target = random.choice(self._handshake_telegrams)
        if "link" in fault and (target or file_gives_target):
            fault.pop("direction", None)
        elif kind.layer == "telegram":
            fault["direction"] = self._side.direction  # The other way, it would test the simulated end.
        if kind.layer == "telegram" or (kind.layer == "link" and target) or kind.is_momentary:
            fault.pop("for", None)
        else:  # The SCP outlasts the first of these times, and must notice the second.
            fault["for"] = format_duration(random.choice((SECOND, self._grace)))
            fault.pop("count", None)
        if target:
            fault |= {"telegram": target, "count": 1}
        return {"fault": fault | dict(choice.parameters)}

    def _settle(self, duration: int) -> list[StepData]:
        return [self._until_established, wait_whole_ms(duration)]

    def _do(self, action: str) -> StepData:
        return {"do": {key_for(self._spec, self._side): self._spec.id, "action": action}}

    def _reach(self, variable: str, value: str) -> StepData:
        within = getattr(self._spec.settings, "boot_time", 0) + 2 * self._grace
        return {"reach": {"element": self._spec.id, variable: value, "within": format_duration(within)}}

    def _dry_run(self, steps: list[StepData]) -> _DryRun:
        name = self._spec.id
        alone = self._campaign.station.with_only([self._spec])
        read_steps = tuple(map(self._campaign.read_step, steps))
        run = ScenarioRun(Scenario("dry run", "dry run", alone, read_steps, {}))
        classifier = FaultClassifier(alone)
        records = collect_records(run, name)
        run.trace.listen(classifier.on_record)
        run.play()
        # An earlier fault has only cut the link.
        outcome = classifier.outcomes[-1].outcome if classifier.outcomes else "idle"
        values = run.simulation.values(name)
        return _DryRun(records, outcome, {variable: values[variable] for variable in PDI_VARIABLES})
