"""The built-in MDM in Baseline 3, where it only ever answers (Eu.Gen.296, 217)."""

from functools import partial

from efes_protocol.signals import Signal
from efes_sim.station.maintenance.mdm import Mdm, Script
from efes_sim.station.maintenance.smi3 import Announced, Smi3


class Mdm3(Mdm[Smi3]):
    def _hear(self, flow: str) -> None:
        if flow == Signal.VALIDATE_DATA:
            self._follow(self._validate())

    def _is_needed_in(self, state: str) -> bool:
        return state in ("CHECKING_UP_TO_DATENESS", "WAITING_FOR_DATA", "RECEIVING_DATA")

    def _validate(self) -> Script:
        self._connect()
        self._read_folders()
        outdated = self._outdated()
        if not outdated:
            self._smi.data_up_to_date()
            return
        self._smi.data_not_up_to_date(
            {item: Announced(offer.name, offer.checksum) for item, offer in outdated.items()}
        )
        for item, offer in outdated.items():
            yield self._settings.response_time
            if not (yield from self._transfer(offer.content, partial(self._smi.data, item))):
                self._smi.disconnect()  # Baseline 3 has no flow for giving up.
                return
        yield self._settings.response_time
        self._smi.transmission_complete()
