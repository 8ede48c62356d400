"""The program that `--start` names."""

import os
import tempfile
from pathlib import Path

from efes_sim.base.process import signals_held_back
from efes_sim.runtime.process_tree import ProcessTree, describe_exit

_BYTES_KEPT = 8192


class Program:
    """A program under test, started by a command for the system's shell.

    All processes that the command starts end with `end`, or else with this process. A Program changes no
    setting of this process, so that many can run at once.
    """

    def __init__(self, command: str) -> None:
        self.command = command
        self.output = ""
        """The end of what it wrote, once it has been ended."""
        self.may_have_survivors = False
        """Whether `end` could not make sure that all its processes are gone."""
        self._tree: ProcessTree | None = None
        # A file, since a pipe that nobody empties would stall the program.
        self._log = tempfile.TemporaryFile()  # noqa: SIM115

    def start(self) -> None:
        with signals_held_back(), Path(os.devnull).open("rb") as nothing:
            self._tree, log = ProcessTree(), self._log.fileno()
            self._tree.start(self.command, (nothing.fileno(), log, log), {}, Path.cwd())

    @property
    def exit_code(self) -> int | None:
        return self._tree.poll() if self._tree else None

    def describe_exit(self) -> str:
        return describe_exit(self.exit_code or 0)

    def end(self) -> None:
        """End all its processes, and wait until they are gone."""
        if tree := self._tree:
            self._tree = None
            self.may_have_survivors = not tree.close()
        if not self._log.closed:
            with self._log as log:
                log.seek(max(0, log.seek(0, os.SEEK_END) - _BYTES_KEPT))
                self.output = log.read().decode(errors="replace")
