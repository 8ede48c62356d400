"""A made-up national element: a key lock. None of its codes are EULYNX's."""

from typing import Literal

from efes_protocol.telegrams import Choice, Interface, Layout
from efes_sim.elements import Behaviour, ElementSettings, action

LAYOUTS = [
    Layout("Cd_Release_Key", 0x0001),
    Layout("Msg_Key_Status", 0x0002, [Choice("key", {"locked": 1, "released": 2, "removed": 3})]),
]


class KeyLockSettings(ElementSettings):
    key: Literal["locked", "removed"] = "locked"


class KeyLock(Behaviour):
    kind = "key_lock"
    interface = Interface("key", 0xE0, {3: LAYOUTS, 4: LAYOUTS})
    settings_model = KeyLockSettings
    status_messages = ("Msg_Key_Status",)

    def __init__(self, settings, host):
        super().__init__(settings, host)
        self.key = settings.key

    @classmethod
    def variables(cls, settings, baseline):
        return {"key": ("locked", "released", "removed")}

    def est_changed(self):
        self._become("locked" if self.key == "released" else self.key)  # the safe state

    def pdi_changed(self):
        self.est_changed()

    def report_status(self):
        self.host.report("Msg_Key_Status", key=self.key)

    def command(self, telegram):
        if self.key == "locked":
            self._become("released")

    @action()
    def remove_key(self):
        """Take the key out, if it is released."""
        if self.key == "released":
            self._become("removed")

    def _become(self, key):
        self.key = key
        if self.host.publish({"key": key}):
            self.host.report("Msg_Key_Status", key=key)
