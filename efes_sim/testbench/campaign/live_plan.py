"""The runs against an outside interlocking. They are few, so the kinds of fault take turns."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import count, cycle
from random import Random

from efes_sim.base.sides import Side
from efes_sim.testbench.campaign.file import Campaign, FaultChoice
from efes_sim.testbench.campaign.plan import RECOVER_ALL, Plan, plan_for, station_for
from efes_sim.testbench.campaign.plan_real_time import Episode, Episodes
from efes_sim.testbench.scenario import Scenario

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


class LivePlanner:
    def __init__(self, campaign: Campaign, seed: int) -> None:
        self._campaign, self._seed = campaign, seed
        self._random = random = Random(f"{seed}/live")
        self._episodes = cache(partial(Episodes, campaign, random=random))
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

    def _deal(self, left: int, number: int) -> list[Episode]:
        """Mild ones for as long as there is time, and then one that bars the interlocking."""
        episodes: list[Episode] = []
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

    def _episode(self, choice: FaultChoice, *, opens: bool) -> Episode | None:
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
