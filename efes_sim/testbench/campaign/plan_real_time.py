"""Plans the runs against an interlocking that keeps its own clock.

Theory of operation
-------------------

Runs in real time are slow, and a fault at a random time mostly meets no telegram. So these runs are built
from blocks. A block holds one fault, the steps that give it something to act on (a handshake, a boot, or
traffic from the element), and then a quiet time that is long enough for the monitor to judge the reaction.

Each block is drawn at random and then tried in a dry run: in virtual time, on its element alone, against the
built-in interlocking. Blocks are drawn until the fault has an effect there. The dry run also shows how long
the block takes, and whether it leaves the interlocking IMPERMISSIBLE. It knows nothing of the blocks before
it in the real run, so a fault can still be idle there. A kind that has no effect in any dry run is left out,
unless the file gives it parameters: it then waits for the program to send something that it can act on.

At the start, one block of each entry of `faults` sorts it into one of three groups: recoverable faults of
telegrams, other recoverable faults, and faults after which the interlocking needs an operator's reset. Within
a group the entries take turns. A run takes blocks from the first two groups alternately, until its duration
is used up. It then demands recovery, and ends with one block of the third group, since nobody will reset the
program. A block that works only on the first handshake must open a run.

If the file gives any rate, a run has only one recoverable block, and the steps of plan.py follow it.

All runs draw from one random stream, and the turns carry over from run to run. So a run depends on those
before it, and the runs are planned in order.
"""

from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import cycle
from random import Random
from typing import NamedTuple

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import format_duration, parse_duration
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.checks.element_state import ESTABLISHED, PDI_VARIABLES
from efes_sim.checks.monitor.adapter import profile_of
from efes_sim.checks.recovery import time_to_connect
from efes_sim.station.ends import node_class
from efes_sim.station.faults.kind import Layer
from efes_sim.testbench.campaign.fault_outcomes import BOOT_FAULTS, CONTINUOUS_FAULTS, FaultClassifier
from efes_sim.testbench.campaign.file import Campaign, FaultChoice
from efes_sim.testbench.campaign.plan import RECOVER_ALL, SEED_LIMIT, Plan, Planner, plan_for, station_for
from efes_sim.testbench.campaign.result import FaultEffect
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import Scenario
from efes_sim.testbench.scenario.step_data import StepData, wait_step

_SIMULATED_SIDES = (Side.ELEMENT,)
# An outside program is a little slower than the built-in interlocking.
_MARGIN = 500 * MILLISECOND
# The chance that the first block of a run uses the handshake that the run has anyway.
_CHANCE_OF_FIRST_HANDSHAKE = 0.5
# The chance that a later handshake follows a reset. Most follow an unplugged cable, which is silent: a last
# telegram in transit may have made the interlocking IMPERMISSIBLE, and then it need not come back.
_CHANCE_OF_RESET = 0.3
# The chance that a fault waits for one telegram of the handshake, and so for one state of the PDI.
_CHANCE_OF_TARGET = 0.6
# For each block that is wanted: so many at a handshake, and so many on an established connection.
_MOST_DRY_RUNS = 40


@dataclass(frozen=True)
class FaultBlock:
    """The steps around one fault, and what a dry run has shown about them."""

    element: str
    layer: Layer
    steps: list[StepData]
    takes: int
    outcome: FaultEffect
    needs_reset: bool = False
    """Whether it leaves the interlocking IMPERMISSIBLE."""


class _DryRun(NamedTuple):
    records: list[Record]
    outcome: FaultEffect
    pdi_states: dict[str, str]
    """The state of each end when the run was over, by its variable."""


class _Surroundings(NamedTuple):
    """The steps that give a fault something to act on."""

    before: list[StepData]
    after: list[StepData]


def _wait_whole_ms(duration: int) -> StepData:
    return wait_step(duration // MILLISECOND * MILLISECOND)


class FaultBlockMaker:
    """Draws the blocks for one element, and tries each in a dry run."""

    def __init__(self, campaign: Campaign, name: str, random: Random) -> None:
        self._campaign = campaign
        self._random = random
        self._spec = spec = campaign.station.elements[name]
        self.generator = campaign.step_generator(name, _SIMULATED_SIDES)
        self._element_variables = node_class(spec, Side.ELEMENT).names()
        self._interlocking_variables = node_class(spec, Side.INTERLOCKING).names()
        # For so long after a telegram, the monitor excuses a silence, and an end that may be IMPERMISSIBLE.
        self._grace = profile_of(spec, Side.INTERLOCKING).reaction_time + _MARGIN
        self._until_established = self._reach(self._element_variables.pdi, ESTABLISHED)
        undisturbed = self._dry_run([_wait_whole_ms(time_to_connect(spec))])
        sent = [record.data["name"] for record in undisturbed.records if record.kind == "sent"]
        self._handshake_telegrams = list(dict.fromkeys(sent))

    def draw(self, choice: FaultChoice, site: str, *, opens_run: bool, at_handshake: bool) -> FaultBlock:
        before, after = self._draw_surroundings(choice, opens_run, at_handshake)
        fault = self._draw_fault(choice, site, at_handshake)
        if "element" in fault["fault"]:  # In the same instant, the traffic would pass for news of the fault.
            after = [wait_step(_MARGIN), *after]
        # How long a program takes to connect again is its own affair, so the quiet time counts from then.
        steps = [*before, fault, *after, wait_step(0), self._reach(self._element_variables.scp, "connected")]

        lasts = parse_duration(fault["fault"].get("for", "0s"))
        dry_run = self._dry_run([*steps, _wait_whole_ms(lasts + time_to_connect(self._spec))])
        step_times = [record.time for record in dry_run.records if record.kind == "step"]
        activity = [record.time for record in dry_run.records if record.kind in ("sent", "fault")]
        connected_at = step_times[-1]
        quiet_time = max(0, max(activity, default=0) - connected_at) + self._grace
        # A later block finds the connection established, so its first step takes no time.
        began_at = 0 if opens_run else step_times[1]

        needs_reset = dry_run.pdi_states[self._interlocking_variables.pdi].startswith("IMPERMISSIBLE")
        needs_recovery = not needs_reset and set(dry_run.pdi_states.values()) != {ESTABLISHED}
        ending = {"recover" if needs_recovery else "lift": {"element": self._spec.id}}
        return FaultBlock(
            element=self._spec.id,
            layer=self.generator.faults[site][choice.kind].layer,
            steps=[*steps, _wait_whole_ms(quiet_time), ending],
            takes=connected_at - began_at + quiet_time,
            outcome=dry_run.outcome,
            needs_reset=needs_reset,
        )

    def wait_for_target(self, choice: FaultChoice, site: str) -> FaultBlock:
        """Return a block for a fault that only the program can give a target, such as one of its commands."""
        fault = self._draw_fault(choice, site, at_handshake=False)
        steps = [self._until_established, fault, _wait_whole_ms(self._campaign.duration)]
        layer = self.generator.faults[site][choice.kind].layer
        return FaultBlock(self._spec.id, layer, steps, self._campaign.duration, "idle")

    def _draw_surroundings(self, choice: FaultChoice, opens_run: bool, at_handshake: bool) -> _Surroundings:
        random = self._random
        settle = [self._until_established, _wait_whole_ms(self._grace if opens_run else _MARGIN)]
        if choice.kind in BOOT_FAULTS:
            return _Surroundings(settle, [self._do("reset")])
        if not at_handshake:
            traffic = [[sort.draw()] for sort in self.generator.traffic(random)]
            return _Surroundings(settle, random.choice([[], *traffic]))
        if not self._spec.is_field_element:  # It has no action that brings about another handshake.
            return _Surroundings([] if opens_run else settle, [])
        if opens_run and random.random() < _CHANCE_OF_FIRST_HANDSHAKE:
            return _Surroundings([], [])
        if random.random() < _CHANCE_OF_RESET:
            return _Surroundings(settle, [self._do("reset")])
        disconnect = [self._do("unplug"), self._reach(self._element_variables.scp, "disconnected")]
        return _Surroundings([*settle, *disconnect], [self._do("plug_in")])

    def _draw_fault(self, choice: FaultChoice, site: str, at_handshake: bool) -> StepData:
        kind, random = self.generator.faults[site][choice.kind], self._random
        fault = self.generator.fault(site, choice.kind, {}, random, once=True)["fault"]
        file_gives_target = "telegram" in choice.parameters or "direction" in choice.parameters
        may_get_target = at_handshake and not file_gives_target and kind.name not in CONTINUOUS_FAULTS
        target = None
        if may_get_target and self._handshake_telegrams and random.random() < _CHANCE_OF_TARGET:
            target = random.choice(self._handshake_telegrams)
        if "link" in fault and (target or file_gives_target):
            fault.pop("direction", None)
        elif kind.layer == "telegram":
            fault["direction"] = "from_element"  # The other way, it would test the simulated element.
        if kind.layer == "telegram" or (kind.layer == "link" and target) or kind.is_momentary:
            fault.pop("for", None)
        else:  # The SCP outlasts the first of these times, and must notice the second.
            fault["for"] = format_duration(random.choice((SECOND, self._grace)))
            fault.pop("count", None)
        if target:
            fault |= {"telegram": target, "count": 1}
        return {"fault": fault | dict(choice.parameters)}

    def _do(self, action: str) -> StepData:
        return {"do": {"element": self._spec.id, "action": action}}

    def _reach(self, variable: str, value: str) -> StepData:
        within = getattr(self._spec.settings, "boot_time", 0) + 2 * self._grace
        return {"reach": {"element": self._spec.id, variable: value, "within": format_duration(within)}}

    def _dry_run(self, steps: list[StepData]) -> _DryRun:
        name = self._spec.id
        alone = replace(self._campaign.station, elements={name: self._spec})
        read_steps = tuple(map(self._campaign.read_step, steps))
        run = ScenarioRun(Scenario("dry run", "dry run", alone, read_steps, {}))
        classifier = FaultClassifier(alone)
        records: list[Record] = []
        run.trace.listen(records.append)
        run.trace.listen(classifier.on_record)
        run.play()
        outcome = classifier.outcomes[0].outcome if classifier.outcomes else "idle"
        values = run.simulation.values(name)
        return _DryRun(records, outcome, {variable: values[variable] for variable in PDI_VARIABLES})


class _ShuffledCycle:
    """Gives its `choices` in a random order, and each of them once before any comes again."""

    def __init__(self, random: Random) -> None:
        self.choices: list[FaultChoice] = []
        self._random = random
        self._left: list[FaultChoice] = []

    def take(self) -> FaultChoice:
        if not self._left:
            self._left = self._random.sample(self.choices, len(self.choices))
        return self._left.pop()

    def put_back(self, choice: FaultChoice) -> None:
        """Let a choice that could not be used come next."""
        self._left.append(choice)


class RealTimePlanner(Planner):
    """Builds each run from fault blocks, as described above. Ask it for the runs in order."""

    def __init__(self, campaign: Campaign, seed: int) -> None:
        super().__init__(campaign, seed, _SIMULATED_SIDES)
        self.left_out: list[str] = []
        """The kinds of fault that no run will start."""
        self._random = random = Random(f"{seed}/live")
        self._maker_for = cache(partial(FaultBlockMaker, campaign, random=random))
        self._plans_made = 0
        self._last_plan: Plan | None = None
        self._needing_reset = _ShuffledCycle(random)
        of_telegrams = _ShuffledCycle(random)
        others = _ShuffledCycle(random)
        for choice in campaign.faults:
            block = self._effective_block(choice, opens_run=True)
            if block is None:
                self.left_out.append(choice.kind)
            elif block.needs_reset:
                self._needing_reset.choices.append(choice)
            elif block.layer == "telegram":
                of_telegrams.choices.append(choice)
            else:
                others.choices.append(choice)
        # What is done to telegrams asks most of an interlocking, so each run opens with that.
        self._recoverable = [group for group in (of_telegrams, others) if group.choices]

    def plan(self, number: int) -> Plan:
        """Return the plan of a later run, or that of the last one again."""
        while self._plans_made <= number:
            self._last_plan = self._next_plan(self._plans_made)
            self._plans_made += 1
        if self._last_plan is None or number != self._plans_made - 1:
            raise ValueError(f"run {number} cannot be planned after run {self._plans_made - 1}")
        return self._last_plan

    def _next_plan(self, number: int) -> Plan:
        campaign = self.campaign
        has_rates = any(choice.rate for choice in campaign.faults)
        blocks = self._pick_blocks(0 if has_rates else campaign.duration, number)
        element_ids = [block.element for block in blocks]
        recoverable = [step for block in blocks if not block.needs_reset for step in block.steps]
        ending = [step for block in blocks if block.needs_reset for step in block.steps]
        rest = [RECOVER_ALL] if recoverable else []
        if has_rates or not blocks:  # A rate keeps its meaning, so such faults come at random times too.
            random_plan = plan_for(campaign, self.seed, number, self.sides)
            element_ids += random_plan.station.elements
            rest = random_plan.steps
        # No recovery can be demanded after a block that needs a reset, so it is demanded before. But a block
        # that was drawn to open the run must stay first.
        steps = [*recoverable, *rest, *ending] if recoverable else [*ending, *rest]
        return Plan(station_for(campaign, element_ids), self._random.randrange(SEED_LIMIT), steps)

    def _pick_blocks(self, duration: int, number: int) -> list[FaultBlock]:
        """Fill the run with recoverable faults. End with one that leaves the interlocking IMPERMISSIBLE."""
        if not self._needing_reset.choices:
            return self._fill(duration)
        last_choice = self._needing_reset.take()
        ending = self._effective_block(last_choice, opens_run=False) if self._recoverable else None
        if ending is None:
            # It must open the run, and then takes all of it. So it may have only every other run.
            if self._recoverable and number % 2 == 0:
                self._needing_reset.put_back(last_choice)
            elif only_block := self._effective_block(last_choice, opens_run=True):
                return [only_block]
            return self._fill(duration)
        blocks = self._fill(duration)
        if blocks and blocks[-1].needs_reset:  # The run has its ending already.
            self._needing_reset.put_back(last_choice)
            return blocks
        return [*blocks, ending]

    def _fill(self, duration: int) -> list[FaultBlock]:
        """Return blocks of the recoverable groups until the duration is used up, and one even for 0.

        A fault is drawn anew for each block, so one may need a reset after all. That block is the last.
        """
        blocks: list[FaultBlock] = []
        for group in cycle(self._recoverable):
            choice = group.take()
            block = self._effective_block(choice, opens_run=not blocks)
            if block is None:  # It needs the first handshake of a run.
                group.put_back(choice)
                break
            blocks.append(block)
            duration -= block.takes
            if block.needs_reset or duration <= 0:
                break
        return blocks

    def _effective_block(self, choice: FaultChoice, *, opens_run: bool) -> FaultBlock | None:
        """Return a block whose fault had an effect in a dry run.

        For a fault of frames or telegrams, prefer one that was not simply tolerated.
        """
        tolerated = None
        for at_handshake in self._random.sample((True, False), 2):
            for _ in range(_MOST_DRY_RUNS):
                site = self._random.choice(choice.sites)
                maker = self._maker_for(self.campaign.station.owners[site].id)
                if maker.generator.faults[site][choice.kind].needs is Side.INTERLOCKING:
                    return None
                block = maker.draw(choice, site, opens_run=opens_run, at_handshake=at_handshake)
                if block.outcome == "tolerated" and block.layer in ("link", "telegram"):
                    tolerated = block
                elif block.outcome != "idle":
                    return block
        if tolerated is None and choice.parameters:
            return maker.wait_for_target(choice, site)
        return tolerated
