"""The light signal (SCI-LS). docs/light-signal.md lists its rules."""

from efes_sim.elements.light_signal.control import LightSignal as LightSignal
