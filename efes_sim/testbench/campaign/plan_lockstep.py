"""Plans the runs against a program in lockstep.

Theory of operation
-------------------

The random mix of plan.py was made for our own ends, whose connections share nothing and remember nothing. A
real program has counters, buffers and timers that outlive a connection, or that several connections share.
So only some runs are that mix. The others are series of fault blocks (fault_blocks.py) on a few elements,
while the rest of the station must stay undisturbed:

- one block;
- the same block again and again on one element;
- a block whose connection is lost while the program still deals with the fault;
- many handshakes without a fault, and then a block;
- blocks on several elements at once, or shortly after each other. Some of these have no fault, so that a
  sound handshake overlaps one that goes wrong.

A fault may strike several times in a row, and the operator may send a line in the middle of a block, such as
a reset that nothing calls for.

Mostly a recovery follows. Without one, the next series meets whatever the last has left, such as an
IMPERMISSIBLE end. Where the program cannot be reset, an element that needs a reset is left alone afterwards.

As in plan.py, a run follows from the seed and its number alone. If the file gives any rate, every run is the
random mix, so that the rate keeps its meaning.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from random import Random
from typing import Any

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.sides import Side
from efes_sim.station.operator import RESET
from efes_sim.testbench.campaign.fault_blocks import FaultBlock, FaultBlockMaker, wait_whole_ms
from efes_sim.testbench.campaign.file import Campaign, FaultChoice
from efes_sim.testbench.campaign.plan import RECOVER_ALL, SEED_LIMIT, Plan, Planner
from efes_sim.testbench.scenario.step_data import StepData

_CHANCE_OF_RANDOM_MIX = 0.25
# How many elements get the faults of a run.
_TARGETS = (1, 2, 2, 3, 4)
# What is done to telegrams asks most of a program, but only about a third of the kinds do that.
_CHANCE_OF_TELEGRAM_FAULT = 0.6
_CHANCE_OF_HANDSHAKE = 0.65
# For each block that is wanted.
_MOST_DRY_RUNS = 8
_STRIKES = (1, 1, 1, 2, 2, 3)
_CHANCE_OF_REQUEST = 0.2
_REPETITIONS = (2, 2, 3, 4, 6, 12)
_RECONNECTIONS = (1, 3, 6, 10, 20)
# The chance that a further element of a series has the fault of the first, and that it has none.
_CHANCE_OF_SAME_FAULT = 0.35
_CHANCE_OF_NO_FAULT = 0.35
# Between the blocks of several elements. The long ones let a handshake begin while another's timer runs.
_GAPS = (0, 0, 0, 5 * MILLISECOND, 10 * MILLISECOND, SECOND, 5 * SECOND)
_CHANCE_OF_RECOVERY = 0.75
_CHANCE_OF_TRAFFIC = 0.6
# About how much of the run's duration a recovery uses.
_RECOVERY_TIME = 2 * SECOND


class LockstepPlanner(Planner):
    """The usual planner for one simulated `side`, with the runs of fault blocks that are described above."""

    def __init__(self, campaign: Campaign, seed: int, side: Side) -> None:
        super().__init__(campaign, seed, (side,))
        self._side = side
        self._maker_for = cache(partial(FaultBlockMaker, campaign, side=side))

    def __reduce__(self) -> tuple[type["LockstepPlanner"], tuple[Any, ...]]:
        return type(self), (self.campaign, self.seed, self._side)

    def plan(self, number: int) -> Plan:
        campaign, random = self.campaign, Random(f"{self.seed}/{number}/blocks")
        has_rates = any(choice.rate for choice in campaign.faults)
        if campaign.mode == "random" and not has_rates and random.random() >= _CHANCE_OF_RANDOM_MIX:
            builder = _SeriesBuilder(campaign, self._side, self._maker_for, random)
            if steps := list(builder.steps()):
                return Plan(campaign.station, random.randrange(SEED_LIMIT), [*steps, RECOVER_ALL])
        return super().plan(number)


class _SeriesBuilder:
    """Draws the steps of one run of fault blocks."""

    def __init__(
        self, campaign: Campaign, side: Side, maker_for: Callable[[str], FaultBlockMaker], random: Random
    ) -> None:
        self._campaign = campaign
        self._side = side
        self._maker_for = maker_for
        self._random = random
        self._time_left = campaign.duration
        self._opens_run = True
        self._can_reset = side is Side.ELEMENT and RESET in campaign.station.commands
        names = [name for name in campaign.station.elements if self._faults_of(name)]
        self._targets = random.sample(names, min(len(names), random.choice(_TARGETS)))
        # The elements that may wait for a reset which nobody can give.
        self._lost: list[str] = []

    def steps(self) -> Iterator[StepData]:
        """Yield the run's steps, or none if no fault has an effect in a dry run."""
        on_one = (self._once, self._repeatedly, self._interrupted, self._after_reconnections)
        series = (*on_one, self._on_several, self._on_several)
        while self._time_left > 0 and (targets := [name for name in self._targets if name not in self._lost]):
            block = self._draw_block(self._random.choice(targets))
            if block is None:
                return
            yield from self._random.choice(series)(block)
            yield from self._traffic()

    def _once(self, block: FaultBlock) -> Iterator[StepData]:
        yield from self._together([block])

    def _repeatedly(self, block: FaultBlock) -> Iterator[StepData]:
        times = self._random.choice(_REPETITIONS)
        if not block.preparation:  # It needs the first handshake of the run.
            times = 1
        for done in range(times):
            if block.element in self._lost or (self._time_left <= 0 and done >= min(_REPETITIONS)):
                return
            yield from self._together([block], must_recover=not block.comes_back)

    def _interrupted(self, block: FaultBlock) -> Iterator[StepData]:
        reconnection = self._maker_for(block.element).draw_reconnection(self._random)
        provocation = [
            *block.provocation,
            *block.connecting,
            *reconnection.preparation,
            *reconnection.provocation,
        ]
        takes = block.takes + reconnection.takes
        yield from self._together([replace(block, provocation=provocation, takes=takes)])

    def _after_reconnections(self, block: FaultBlock) -> Iterator[StepData]:
        if block.preparation:
            reconnection = self._maker_for(block.element).draw_reconnection(self._random)
            for _ in range(self._random.choice(_RECONNECTIONS)):
                if self._time_left > 0:
                    yield from reconnection.steps
                    self._time_left -= reconnection.takes
        yield from self._together([block])

    def _on_several(self, first: FaultBlock) -> Iterator[StepData]:
        blocks = [first]
        for name in self._targets:
            if first.preparation and name != first.element and name not in self._lost:
                blocks.append(self._draw_companion(name, first))
        yield from self._together(blocks)

    def _draw_companion(self, name: str, first: FaultBlock) -> FaultBlock:
        self._opens_run = False
        chance, block = self._random.random(), None
        if chance < _CHANCE_OF_SAME_FAULT:
            block = self._draw_block(name, first.provocation[0]["fault"]["kind"])
        elif chance >= _CHANCE_OF_SAME_FAULT + _CHANCE_OF_NO_FAULT:
            block = self._draw_block(name)
        return block or self._maker_for(name).draw_reconnection(self._random)

    def _together(self, blocks: Sequence[FaultBlock], *, must_recover: bool = False) -> Iterator[StepData]:
        """Yield blocks of different elements so that they overlap, and then end their faults."""
        self._opens_run = False
        gap = self._random.choice(_GAPS)
        for block in blocks:
            yield from block.preparation
        for index, block in enumerate(blocks):
            if index and gap:
                yield wait_whole_ms(gap)
            yield from block.provocation
        for block in blocks:
            yield from block.connecting
            requests = self._maker_for(block.element).generator.requests
            if requests and self._random.random() < _CHANCE_OF_REQUEST:
                yield wait_whole_ms(self._random.choice(_GAPS))
                yield self._random.choice(requests)
        yield wait_whole_ms(max(block.quiet_time for block in blocks))
        self._time_left -= max(block.takes for block in blocks) + gap * (len(blocks) - 1)
        for block in blocks:
            yield self._ending(block, must_recover)

    def _ending(self, block: FaultBlock, must_recover: bool) -> StepData:
        if block.needs_reset and not self._can_reset:
            self._lost.append(block.element)
        elif must_recover or (not block.comes_back and self._random.random() < _CHANCE_OF_RECOVERY):
            self._time_left -= _RECOVERY_TIME
            return {"recover": {"element": block.element}}
        return {"lift": {"element": block.element}}

    def _traffic(self) -> Iterator[StepData]:
        """Yield some steps that are no faults, on any elements of the station."""
        while self._random.random() < _CHANCE_OF_TRAFFIC:
            name = self._random.choice(list(self._campaign.station.elements))
            if sorts := self._campaign.step_generator(name, (self._side,)).traffic(self._random):
                yield self._random.choices(sorts, [sort.rate for sort in sorts])[0].draw()

    def _faults_of(self, name: str) -> list[tuple[FaultChoice, str]]:
        """Return the entries of `faults` that can be started on an element, each with a site."""
        generator = self._campaign.step_generator(name, (self._side,))
        return [
            (choice, site)
            for choice in self._campaign.faults
            for site in generator.faults
            if site in choice.sites and generator.can_start(site, choice.kind)
        ]

    def _draw_block(self, name: str, kind: str | None = None) -> FaultBlock | None:
        """Return a block whose fault had an effect in a dry run, if one is found in a few tries."""
        random, maker = self._random, self._maker_for(name)
        faults = [(choice, site) for choice, site in self._faults_of(name) if kind in (None, choice.kind)]
        of_telegrams = [
            (choice, site)
            for choice, site in faults
            if maker.generator.faults[site][choice.kind].layer == "telegram"
        ]
        if not faults:
            return None
        for _ in range(_MOST_DRY_RUNS):
            prefers_telegrams = of_telegrams and random.random() < _CHANCE_OF_TELEGRAM_FAULT
            choice, site = random.choice(of_telegrams if prefers_telegrams else faults)
            at_handshake = random.random() < _CHANCE_OF_HANDSHAKE
            strikes = random.choice(_STRIKES)
            block = maker.draw(
                choice, site, random, opens_run=self._opens_run, at_handshake=at_handshake, strikes=strikes
            )
            if block.outcome != "idle":
                return block
        return None
