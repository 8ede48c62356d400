"""Plans the runs against an outside interlocking in real time, from blocks that each hold one fault."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import count, cycle
from random import Random

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import format_duration, parse_duration
from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.checks.element_state import ESTABLISHED, PDI_VARIABLES
from efes_sim.checks.monitor.adapter import profile_of
from efes_sim.checks.recovery import time_to_connect
from efes_sim.station.ends import node_class
from efes_sim.station.faults.kind import Layer
from efes_sim.testbench.campaign.fault_outcomes import OF_BOOTING, STEADY, FaultClassifier
from efes_sim.testbench.campaign.file import Campaign, FaultChoice
from efes_sim.testbench.campaign.plan import RECOVER_ALL, Plan, plan_for, station_for
from efes_sim.testbench.campaign.random_steps import StepData, StepGenerator
from efes_sim.testbench.campaign.result import FaultEffect
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import Scenario

# An outside program is a little slower than ours.
_MARGIN = 500 * MILLISECOND
# How often an opening uses the handshake that a run has anyway.
_FIRST_HANDSHAKE = 0.5
# Others follow an interruption. Most are silent: a farewell that is still under way when the SCP connection
# ends may have barred the interlocking, and then it need not come back.
_INTERRUPTIONS, _BY_RESET = ("reset", "unplug", "plug_in"), 0.3
# How often a fault waits for one telegram of the handshake, and so for one state of the PDI.
_AIMED = 0.6


@dataclass(frozen=True)
class FaultBlock:
    element: str
    layer: Layer
    steps: list[StepData]
    takes: int
    # What became of the fault in the rehearsal.
    outcome: FaultEffect
    # It leaves the interlocking IMPERMISSIBLE, and nobody will reset that.
    bars: bool = False


@dataclass(frozen=True)
class _Rehearsal:
    records: list[Record]
    outcome: FaultEffect
    states: dict[str, str]


def _wait(duration: int) -> StepData:
    return {"wait": format_duration(duration // MILLISECOND * MILLISECOND)}


class FaultBlockMaker:
    """Makes them for one element. An episode that `opens` its run may aim at the first handshake."""

    def __init__(self, campaign: Campaign, name: str, random: Random) -> None:
        self._campaign = campaign
        self._random = random
        self._spec = spec = campaign.station.elements[name]
        self.repertoire = StepGenerator(spec, [Side.ELEMENT])
        self._ours = node_class(spec, Side.ELEMENT).names()
        self._theirs = node_class(spec, Side.INTERLOCKING).names()
        # For so long after a telegram, the monitor excuses a silence, and an end that may be IMPERMISSIBLE.
        self._grace = profile_of(spec, Side.INTERLOCKING).reaction_time + _MARGIN
        self._until_established = self._reach(self._ours.pdi, ESTABLISHED)
        undisturbed = self._rehearse([_wait(time_to_connect(spec))]).records
        self._handshake = [*dict.fromkeys(each.data["name"] for each in undisturbed if each.kind == "sent")]

    def draw(self, choice: FaultChoice, site: str, *, opens: bool, at_handshake: bool) -> FaultBlock:
        lead_in, provocation = self._moment(opens, at_handshake, choice.kind in OF_BOOTING)
        fault = self._fault(choice, site, at_handshake)
        if "element" in fault["fault"]:  # In the same instant, the traffic would pass for news of the fault.
            provocation = [_wait(_MARGIN), *provocation]
        # How long a program takes to connect again is its own affair, so the time counts from then.
        steps = [*lead_in, fault, *provocation, _wait(0), self._reach(self._ours.scp, "connected")]
        lasts = parse_duration(fault["fault"].get("for", "0s"))
        rehearsal = self._rehearse([*steps, _wait(lasts + time_to_connect(self._spec))])
        starts = [each.time for each in rehearsal.records if each.kind == "step"]
        calm_at = max((each.time for each in rehearsal.records if each.kind in ("sent", "fault")), default=0)
        hold = max(0, calm_at - starts[-1]) + self._grace
        takes = starts[-1] - (0 if opens else starts[1]) + hold
        bars = rehearsal.states[self._theirs.pdi].startswith("IMPERMISSIBLE")
        needs_help = not bars and set(rehearsal.states.values()) != {ESTABLISHED}
        end = {"recover" if needs_help else "lift": {"element": self._spec.id}}
        layer = self.repertoire.faults[site][choice.kind].layer
        return FaultBlock(self._spec.id, layer, [*steps, _wait(hold), end], takes, rehearsal.outcome, bars)

    def lurking(self, choice: FaultChoice, site: str) -> FaultBlock:
        """For a fault that only the outside program can give a target, such as one of its commands."""
        fault = self._fault(choice, site, at_handshake=False)
        steps = [self._until_established, fault, _wait(self._campaign.duration)]
        layer = self.repertoire.faults[site][choice.kind].layer
        return FaultBlock(self._spec.id, layer, steps, self._campaign.duration, "idle")

    def _moment(self, opens: bool, at_handshake: bool, boots: bool) -> tuple[list[StepData], list[StepData]]:
        """The steps before the fault, and those after it."""
        random, name = self._random, self._spec.id
        lead_in = [self._until_established, _wait(self._grace if opens else _MARGIN)]
        reset, unplug, plug_in = ({"do": {"element": name, "action": each}} for each in _INTERRUPTIONS)
        if boots:
            return lead_in, [reset]
        if not at_handshake:
            return lead_in, random.choice([[], *([move()] for move, _ in self.repertoire.traffic(random))])
        if not self._spec.is_field_element:
            return [] if opens else lead_in, []
        if opens and random.random() < _FIRST_HANDSHAKE:
            return [], []
        if random.random() < _BY_RESET:
            return lead_in, [reset]
        return [*lead_in, unplug, self._reach(self._ours.scp, "disconnected")], [plug_in]

    def _fault(self, choice: FaultChoice, site: str, at_handshake: bool) -> StepData:
        kind, random = self.repertoire.faults[site][choice.kind], self._random
        fault = self.repertoire.fault(site, choice.kind, {}, random, once=True)["fault"]
        is_aimed_by_file = not choice.parameters.keys().isdisjoint(("telegram", "direction"))
        can_aim = at_handshake and not is_aimed_by_file and kind.name not in STEADY
        is_aimed = can_aim and self._handshake and random.random() < _AIMED
        aim = random.choice(self._handshake) if is_aimed else None
        if "link" in fault and (aim or is_aimed_by_file):
            fault.pop("direction", None)
        elif kind.layer == "telegram":
            fault["direction"] = "from_element"  # The other way, it would test our own element.
        if kind.layer == "telegram" or (kind.layer == "link" and aim) or kind.is_momentary:
            fault.pop("for", None)
        else:  # One time that the SCP sits out, and one that it must notice.
            fault["for"] = format_duration(random.choice((SECOND, self._grace)))
            fault.pop("count", None)
        return {"fault": fault | ({"telegram": aim, "count": 1} if aim else {}) | dict(choice.parameters)}

    def _reach(self, variable: str, value: str) -> StepData:
        within = getattr(self._spec.settings, "boot_time", 0) + 2 * self._grace
        return {"reach": {"element": self._spec.id, variable: value, "within": format_duration(within)}}

    def _rehearse(self, steps: list[StepData]) -> _Rehearsal:
        name = self._spec.id
        alone = replace(self._campaign.station, elements={name: self._spec})
        run = ScenarioRun(
            Scenario("rehearsal", "rehearsal", alone, tuple(map(self._campaign.read_step, steps)), {})
        )
        simulation, tally = run.simulation, FaultClassifier(alone)
        records: list[Record] = []
        simulation.trace.listen(records.append)
        simulation.trace.listen(tally.see)
        faults = tally.result(0, run.play()).faults
        states = {label: simulation.values(name)[label] for label in PDI_VARIABLES}
        return _Rehearsal(records, faults[0].outcome if faults else "idle", states)


_MOST_REHEARSALS = 40


class _Deck:
    """Each comes once before any comes again."""

    def __init__(self, random: Random) -> None:
        self.choices: list[FaultChoice] = []
        self._random = random
        self._left: list[FaultChoice] = []

    def draw(self) -> FaultChoice:
        self._left = self._left or self._random.sample(self.choices, len(self.choices))
        return self._left.pop()

    def put_back(self, choice: FaultChoice) -> None:
        self._left.append(choice)


class RealTimePlanner:
    def __init__(self, campaign: Campaign, seed: int) -> None:
        self._campaign, self._seed = campaign, seed
        self._random = random = Random(f"{seed}/live")
        self._episodes = cache(partial(FaultBlockMaker, campaign, random=random))
        # The kinds that no run will start.
        self.left_out: list[str] = []
        telegrams, others, self._barring = (_Deck(random) for _ in range(3))
        for choice in campaign.faults:
            if (episode := self._episode(choice, opens=True)) is None:
                self.left_out.append(choice.kind)
            else:
                mild = telegrams if episode.layer == "telegram" else others
                (self._barring if episode.bars else mild).choices.append(choice)
        # What is done to telegrams asks most of an interlocking, so each run opens with that.
        self._mild = [deck for deck in (telegrams, others) if deck.choices]

    def scenarios(self) -> Iterator[Scenario]:
        for number in count():
            yield self._plan(number).scenario(self._campaign, f"{self._campaign.name}, run {number}")

    def _plan(self, number: int) -> Plan:
        is_rated = any(choice.rate for choice in self._campaign.faults)
        episodes = self._deal(0 if is_rated else self._campaign.duration, number)
        cast = [each.element for each in episodes]
        mild = [step for each in episodes if not each.bars for step in each.steps]
        ending = [step for each in episodes if each.bars for step in each.steps]
        rest = [RECOVER_ALL] if mild else []
        if is_rated or not episodes:  # A rate keeps its meaning, so such faults come at random times too.
            timeline = plan_for(self._campaign, self._seed, number, [Side.ELEMENT])
            cast, rest = [*cast, *timeline.station.elements], timeline.steps
        # No recovery can be demanded after an episode that bars, so it is demanded before.
        steps = [*mild, *rest, *ending] if mild else [*ending, *rest]
        return Plan(station_for(self._campaign, cast), self._random.randrange(1_000_000), steps)

    def _deal(self, left: int, number: int) -> list[FaultBlock]:
        """Mild ones for as long as there is time, and then one that bars the interlocking."""
        episodes: list[FaultBlock] = []
        ending = None
        if self._barring.choices:
            last = self._barring.draw()
            ending = self._episode(last, opens=False) if self._mild else None
            # One that needs the first handshake takes the whole run, so it may have only every other.
            if ending is None and self._mild and number % 2 == 0:
                self._barring.put_back(last)
            elif ending is None and (alone := self._episode(last, opens=True)):
                return [alone]
        for deck in cycle(self._mild):
            if episodes and left <= 0:
                break
            choice = deck.draw()
            episode = self._episode(choice, opens=not episodes)
            if episode is None:  # It needs the first handshake of a run.
                deck.put_back(choice)
                break
            episodes.append(episode)
            left -= episode.takes
            if episode.bars:
                if ending:
                    self._barring.put_back(last)
                return episodes
        return [*episodes, ending] if ending else episodes

    def _episode(self, choice: FaultChoice, *, opens: bool) -> FaultBlock | None:
        """One that strikes. A fault of frames or telegrams should also matter, if it can."""
        best = None
        for at_handshake in self._random.sample((True, False), 2):
            for _ in range(_MOST_REHEARSALS):
                site = self._random.choice(choice.sites)
                episodes = self._episodes(self._campaign.station.owners[site].id)
                if episodes.repertoire.faults[site][choice.kind].needs is Side.INTERLOCKING:
                    return None
                episode = episodes.draw(choice, site, opens=opens, at_handshake=at_handshake)
                if episode.outcome == "tolerated" and episode.layer in ("link", "telegram"):
                    best = episode
                elif episode.outcome != "idle":
                    return episode
        return best or (episodes.lurking(choice, site) if choice.parameters else None)
