"""A made-up national element: a key lock. None of its codes are EULYNX's."""

from typing import ClassVar, Literal

from efes_protocol.telegrams import Choice, Integer, Interface, Layout
from efes_sim.elements import Behaviour, ElementSettings, action

SECOND = 1_000_000

LAYOUTS = [
    Layout("Cd_Release_Key", 0x0001, [Integer("seconds", default=60)]),
    Layout("Msg_Key_Status", 0x0002, [Choice("key", {"locked": 1, "released": 2, "removed": 3})]),
]


class KeyLockSettings(ElementSettings):
    key: Literal["locked", "removed"] = "locked"


class KeyLock(Behaviour):
    kind = "key_lock"
    interface = Interface("key", 0xE0, {3: LAYOUTS, 4: LAYOUTS})
    settings_model = KeyLockSettings
    status_messages = ("Msg_Key_Status",)
    campaign_values: ClassVar = {"seconds": (1, 5, 30)}
    sdi_variables: ClassVar = {"KeyStatus": "key", "ReleaseCounter": "releases"}
    timeline_variables = ("key",)

    def __init__(self, settings, host):
        super().__init__(settings, host)
        self.key = settings.key
        self.releases = 0
        self.release_timer = host.timer(self._lock)

    @classmethod
    def variables(cls, settings, baseline):
        return {"key": ("locked", "released", "removed"), "releases": int}

    @classmethod
    def safe_state_values(cls, settings, situation):
        return {"key": ("locked", "removed")}

    def est_changed(self):
        self._lock()

    def pdi_changed(self):
        self._lock()

    def report_status(self):
        self.host.report("Msg_Key_Status", key=self.key)

    def command(self, telegram):
        if self.key == "locked":
            self.releases += 1
            self.release_timer.start(telegram.fields["seconds"] * SECOND)
            self._become("released")

    @action()
    def remove_key(self):
        """Take the key out, if it is released."""
        if self.key == "released":
            self._become("removed")

    def _lock(self):
        """End the release. A key that has been taken out stays out."""
        self.release_timer.cancel()
        self._become("locked" if self.key == "released" else self.key)

    def _become(self, key):
        self.key = key
        self.host.publish({"releases": self.releases})
        if self.host.publish({"key": key}):
            self.host.report("Msg_Key_Status", key=key)
