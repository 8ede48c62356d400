"""One end of a RaSTA connection: both layers behind the SCP interface."""

from collections import Counter
from collections.abc import Hashable, Sequence
from random import Random, SystemRandom
from typing import Final

from efes_protocol.scp import Discarded, Output
from efes_protocol.scp.rasta.diagnosis import Adviser
from efes_protocol.scp.rasta.frames import Ids, claimed_type, ids_of, is_connection_request
from efes_protocol.scp.rasta.pdu import MAX_TELEGRAM_SIZE, WORD, Cause, FrameError, PduType, safety_pdu_in
from efes_protocol.scp.rasta.redundancy import ChannelStatus, RedundancyLayer
from efes_protocol.scp.rasta.safety import SafetyLayer
from efes_protocol.scp.rasta.settings import Settings, check_range
from efes_protocol.scp.rasta.states import CONNECTED, Event, State

_DEFAULTS: Final = Settings()
_UNSEEDED: Final = SystemRandom()
_IDLE: Final = frozenset({State.CLOSED, State.DOWN})

_ERROR_COUNTERS: Final = {
    "EC_safety": Cause.SAFETY_CODE,
    "EC_address": Cause.ADDRESS,
    "EC_type": Cause.TYPE,
    "EC_SN": Cause.SEQUENCE_NUMBER,
    "EC_CS": Cause.CONFIRMED_SEQUENCE_NUMBER,
}

BOTH_CONNECT: Final = "both ends connect: the partner sends a connection request, and so does this end"

# A normal start shows both, when the partner asks while we boot.
_WHY_NO_CONNECTION: Final[dict[PduType | None, str]] = {
    PduType.CONN_REQ: "this end is not ready; the partner can try again once its attempt has timed out",
    PduType.DISC_REQ: "the partner ends an attempt or a connection that this end does not hold",
}


class Rasta:
    """An `Scp` whose routes are transport channel numbers.

    The lower id is the client, unless `is_client` says which role this end has.
    `random` gives each connection its first sequence number; seed it to make a run repeatable.
    """

    def __init__(
        self,
        own_id: int,
        partner_id: int,
        settings: Settings = _DEFAULTS,
        *,
        random: Random = _UNSEEDED,
        is_client: bool | None = None,
    ) -> None:
        check_range("a RaSTA id", own_id, 0, WORD)
        check_range("a RaSTA id", partner_id, 0, WORD)
        if own_id == partner_id:
            raise ValueError(f"both ends have RaSTA id {own_id}; give the end that connects the lower one")
        self.own_id: Final = own_id
        self.partner_id: Final = partner_id
        self.settings: Final = settings
        self.discards: Final[Counter[Cause]] = Counter()  # over all connections
        self.initiator: Final = own_id < partner_id if is_client is None else is_client
        self.has_met_client = False
        """Whether this end is the client, and the partner has asked to connect since the last `open`."""
        self._random = random
        self._adviser = Adviser(settings.codes, Ids(own_id, partner_id))
        self._redundancy = RedundancyLayer(settings)
        self._safety = self._new_safety_layer(0)

    @property
    def state(self) -> State:
        return self._safety.state

    @property
    def deadline(self) -> int | None:
        upper, lower = self._safety.deadline, self._redundancy.deadline
        return upper if lower is None or (upper is not None and upper < lower) else lower

    @property
    def error_counters(self) -> dict[str, int]:
        """The discards that SDI reports, under its names."""
        return {name: self.discards[cause] for name, cause in _ERROR_COUNTERS.items()}

    def channels(self, now: int) -> tuple[ChannelStatus, ...]:
        return self._redundancy.status(now)

    def channels_up(self, now: int) -> list[bool]:
        return self._redundancy.channels_up(now)

    def open(self, now: int) -> Sequence[Output]:
        if self.state is State.CLOSED:
            self.has_met_client = False
            first_sn = self.settings.first_sequence_number
            self._safety = self._new_safety_layer(
                self._random.getrandbits(32) if first_sn is None else first_sn
            )
        self._safety.call(Event.OPEN_CLIENT if self.initiator else Event.OPEN_SERVER, now)
        return self._finish()

    def close(self, now: int) -> Sequence[Output]:
        self._safety.call(Event.CLOSE, now)
        return self._finish()

    def send(self, telegram: bytes, now: int) -> Sequence[Output]:
        if not 1 <= len(telegram) <= MAX_TELEGRAM_SIZE:
            raise ValueError(
                f"RaSTA carries telegrams of 1 to {MAX_TELEGRAM_SIZE} bytes, not {len(telegram)}"
            )
        if self._safety.state is State.CLOSED:
            raise RuntimeError("cannot send on a closed RaSTA end; open it and wait for Established")
        self._safety.call(Event.SEND, now, telegram)
        return self._finish()

    def receive(self, frame: bytes, route: Hashable, now: int) -> Sequence[Output]:
        if self._safety.state not in CONNECTED and self._is_second_client(frame):
            self.has_met_client = True
        try:
            frames = self._redundancy.receive(frame, route, now)
        except FrameError as error:
            return (self._discard(frame, error.cause, now),)
        if not frames:
            return ()
        self._pass_up(frames, now)
        return self._finish()

    def wake(self, now: int) -> Sequence[Output]:
        if self._redundancy.deadline is not None:
            self._pass_up(self._redundancy.wake(now), now)
        self._safety.wake(now)
        return self._finish()

    def _is_second_client(self, frame: bytes) -> bool:
        is_request = self.initiator and is_connection_request(frame)
        return is_request and ids_of(frame) == (self.own_id, self.partner_id)

    def _new_safety_layer(self, first_sn: int) -> SafetyLayer:
        return SafetyLayer(Ids(self.own_id, self.partner_id), self.settings, first_sn, self._redundancy.send)

    def _pass_up(self, frames: Sequence[bytes], now: int) -> None:
        for frame in frames:
            try:
                self._safety.receive(safety_pdu_in(frame, self.settings.check_code), now)
            except FrameError as error:
                self._safety.outputs.append(self._discard(frame, error.cause, now))

    def _finish(self) -> list[Output]:
        safety = self._safety
        if safety.state in _IDLE:
            # Also after a frame that began no connection, or the next ConnReq would pass for its copy.
            self._redundancy.reset()
        outputs, safety.outputs = safety.outputs, []
        return outputs

    def _discard(self, frame: bytes, cause: Cause, now: int) -> Discarded:
        is_second_client = self.state not in CONNECTED and self._is_second_client(frame)
        if is_second_client and cause in (Cause.ALREADY_CONNECTED, Cause.NO_CONNECTION):
            self.discards[Cause.NO_CONNECTION] += 1
            return Discarded(Cause.NO_CONNECTION.value, self._adviser.hint(frame, now) or BOTH_CONNECT)
        self.discards[cause] += 1
        if cause is Cause.ALREADY_CONNECTED:
            hint = "a partner that has restarted can connect once the old connection has timed out"
        elif self.state in CONNECTED and cause is not Cause.ADDRESS:
            hint = ""  # the connection proves the settings right
        else:
            hint = self._adviser.hint(frame, now)
        if not hint and cause is Cause.NO_CONNECTION:
            hint = _WHY_NO_CONNECTION.get(claimed_type(frame), "")
        return Discarded(cause.value, hint)
