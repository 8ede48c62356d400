"""Does the deeds of a live run again in virtual time, and writes down the reactions that both runs share."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import InputError, format_duration, from_data
from efes_sim.base.trace import Record
from efes_sim.control.web.recorder import Deed, Reaction, is_established, reaction_in
from efes_sim.runtime.virtual import join_in_memory
from efes_sim.station.config import Station
from efes_sim.station.simulation import Simulation
from efes_sim.testbench.scenario import Player, read_steps
from efes_sim.testbench.scenario.step import PlacedStep

StepData = dict[str, Any]

_TIME_TO_START = 150 * SECOND
# How much longer a reaction may take than it did live: the retries of a link fall differently.
_GRACE = 5 * SECOND
_LONGEST_SILENCE = 30 * SECOND
_TICK = 10 * MILLISECOND


class Rehearsal:
    def __init__(self, station: Station, seed: int) -> None:
        self._simulation = Simulation(station, seed=seed)
        self._agenda = self._simulation.agenda
        self._player = Player(self._simulation)
        self._seen: list[Reaction] = []
        self._steps: list[StepData] = []
        # When the steps written so far will be over.
        self._written_until = 0
        self._simulation.trace.listen(self._take)
        join_in_memory(self._simulation)

    def steps_for(self, deeds: Sequence[Deed]) -> list[StepData]:
        self._start()
        for deed, following in zip(deeds, (*deeds[1:], None), strict=True):
            self._do(deed)
            self._follow(deed, _pause_after(deed, following))
        return self._steps

    def _take(self, record: Record) -> None:
        if pattern := reaction_in(record, self._simulation):
            self._seen.append(Reaction(record.time, record.element or "", pattern))

    def _start(self) -> None:
        self._simulation.start()
        names = self._simulation.connections
        self._run_until(lambda: all(is_established(self._simulation, name) for name in names), _TIME_TO_START)
        for reaction in self._seen:
            if reaction.pattern.get("primary") == "ESTABLISHED":
                self._expect(reaction)

    def _do(self, deed: Deed) -> None:
        element, step = deed.elements[0], deed.step
        if deed.was_established:
            self._run_until(lambda: is_established(self._simulation, element), _GRACE)
        ends = self._simulation.connections[element].ends.values()
        if "send" in step and not all(end.scp.connected for end in ends):
            step = {"send": step["send"] | {"if_connected": True}}
        if self._agenda.now > self._written_until:
            self._steps.append({"wait": format_duration(self._agenda.now - self._written_until)})
        self._written_until, self._seen = self._agenda.now, []
        self._player.play(self._write(step), lambda failure: None)

    def _follow(self, deed: Deed, pause: int) -> None:
        live = [each for each in deed.reactions if each.element in self._simulation.connections]
        due = _tally(live)
        self._agenda.run_until(self._agenda.now + pause)
        self._run_until(lambda: not due - _tally(self._seen), _GRACE)
        for reaction in self._seen:
            if due[text := _text(reaction.pattern)] > 0:
                due[text] -= 1
                self._expect(reaction)
        self._steps += [{"note": f"Seen live, but not in virtual time: {text}"} for text in +due]

    def _expect(self, reaction: Reaction) -> None:
        # Half as long again, and a second, so that the scenario can be run live too.
        within = _rounded_up((reaction.time - self._written_until) * 3 // 2 + SECOND, SECOND)
        step = {"expect": reaction.pattern | {"within": format_duration(within)}}
        if self._write(step):
            self._written_until = reaction.time

    def _write(self, step: StepData) -> tuple[PlacedStep, ...]:
        try:
            section = from_data(json.loads(_text([step])), "steps")
            placed = read_steps(section, self._simulation.station)
            section.finish()
        except InputError:
            self._steps.append({"note": f"Left out, since no step can say it: {_text(step)}"})
            return ()
        self._steps.append(step)
        return placed

    def _run_until(self, condition: Callable[[], bool], limit: int) -> None:
        deadline = self._agenda.now + limit
        while self._agenda.now < deadline and not condition():
            self._agenda.run_until(self._agenda.now + _TICK)


def _pause_after(deed: Deed, following: Deed | None) -> int:
    """As it was live, but for a long silence at its end."""
    busy = deed.reactions[-1].time - deed.time if deed.reactions else 0
    pause = busy if following is None else min(following.time - deed.time, busy + _LONGEST_SILENCE)
    return _rounded_up(pause, _TICK)


def _rounded_up(time: int, unit: int) -> int:
    return -(-time // unit) * unit


def _tally(reactions: Sequence[Reaction]) -> Counter[str]:
    return Counter(_text(each.pattern) for each in reactions)


def _text(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False)
