"""The level crossing (SCI-LC). docs/level-crossing.md lists its rules."""

from efes_sim.elements.level_crossing.control import LevelCrossing as LevelCrossing
