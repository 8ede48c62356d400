"""Turns a session with an outside interlocking into steps that test that program again.

The steps are the user's, at the same distances in time. Between them stand the reactions that were seen,
each with time to spare. The pause after a step counts from its last reaction, so a slower program only
shifts what follows. Nothing here is tried in virtual time, since only the program could play its part.

If the program broke a rule, any reaction may belong to the defect, and a mended program would not show it.
The reactions are then only waited for, by `reach`, and the judges alone decide.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest

from efes_protocol.units import MILLISECOND, SECOND
from efes_sim.base.files import format_duration
from efes_sim.control.web.recorder import RecordedStep, Recording
from efes_sim.station.config import Station
from efes_sim.station.ends.pdi_end import ESTABLISHED, SECONDARY_NAMES
from efes_sim.testbench.scenario.step_data import StepData, wait_step

LONGEST_SILENCE = 30 * SECOND
TIME_TO_CONNECT = "3min"
TIME_TO_SPARE = 5 * SECOND
# The interlocking learns of a change a little later than the element shows it.
_SHORTEST_PAUSE = 100 * MILLISECOND
_PAUSE_AFTER_CONNECTING = SECOND
_TICK = 10 * MILLISECOND


def dut_steps(station: Station, recording: Recording) -> list[StepData]:
    recorded = [recording.opening, *recording.steps]
    steps: list[StepData] = [{"note": f"Seen live: {text}"} for text in recording.defects.values()]
    steps += _connections(station, recording.connected)
    is_certain = not recording.defects and not any(each.is_setup for each in recorded)
    # A timer of the interlocking, such as that of approach locking, runs out with nothing to see.
    longest_silence = LONGEST_SILENCE + (station.release_time if station.railway else 0)
    for each, following in zip_longest(recorded, recorded[1:]):
        if each.step:
            steps.append(each.step)
            is_certain &= not _is_random(each.step)
        written_until = each.time
        for reaction in each.reactions:
            # A train that starts says no more than the aspect before it, and may not have had to stop.
            if reaction.pattern.get("state") != "running" or reaction.element:
                within = allowance(reaction.time - written_until, TIME_TO_SPARE)
                steps.append({"expect" if is_certain else "reach": reaction.pattern | {"within": within}})
                written_until = reaction.time
        if following is None:
            end = each.busy_until + (TIME_TO_SPARE if recording.defects else SECOND)
        else:
            end = min(following.time, each.busy_until + (SECOND if each.is_setup else longest_silence))
        if pause := _pause(each, end - written_until):
            steps.append(wait_step(pause))
    return steps


def allowance(time: int, spare: int) -> str:
    """Return how long something may take that took this long once: half as long again, and some to spare."""
    return format_duration(rounded_up(time * 3 // 2 + spare, SECOND))


def rounded_up(time: int, unit: int) -> int:
    return -(-time // unit) * unit


def _connections(station: Station, connected: Mapping[str, str]) -> Iterator[StepData]:
    for variable in dict.fromkeys(connected.values()):
        names: Sequence[str] | str = [name for name in station.elements if connected.get(name) == variable]
        if (
            len(names) == len(station.elements)
            and variable == SECONDARY_NAMES.pdi
            and "all" not in station.owners
        ):
            names = "all"
        yield {"expect": {"element": names, variable: ESTABLISHED, "within": TIME_TO_CONNECT}}


def _is_random(step: StepData) -> bool:
    return bool(step.get("fault", {}).get("probability", 1) != 1)


def _pause(recorded: RecordedStep, live: int) -> int:
    shortest = _SHORTEST_PAUSE if any(each.time > recorded.time for each in recorded.reactions) else 0
    return rounded_up(max(live, shortest if recorded.step else _PAUSE_AFTER_CONNECTING), _TICK)
