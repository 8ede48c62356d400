"""The program that `--start` names."""

import os
import sys
import tempfile

from efes_sim.base.process import signals_held_back

if sys.platform == "win32":
    from efes_sim.runtime.process_tree.windows import ProcessTree
else:
    from efes_sim.runtime.process_tree.unix import ProcessTree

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
        with signals_held_back():
            self._tree = ProcessTree(self.command, self._log)

    @property
    def exit_code(self) -> int | None:
        return self._tree.poll() if self._tree else None

    def describe_exit(self) -> str:
        """Return how it has ended by itself, such as "exited with code 1".

        The words are part of a violation's `cause`, so they must not change.
        """
        code = self.exit_code or 0
        return f"exited with code {code}" if code >= 0 else f"was ended by signal {-code}"

    def end(self) -> None:
        """End all its processes, and wait until they are gone."""
        if tree := self._tree:
            self._tree = None
            self.may_have_survivors = not tree.end()
        if not self._log.closed:
            with self._log as log:
                log.seek(max(0, log.seek(0, os.SEEK_END) - _BYTES_KEPT))
                self.output = log.read().decode(errors="replace")
