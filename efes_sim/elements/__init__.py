"""What each kind of element does, and all that is needed to write another kind."""

from efes_sim.elements.behaviour import Behaviour, Host
from efes_sim.elements.kind import Part
from efes_sim.elements.settings import ElementSettings, TimerRule
from efes_sim.vocabulary import Among, action

__all__ = ["Among", "Behaviour", "ElementSettings", "Host", "Part", "TimerRule", "action"]
