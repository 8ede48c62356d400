"""No item is activated with a bad checksum, or during operation."""

from efes_sim.base.sides import Side
from efes_sim.base.trace import Record
from efes_sim.checks.element_state import ESTABLISHED
from efes_sim.checks.invariant import ConnectionInvariant


class SoundActivation(ConnectionInvariant):
    name = "sound_activation"
    kinds = ("item",)
    needs = (Side.ELEMENT,)

    def start(self) -> None:
        # By item and the MD5 of what has arrived: the other checksum that came with it.
        self._damaged: dict[tuple[str, str], str] = {}

    def see(self, record: Record) -> None:
        data, own = record.data, self.view.own
        key, what = (data["item"], data["checksum"]), f"{data['item']} of {self.spec.id}"
        if data["event"] == "checked":
            self._damaged.pop(key, None)
            if data["given"] not in (None, data["checksum"]):
                self._damaged[key] = data["given"]
        elif key in self._damaged:
            instead = f"its MD5 is {data['checksum']}, and it came with {self._damaged[key]}"
            self.fail(f"{what} to be activated only with the right checksum", instead, "checksum")
        elif own["est"] == "OPERATIONAL" or own["pdi"] == ESTABLISHED:
            instead = f"that happened with est={own['est']} pdi={own['pdi']}"
            self.fail(f"{what} not to be activated during operation", instead, "during operation")
