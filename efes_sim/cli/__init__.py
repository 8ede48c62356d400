"""The `efes-sim` command."""

from efes_sim.cli.app import main as main
