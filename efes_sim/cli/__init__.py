"""The `efes-sim` command."""

from efes_sim.cli.app import main

__all__ = ["main"]
