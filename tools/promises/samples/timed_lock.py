"""A user's own kind that uses what docs/own-kinds.md offers, and notes the objects that it is handed."""

from key_lock import KeyLock

from efes_protocol.telegrams import Telegram
from efes_sim.elements import ElementSettings, Host, TimerRule, action

# For probe.py, by the name under which a user meets each.
HANDED: dict[str, object] = {}


class TimedLock(KeyLock):
    """A key lock that locks again if the key is not taken in time."""

    kind = "timed_lock"
    timer_rules = (TimerRule("Con_t_Release", 2_000_000, "Own.1"),)

    def __init__(self, settings: ElementSettings, host: Host) -> None:
        super().__init__(settings, host)
        self.timer = host.timer(self.est_changed)
        HANDED.update({"Behaviour.host": host, "Behaviour.host.timer()": self.timer})

    def command(self, telegram: Telegram) -> None:
        HANDED["Behaviour.command(telegram)"] = telegram
        super().command(telegram)
        host = self.host
        host.rule("Own.1", f"{telegram.name} at {host.now}: Baseline {host.baseline}, {host.est}, {host.pdi}")
        self.timer.start(host.timers["Con_t_Release"])

    @action()
    def hold(self, extra_seconds: int = 1) -> None:
        """Keep the key released for longer."""
        self.timer.start(extra_seconds * 1_000_000)
