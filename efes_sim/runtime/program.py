"""The program that `--start` names, when it keeps its own clock."""

import os
import threading
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from queue import SimpleQueue

from efes_sim.base.files import printable
from efes_sim.base.process import signals_held_back
from efes_sim.runtime.process_tree import ProcessTree, describe_exit
from efes_sim.runtime.program_output import ProgramOutput
from efes_sim.runtime.speed import Faketime
from efes_sim.runtime.station_file import StationFile
from efes_sim.station.config import Station

# Only a process that has escaped can hold the pipe open for so long.
_SECONDS_FOR_LAST_OUTPUT = 1


class Program:
    """A program under test, started by a command for the system's shell.

    It learns of the `station` from its environment, and its clock goes `speed` times as fast as the host's.
    All processes that the command starts end with `end`, or else with this process. A Program changes no
    setting of this process, so that many can run at once.
    """

    def __init__(self, command: str, station: Station | None = None, speed: float = 1) -> None:
        self.command = command
        self.output = ""
        """The end of what it wrote, once it has been ended."""
        self.may_have_survivors = False
        """Whether `end` could not make sure that all its processes are gone."""
        self._station = station
        self._speed = speed
        self._faketime: Faketime | None = None
        self._tree: ProcessTree | None = None
        self._files = ExitStack()
        self._input: SimpleQueue[bytes | None] = SimpleQueue()
        own_end, self._far_output = os.pipe()
        self._far_ends = ExitStack()
        self._far_ends.callback(os.close, self._far_output)
        self.log = ProgramOutput(own_end)
        """Its standard output and standard error together."""

    def start(self) -> None:
        # Otherwise a program in Python would hold its lines back, since they go to a pipe.
        command, environment = self.command, {"PYTHONUNBUFFERED": "1"}
        with signals_held_back(), self._far_ends:
            if self._station:
                environment |= self._files.enter_context(closing(StationFile(self._station))).environment
            if self._speed != 1:
                self._faketime = self._files.enter_context(closing(Faketime(command, self._speed)))
                command = self._faketime.command
            far_input, own_end = os.pipe()
            self._far_ends.callback(os.close, far_input)
            threading.Thread(target=_write_all, args=(self._input, own_end), daemon=True).start()
            self._tree = ProcessTree()
            self._tree.start(
                command, (far_input, self._far_output, self._far_output), environment, Path.cwd()
            )

    def write_line(self, text: str) -> None:
        """Hand a line to its standard input. This never waits, and may be called before `start`."""
        self._input.put(f"{text}\n".encode(errors="replace"))

    @property
    def exit_code(self) -> int | None:
        return self._tree.poll() if self._tree else None

    def describe_exit(self) -> str:
        """Return how it has ended by itself, such as "exited with code 1"."""
        return describe_exit(self.exit_code or 0)

    def warning_of_survivors(self) -> str | None:
        """After `end`: return what to tell the user if some of its processes may be left."""
        if not self.may_have_survivors:
            return None
        return printable(f"warning: processes of `{self.command}` may still run. End them yourself.")

    def why_too_slow(self) -> str | None:
        """Say why its clock does not go at the speed that was asked for, as far as its processes show."""
        return self._faketime.why_not_reached() if self._faketime else None

    def end(self) -> None:
        """End all its processes, and wait until they are gone."""
        self._far_ends.close()
        with self._files:
            if tree := self._tree:
                self._tree = None
                self.may_have_survivors = not tree.close()
            self._input.put(None)
        self.output = self.log.last_text(_SECONDS_FOR_LAST_OUTPUT)


def _write_all(lines: "SimpleQueue[bytes | None]", descriptor: int) -> None:
    """Write the lines as the program reads them, until None comes or the program has gone."""
    with suppress(OSError), os.fdopen(descriptor, "wb") as pipe:
        while (line := lines.get()) is not None:
            pipe.write(line)
            pipe.flush()
