"""Turns the recorded steps of a live run into a scenario file, and checks that file in virtual time."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import InputError, format_duration, from_data
from efes_sim.base.trace import Record
from efes_sim.control.web.recorder import MAX_STEPS, Reaction, RecordedStep, is_established, reaction_in
from efes_sim.station.config import Station
from efes_sim.testbench.run import ScenarioRun
from efes_sim.testbench.scenario import Player, load_scenarios, read_steps
from efes_sim.testbench.scenario.railway_steps import DISPATCH
from efes_sim.testbench.scenario.reader import FORMAT
from efes_sim.testbench.scenario.step import PlacedStep
from efes_sim.testbench.scenario.step_data import StepData, action_in, train_in, wait_step
from efes_sim.testbench.scenario.writer import scenario_yaml
from efes_sim.testbench.testbed import Testbed
from efes_sim.version import VERSION

_TIME_TO_START = 150 * SECOND
# How much longer a reaction may take than it did live: the retries of a link fall differently.
_GRACE = 5 * SECOND
_LONGEST_SILENCE = 30 * SECOND
_TICK = 10 * MILLISECOND


class VirtualCheck:
    """Plays recorded steps in virtual time, and writes an `expect` for each reaction that comes again."""

    def __init__(self, station: Station, seed: int) -> None:
        self._testbed = Testbed(station, seed=seed)
        self._clock = self._testbed.virtual_clock
        self._simulation = self._testbed.simulation
        self._agenda = self._simulation.agenda
        self._player = Player(self._simulation)
        self._seen: list[Reaction] = []
        self._steps: list[StepData] = []
        # When the steps written so far will be over.
        self._written_until = 0
        self._simulation.trace.listen(self._on_record)

    def steps_for(self, recording: Sequence[RecordedStep]) -> list[StepData]:
        self._start()
        for recorded, following in zip_longest(recording, recording[1:]):
            self._do(recorded)
            self._follow(recorded, _pause_after(recorded, following))
        return self._steps

    def _on_record(self, record: Record) -> None:
        if pattern := reaction_in(record, self._simulation):
            self._seen.append(Reaction(record.time, record.element or "", pattern))
        elif record.kind == "violation" and record.data.get("severity") == "error":
            self._seen.append(Reaction(record.time, "", {"violation": record.data["code"]}))

    def _start(self) -> None:
        self._testbed.start()
        names = self._simulation.connections
        self._wait_for(lambda: all(is_established(self._simulation, name) for name in names), _TIME_TO_START)
        for reaction in self._seen:
            if reaction.pattern.get("primary") == "ESTABLISHED":
                self._expect(reaction)

    def _do(self, recorded: RecordedStep) -> None:
        element, step = recorded.elements[0], recorded.step
        if recorded.was_established:
            self._wait_for(lambda: is_established(self._simulation, element), _GRACE)
        ends = self._simulation.connections[element].ends.values()
        if "send" in step and not all(end.scp.connected for end in ends):
            step = {"send": step["send"] | {"if_connected": True}}
        if self._agenda.now > self._written_until:
            self._steps.append(wait_step(self._agenda.now - self._written_until))
        self._written_until, self._seen = self._agenda.now, []
        self._player.play(self._write(step), lambda failure: None)

    def _follow(self, recorded: RecordedStep, pause: int) -> None:
        known = {"", *self._simulation.connections}
        due = _counted([reaction for reaction in recorded.reactions if reaction.element in known])
        self._clock.run_to(self._agenda.now + pause)
        self._wait_for(lambda: not due - _counted(self._seen), _GRACE)
        for reaction in self._seen:
            if due[text := _text(reaction.pattern)] > 0:
                due[text] -= 1
                self._expect(reaction)
            elif "violation" in reaction.pattern:  # Unless it is expected, it fails the scenario.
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
            node = from_data(json.loads(_text([step])), "steps")
            placed = read_steps(node, self._simulation.station)
            node.finish()
        except InputError:
            self._steps.append({"note": f"Left out, since no step can say it: {_text(step)}"})
            return ()
        self._steps.append(step)
        return placed

    def _wait_for(self, condition: Callable[[], bool], limit: int) -> None:
        deadline = self._agenda.now + limit
        while self._agenda.now < deadline and not condition():
            self._clock.run_to(self._agenda.now + _TICK)


def _pause_after(recorded: RecordedStep, following: RecordedStep | None) -> int:
    """Return the time until the next step: as it was live, but without a long silence at its end."""
    busy = recorded.reactions[-1].time - recorded.time if recorded.reactions else 0
    pause = busy if following is None else min(following.time - recorded.time, busy + _LONGEST_SILENCE)
    return _rounded_up(pause, _TICK)


def _rounded_up(time: int, unit: int) -> int:
    return -(-time // unit) * unit


def _counted(reactions: Sequence[Reaction]) -> Counter[str]:
    return Counter(_text(reaction.pattern) for reaction in reactions)


def _text(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False)


MAX_ELEMENTS = 25
_REMARKS = (
    f"Recorded live by efes-sim {VERSION}, and checked in virtual time. Run it with: efes-sim run FILE",
    "The station holds only the elements that were acted on. The built-in interlocking sends the commands.",
)


def scenario_file(station: Station, seed: int, recording: Sequence[RecordedStep]) -> str:
    """Return the text of a scenario that passes. It touches no running station, so a thread may call it."""
    names = _latest_elements(recording)
    kept = [recorded for recorded in recording if names.issuperset(recorded.elements)]
    caveats = _caveats(recording, kept)
    kept = _without_unknown_trains(kept)
    station = station.with_only(spec for name, spec in station.elements.items() if name in names)
    steps = [*caveats, *VirtualCheck(station, seed).steps_for(kept)]
    while (failed := _failing_step(text := _written(station, seed, steps), steps)) is not None:
        steps = [*steps[:failed], {"note": "The recording ends early: its next step failed in virtual time."}]
    return text


def _latest_elements(recording: Sequence[RecordedStep]) -> set[str]:
    names: set[str] = set()
    for recorded in reversed(recording):
        if len(names) < MAX_ELEMENTS:
            names.update(recorded.elements)
    return names


def _without_unknown_trains(recording: Sequence[RecordedStep]) -> list[RecordedStep]:
    """Leave out the orders to trains whose dispatch has not been kept."""
    kept, dispatched = [], set()
    for recorded in recording:
        train = train_in(recorded.step)
        if action_in(recorded.step) == DISPATCH:
            dispatched.add(train)
        if train is None or train in dispatched:
            kept.append(recorded)
    return kept


def _caveats(recording: Sequence[RecordedStep], kept: Sequence[RecordedStep]) -> list[StepData]:
    notes = []
    if len(kept) < len(recording):
        notes.append(f"Only the {MAX_ELEMENTS} elements that were acted on last are here.")
    if kept[0].is_setup:
        notes.append(f"Of the steps before the last {MAX_STEPS}, only the last of each sort is here.")
    return [{"note": note} for note in notes]


def _failing_step(text: str, steps: Sequence[StepData]) -> int | None:
    """Run the text from a file, as `efes-sim run` will, and return the index of the step that fails."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "recorded.yaml")
        path.write_text(text, "utf-8")
        (scenario,) = load_scenarios(path)
    failure = ScenarioRun(scenario).play().failure
    if failure is None:
        return None
    places = [step.place for step in scenario.steps]
    if failure.place in places:
        return places.index(failure.place)
    # A judge has failed the run, and names no step. So the steps go one by one, from the end.
    return max(index for index, step in enumerate(steps) if "note" not in step)


def _written(station: Station, seed: int, steps: list[StepData]) -> str:
    parts = {"format": FORMAT, "name": "Recorded live", "seed": seed, "steps": steps}
    return scenario_yaml(parts | {"station": station.to_data()}, *_REMARKS)
