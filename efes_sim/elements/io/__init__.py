"""The generic IO unit (SCI-IO). docs/io.md lists its rules."""

from efes_sim.elements.io.control import GenericIo as GenericIo
