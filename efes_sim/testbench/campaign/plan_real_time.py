"""Plans the runs against an interlocking that keeps its own clock.

Theory of operation
-------------------

Runs in real time are slow, so they are built only from fault blocks (fault_blocks.py). Blocks are drawn until
the fault has an effect in the dry run. A kind that has no effect in any dry run is left out, unless the file
gives it parameters: it then waits for the program to send something that it can act on.

At the start, one block of each entry of `faults` sorts it into one of three groups: recoverable faults of
telegrams, other recoverable faults, and faults after which the interlocking needs an operator's reset. Within
a group the entries take turns. A run takes blocks from the first two groups alternately, until its duration
is used up. It then demands recovery, and ends with one block of the third group. If the operator can reset
the program, recovery is demanded once more. A block that works only on the first handshake must open a run.

If the file gives any rate, a run has only one recoverable block, and the steps of plan.py follow it.

All runs draw from one random stream, and the turns carry over from run to run. So a run depends on those
before it, and the runs are planned in order.
"""

from functools import cache, partial
from itertools import cycle
from random import Random

from efes_sim.base.sides import Side
from efes_sim.station.operator import RESET
from efes_sim.testbench.campaign.fault_blocks import FaultBlock, FaultBlockMaker
from efes_sim.testbench.campaign.file import Campaign, FaultChoice
from efes_sim.testbench.campaign.plan import RECOVER_ALL, SEED_LIMIT, Plan, Planner, plan_for
from efes_sim.testbench.scenario.step_data import StepData

# For each block that is wanted: so many at a handshake, and so many on an established connection.
_MOST_DRY_RUNS = 40


def _steps_of(block: FaultBlock) -> list[StepData]:
    needs_recovery = not (block.comes_back or block.needs_reset)
    return [*block.steps, {"recover" if needs_recovery else "lift": {"element": block.element}}]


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
    """Builds each run from fault blocks, as described above. It cannot be pickled."""

    def __init__(self, campaign: Campaign, seed: int) -> None:
        super().__init__(campaign, seed, (Side.ELEMENT,))
        self.left_out: list[str] = []
        """The kinds of fault that no run will start."""
        self._random = random = Random(f"{seed}/live")
        self._maker_for = cache(partial(FaultBlockMaker, campaign, side=Side.ELEMENT))
        self._plans: list[Plan] = []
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
        while len(self._plans) <= number:
            self._plans.append(self._next_plan(len(self._plans)))
        return self._plans[number]

    def _next_plan(self, number: int) -> Plan:
        campaign = self.campaign
        has_rates = any(choice.rate for choice in campaign.faults)
        blocks = self._pick_blocks(0 if has_rates else campaign.duration, number)
        recoverable = [step for block in blocks if not block.needs_reset for step in _steps_of(block)]
        ending = [step for block in blocks if block.needs_reset for step in _steps_of(block)]
        rest = [RECOVER_ALL] if recoverable else []
        if has_rates or not blocks:  # A rate keeps its meaning, so such faults come at random times too.
            rest = plan_for(campaign, self.seed, number, self.sides).steps
        # Without a reset, no recovery can be demanded after the ending, so it is demanded before. But a block
        # that was drawn to open the run must stay first.
        steps = [*recoverable, *rest, *ending] if recoverable else [*ending, *rest]
        if ending and steps[-1] != RECOVER_ALL and RESET in campaign.station.commands:
            steps.append(RECOVER_ALL)
        return Plan(campaign.station, self._random.randrange(SEED_LIMIT), steps)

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
                if not maker.generator.can_start(site, choice.kind):
                    return None
                block = maker.draw(choice, site, self._random, opens_run=opens_run, at_handshake=at_handshake)
                if block.outcome == "tolerated" and block.layer in ("link", "telegram"):
                    tolerated = block
                elif block.outcome != "idle":
                    return block
        if tolerated is None and choice.parameters:
            return maker.wait_for_target(choice, site, self._random)
        return tolerated
