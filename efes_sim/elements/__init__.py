"""What each kind of element does, and all that is needed to write another kind."""

from efes_sim.base.actions import action
from efes_sim.elements.behaviour import Behaviour, Host, SignalAspect
from efes_sim.elements.settings import ElementSettings, TimerRule

__all__ = ["Behaviour", "ElementSettings", "Host", "SignalAspect", "TimerRule", "action"]
