"""Stands in for a lockstep program, by giving the answers that a trace holds."""

from collections.abc import Iterator
from pathlib import Path

from efes_sim.base.files import InputError
from efes_sim.base.trace.data import TurnData
from efes_sim.base.trace.file import Line
from efes_sim.base.trace.validation import is_valid
from efes_sim.checks.violation import Code, Violation
from efes_sim.runtime.lockstep.lines import Hello, ProgramError
from efes_sim.runtime.lockstep.link import TurnTaker


class AnyElement:
    """Holds every id. The program knew its whole station, of which a run may hold only a part."""

    def __contains__(self, name: object) -> bool:
        return True


class RecordedTurns(TurnTaker):
    """Answers each turn as the `turn` record of that time does, with the `output` records before it.

    A turn without a record had no effect, so this asks to be woken only for the next record.
    """

    def __init__(self, lines: Iterator[Line], path: Path) -> None:
        self._lines = lines
        self._path = path
        self._log: list[str] = []
        self._cycle = 0
        self._next_time: int | None = None
        self._next_turn: TurnData = {}
        self._next_log: list[str] = []
        self._read_ahead()

    def greet(self) -> Hello:
        return Hello("frames" if self._take().get("level") == "frames" else "telegrams")

    def answer(self, now: int, turn: str) -> list[str]:
        lines = self._take().get("lines", []) if self._next_time == now else []
        wake = "never" if self._next_time is None else max(self._next_time, now + 1)
        return [*lines, f"wake {wake}"]

    def take_log(self, *, is_last: bool = False) -> list[str]:
        log, self._log = self._log, []
        return log

    def cycle(self, measured: int) -> int:
        return self._cycle

    def _take(self) -> TurnData:
        turn, self._log = self._next_turn, self._next_log
        self._read_ahead()
        self._cycle = turn.get("cycle", self._cycle)
        if failure := turn.get("failure"):
            words = failure["expected"], failure["instead"]
            raise ProgramError(Violation(Code(failure["code"]), *words, cause=failure["cause"]))
        return turn

    def _read_ahead(self) -> None:
        self._next_time, self._next_turn, self._next_log = None, {}, []
        for number, record in self._lines:
            if record.kind == "output" and is_valid(record) and not record.data.get("built_in"):
                self._next_log.append(record.data["text"])
            elif record.kind == "turn":
                if not (is_valid(record) and _is_whole(record.data)):
                    raise InputError(f'{self._path}:{number}: this line is damaged: it is no valid "turn"')
                self._next_time, self._next_turn = record.time, record.data
                return


def _is_whole(turn: TurnData) -> bool:
    if not all(isinstance(line, str) for line in turn.get("lines", ())):
        return False
    failure = turn.get("failure")
    return not failure or (
        failure.keys() >= {"code", "cause", "expected", "instead"} and failure["code"] in list(Code)
    )
