"""Runs a shell command so that all its processes can be ended, in the way that each system offers."""

import sys

if sys.platform == "win32":
    from efes_sim.runtime.process_tree.windows import ProcessTree as ProcessTree
else:
    from efes_sim.runtime.process_tree.unix import ProcessTree as ProcessTree


def describe_exit(code: int) -> str:
    """Return how a command has ended, such as "exited with code 1".

    The words are part of a violation's `cause`, so they must not change.
    """
    return f"exited with code {code}" if code >= 0 else f"was ended by signal {-code}"
