"""The point (SCI-P). docs/point.md lists its rules."""

from efes_sim.elements.point.control import Point as Point
