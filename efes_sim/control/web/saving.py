"""Turns the recording of a live run into a scenario file.

Where the built-in interlocking can play the file, it is checked in virtual time. dut_steps.py writes the
steps of a file that only the user's program can play.
"""

import json
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import InputError, from_data
from efes_sim.base.shell import command_line
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace import Record
from efes_sim.control.web.changes import Reaction
from efes_sim.control.web.dut_steps import (
    LONGEST_SILENCE,
    TIME_TO_CONNECT,
    TIME_TO_SPARE,
    allowance,
    dut_steps,
    rounded_up,
)
from efes_sim.control.web.recorder import MAX_STEPS, RecordedStep, Recording, is_established, reaction_in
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
_TICK = 10 * MILLISECOND
_TIME_TO_SETTLE = 500 * MILLISECOND


class VirtualCheck:
    """Plays recorded steps in virtual time, and writes an `expect` for each reaction that comes again.

    With `is_for_dut_too`, each command of the outside interlocking becomes an `expect` with `or_send_after`.
    """

    def __init__(self, station: Station, seed: int, *, is_for_dut_too: bool = False) -> None:
        self._is_for_dut_too = is_for_dut_too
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
        previous_time = 0
        for recorded, following in zip_longest(recording, recording[1:]):
            self._do(recorded, recorded.time - previous_time)
            previous_time = recorded.time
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
        if self._is_for_dut_too:
            # Only the element's end can be seen with a program. The other is there a moment later.
            for name, connection in names.items():
                if is_established(self._simulation, name):
                    pattern = {"element": name, connection.ends[Side.ELEMENT].names().pdi: "ESTABLISHED"}
                    self._steps.append({"expect": pattern | {"within": TIME_TO_CONNECT}})
            self._written_until = self._agenda.now
            self._clock.run_to(self._agenda.now + _TIME_TO_SETTLE)
            return
        for reaction in self._seen:
            if reaction.pattern.get("primary") == "ESTABLISHED":
                self._expect(reaction)

    def _do(self, recorded: RecordedStep, live_pause: int) -> None:
        element, step = recorded.elements[0], recorded.step
        if recorded.was_established:
            self._wait_for(lambda: is_established(self._simulation, element), _GRACE)
        ends = self._simulation.connections[element].ends.values()
        if "send" in step and not all(end.scp.connected for end in ends):
            step = {"send": step["send"] | {"if_connected": True}}
        pause = self._agenda.now - self._written_until
        self._written_until, self._seen = self._agenda.now, []
        if recorded.is_by_program:
            # A `wait` before it would pass over a command that the program sends earlier than it did.
            timing = {
                "within": allowance(live_pause, 2 * TIME_TO_SPARE),
                "or_send_after": wait_step(pause)["wait"],
            }
            is_written = self._write({"expect": recorded.step["send"] | timing})
            placed = _read(step, self._simulation.station) if is_written else ()
        else:
            if pause:
                self._steps.append(wait_step(pause))
            placed = self._write(step)
        self._player.play(placed, lambda failure: None)

    def _follow(self, recorded: RecordedStep, pause: int) -> None:
        known = {"", *self._simulation.connections}
        due = _counted([reaction for reaction in recorded.reactions if reaction.element in known])
        self._clock.run_to(self._agenda.now + pause)
        self._wait_for(lambda: not due - _counted(self._seen), _GRACE)
        for reaction in _in_live_order(self._seen, recorded) if self._is_for_dut_too else self._seen:
            if due[text := _text(reaction.pattern)] > 0:
                due[text] -= 1
                self._expect(reaction)
            elif "violation" in reaction.pattern:  # Unless it is expected, it fails the scenario.
                self._expect(reaction)
        self._steps += [{"note": f"Seen live, but not in virtual time: {text}"} for text in +due]

    def _expect(self, reaction: Reaction) -> None:
        # With time to spare, so that the scenario can be run live too.
        spare = TIME_TO_SPARE if self._is_for_dut_too else SECOND
        step = {
            "expect": reaction.pattern
            | {"within": allowance(max(0, reaction.time - self._written_until), spare)}
        }
        if self._write(step):
            self._written_until = max(self._written_until, reaction.time)

    def _write(self, step: StepData) -> tuple[PlacedStep, ...]:
        placed = _read(step, self._simulation.station)
        self._steps.append(step if placed else _left_out(step))
        return placed

    def _wait_for(self, condition: Callable[[], bool], limit: int) -> None:
        deadline = self._agenda.now + limit
        while self._agenda.now < deadline and not condition():
            self._clock.run_to(self._agenda.now + _TICK)


def _in_live_order(seen: Sequence[Reaction], recorded: RecordedStep) -> list[Reaction]:
    """Return those that also came live, in the order that they had then.

    A telegram to a program is traced as it leaves, and so before changes that it follows in virtual time.
    This order suits both, since the values of those changes still hold when the telegram is delivered.
    """
    twins: defaultdict[str, deque[Reaction]] = defaultdict(deque)
    for reaction in seen:
        twins[_text(reaction.pattern)].append(reaction)
    return [left.popleft() for reaction in recorded.reactions if (left := twins[_text(reaction.pattern)])]


def _pause_after(recorded: RecordedStep, following: RecordedStep | None) -> int:
    """Return the time until the next step: as it was live, but without a long silence at its end."""
    busy = recorded.reactions[-1].time - recorded.time if recorded.reactions else 0
    pause = busy if following is None else min(following.time - recorded.time, busy + LONGEST_SILENCE)
    return rounded_up(pause, _TICK)


def _read(step: StepData, station: Station, sides: Collection[Side] = BOTH_SIDES) -> tuple[PlacedStep, ...]:
    """Return the step as a file would give it, or nothing if a file with it would be refused."""
    try:
        node = from_data(json.loads(_text([step])), "steps")
        placed = read_steps(node, station, sides)
        node.finish()
    except InputError:
        return ()
    return placed


def _left_out(step: StepData) -> StepData:
    return {"note": f"Left out, since no step can say it: {_text(step)}"}


def _counted(reactions: Sequence[Reaction]) -> Counter[str]:
    return Counter(_text(reaction.pattern) for reaction in reactions)


def _text(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False)


MAX_ELEMENTS = 25
_FILE_NAME = "recorded.yaml"
_DUT_COMMAND = ("run", _FILE_NAME, "--dut", "interlocking")
_REMARKS = (
    f"Recorded live by efes-sim {VERSION}, and checked in virtual time. Run it with: efes-sim run FILE",
    "The station holds only the elements that were acted on. The built-in interlocking sends the commands.",
)
_HOW_TO_START = "Then start your program and operate it as you did, or add --start CMD."
_ABOUT_LOCKSTEP = "For virtual time, add --lockstep, with a --start command that speaks lockstep."


def scenario_file(station: Station, seed: int, recording: Recording) -> str:
    """Return the text of the scenario. It touches no running station, so a thread may call it."""
    if recording.is_only_for_dut:
        return _file_for_dut(station, seed, recording)
    names = _latest_elements(recording.steps)
    kept = [recorded for recorded in recording.steps if names.issuperset(recorded.elements)]
    caveats = _caveats(recording.steps, kept)
    part = station.with_only(spec for name, spec in station.elements.items() if name in names)
    check = VirtualCheck(part, seed, is_for_dut_too=recording.has_outside_interlocking)
    steps = [*caveats, *check.steps_for(_without_unknown_trains(kept))]
    while (failed := _failing_step(_written(part, seed, steps), steps)) is not None:
        steps = [*steps[:failed], {"note": "The recording ends early: its next step failed in virtual time."}]
    if not recording.has_outside_interlocking:
        return _written(part, seed, steps, *_REMARKS)
    # The program knows the whole station. Without a layout, the other elements change nothing for these.
    return _written(
        station,
        seed,
        steps,
        f"Run it with: {command_line(*_DUT_COMMAND)}",
        _HOW_TO_START,
        _ABOUT_LOCKSTEP,
        f"Recorded live by efes-sim {VERSION}. Without --dut, the built-in interlocking sends the commands.",
    )


def _file_for_dut(station: Station, seed: int, recording: Recording) -> str:
    steps = [
        step if _read(step, station, (Side.ELEMENT,)) else _left_out(step)
        for step in dut_steps(station, replace(recording, steps=_without_unknown_trains(recording.steps)))
    ]
    severities = {severity for severity, _ in recording.defects}
    options = ["--fail-on", "warning"] if severities == {"warning"} else []
    if recording.command:
        options += ["--start", recording.command]
    remarks = [f"Run it with: {command_line(*_DUT_COMMAND, *options)}"]
    if not recording.command:
        remarks.append(_HOW_TO_START)
    remarks += [_ABOUT_LOCKSTEP, f"Recorded live by efes-sim {VERSION}."]
    if recording.defects:
        remarks.append('The program broke a rule. So "reach" only keeps the pace, and the judges decide.')
    return _written(station, seed, [*_caveats(recording.steps, recording.steps), *steps], *remarks)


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
    if kept and kept[0].is_setup:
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


def _written(station: Station, seed: int, steps: list[StepData], *remarks: str) -> str:
    parts = {"format": FORMAT, "name": "Recorded live", "seed": seed, "steps": steps}
    return scenario_yaml(parts | {"station": station.to_data()}, *remarks)
