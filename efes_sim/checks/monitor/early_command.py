"""Tells from a point's messages that it has obeyed a command outside ESTABLISHED (ALL.06)."""

from efes_protocol.signals import Signal
from efes_protocol.telegrams import Telegram, TelegramError
from efes_sim.checks.monitor.states import Deviation

_OPPOSITE = {"left": "right", "right": "left"}


class EarlyCommand:
    """Follows one point's commands and positions.

    Its conclusion holds only while nobody else moves the point, so it is used only in strict mode.
    """

    def __init__(self, baseline: int) -> None:
        self._is_error = baseline == 4  # The rule was read from the model of Baseline 4.
        self._is_early = False
        self._may_move = False
        self._position = ""
        self._must_stay = False

    def connection_began(self) -> None:
        self._is_early = True

    def on_telegram(self, telegram: Telegram | TelegramError) -> Deviation | None:
        """Follow a telegram of either end, and return the deviation that it reveals, if any."""
        if isinstance(telegram, TelegramError):
            return None
        match telegram.name:
            # Telegrams arrive in order, so a command between one of these and the next request cannot find
            # the point ESTABLISHED.
            case (
                Signal.CD_PDI_VERSION_CHECK
                | Signal.CD_RELEASE_PDI_FOR_MAINTENANCE
                | Signal.MSG_RESET_PDI
                | Signal.MSG_PDI_NOT_AVAILABLE
            ):
                self._is_early = True
            # A point has no row for this reason, and may stay ESTABLISHED.
            case Signal.CD_CLOSE_PDI if telegram.fields["close_reason"] != "checksum_mismatch":
                self._is_early = True
            case Signal.CD_INITIALISATION_REQUEST:
                self._is_early = False
            case "Cd_Move_Point" if self._is_early:
                self._must_stay |= telegram.fields["target"] == _OPPOSITE.get(self._position)
            case "Cd_Move_Point":
                self._may_move = True
            case "Msg_Point_Position":
                return self._reported(telegram.fields["position"])
        return None

    def _reported(self, position: str) -> Deviation | None:
        before, self._position = self._position, position
        if position == before or self._may_move or not self._must_stay:
            return None
        self._must_stay = False
        text = f"went from {before} to {position} on a Cd_Move_Point that came while it was not ESTABLISHED"
        return Deviation("ALL.06", text, self._is_error)
