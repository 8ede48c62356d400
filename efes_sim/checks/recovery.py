"""Liveness: without faults, and with no more help than the standard demands, a connection comes back."""

from collections.abc import Iterator

from efes_protocol.units import SECOND
from efes_sim.base.files import format_duration
from efes_sim.base.sides import BOTH_SIDES, Side
from efes_sim.base.trace.text import show_values
from efes_sim.checks.connection import time_to_notice
from efes_sim.checks.element_state import ESTABLISHED, PDI_VARIABLES
from efes_sim.checks.violation import Code, Violation
from efes_sim.station.config import ElementSpec
from efes_sim.station.config.maintenance import MOST_RESTARTS
from efes_sim.station.connection import Connection
from efes_sim.station.operator import RESET, Operator
from efes_sim.station.storage.items import SAFETY_DATA, md5
from efes_sim.station.storage.mdm_files import newest_offers

# The operator's reset may come only after one round has failed, and a stale telegram may cost another.
_ROUNDS = 3
_ROUND_TRIPS = 4
_WAITS = ("Con_tmax_PDI_Connection", "Con_tmax_No_Maintenance")
_TRANSFER = ("Con_tmax_Response_MDM", "Con_tmax_DataTransmission", "Con_tmax_DataInstallation")
_SMI_WAITS = {3: ("Con_t_Ini_Def_Delay", *_TRANSFER), 4: ("Con_tmax_SMI_Connection", *_TRANSFER)}


def time_to_connect(spec: ElementSpec) -> int:
    """Return the time from a reset to ESTABLISHED, if every timer of the SCP, PDI and EST runs out."""
    link = spec.link
    waits: int = sum(spec.timers[name] for name in _WAITS) + getattr(spec.settings, "boot_time", 0)
    return waits + time_to_notice(spec) + link.retry_pause + 2 * _ROUND_TRIPS * link.delay


def recovery_bound(spec: ElementSpec) -> int:
    """Return how long a connection may take to come back after its last fault."""
    if spec.maintenance is None:
        return _ROUNDS * time_to_connect(spec)
    update = sum(spec.timers[name] for name in _SMI_WAITS[spec.baseline]) + _time_for_restarts(spec)
    # The delay before the next update can overshoot its maximum by one step (E14).
    back_off = spec.timers["Con_t_Ini_Max"] + spec.timers["Con_t_Ini_Step"] if spec.baseline == 3 else 0
    return _ROUNDS * (time_to_connect(spec) + update) + back_off


def _time_for_restarts(spec: ElementSpec) -> int:
    """Return how long a Baseline 4 MDM spends on the transfers that its own settings make time out."""
    if spec.maintenance is None or spec.baseline == 3:
        return 0
    mdm, limit = spec.maintenance.mdm, spec.timers["Con_tmax_DataTransmission"]
    stall = mdm.stall if mdm.fault == "slow" else 0
    sizes = [len(offer.content) for offer in newest_offers(spec.maintenance.files).values()]
    return sum(MOST_RESTARTS * limit for size in sizes if stall + size * 8 * SECOND // mdm.bit_rate >= limit)


class Recovery:
    """Judges the recovery of one connection, and acts as its operator. Make it once the faults are lifted.

    The step `recover` calls `poll` until that returns True, and asks `overdue` in between.
    """

    def __init__(self, connection: Connection, operator: Operator) -> None:
        self._connection = connection
        self._operator = operator
        self._next_reset_at = 0
        self._resets = 0
        self._spec = connection.spec
        self._bound = recovery_bound(self._spec)
        self._agenda = connection.context.agenda
        # A delay that has run out still holds the frames that it has taken.
        self._clear_at = max(
            self._agenda.now, *(connection.frames_from(side).busy_until for side in BOTH_SIDES)
        )
        self._established_at: int | None = None
        self._needs_reset_since: int | None = None
        connection.drop_if_tampered()

    def poll(self) -> bool:
        """Give the help that is due. Return whether the connection has been up for long enough."""
        values, now = self._connection.values(self._spec.id), self._agenda.now
        if cannot_recover(self._connection):
            return True
        if any(values.get(end, ESTABLISHED) != ESTABLISHED for end in PDI_VARIABLES):
            self._established_at = None
            if self._can_reset_program:
                self._reset_program()
            elif self._waits_for_outside_operator():
                return True
            for side, action in self._operator_actions(
                values.get("est"), values.get("pdi"), values.get("primary", "")
            ):
                self._connection.ends[side].act(self._spec.id, action, {})
            return False
        self._needs_reset_since = None
        if self._established_at is None:
            self._established_at = now
        return now > max(self._established_at, self._clear_at) + time_to_notice(self._spec)

    @property
    def _can_reset_program(self) -> bool:
        return Side.INTERLOCKING not in self._connection.ends and self._operator.can(RESET)

    def _reset_program(self) -> None:
        """Reset the program under test where we have given it ground to be IMPERMISSIBLE, and only there.

        A reset that comes before the error has no effect, so it is repeated.
        """
        now = self._agenda.now
        if now >= self._next_reset_at and self._connection.partner_may_need_reset():
            self._next_reset_at = now + time_to_notice(self._spec)
            self._resets += 1
            self._operator.do(RESET, {"element": self._spec.id})

    def _waits_for_outside_operator(self) -> bool:
        """Return whether the program under test needs help that only an operator can give.

        It first gets the time to show that it needs none.
        """
        now = self._agenda.now
        if self._connection.partner_may_need_reset():
            why = "may be IMPERMISSIBLE, and needs a reset"
        elif self._connection.partner_may_have_dropped_release():
            why = "may have dropped a release, and only our repair E21 answers that"
        else:
            self._needs_reset_since = None
            return False
        if self._needs_reset_since is None:
            self._needs_reset_since = max(now, self._clear_at)
        if now <= self._needs_reset_since + time_to_connect(self._spec):
            return False
        text = f"recovery is not demanded: the outside program {why}"
        self._connection.context.trace.record(self._spec.id, "note", {"text": text})
        return True

    def _operator_actions(self, est: str | None, pdi: str | None, primary: str) -> Iterator[tuple[Side, str]]:
        primary_side = self._spec.primary_side
        if est == "FALLBACK_MODE" or pdi == "IMPERMISSIBLE":
            yield primary_side.partner, "reset" if self._spec.is_field_element else "reset_severe_error"
        if primary.startswith("IMPERMISSIBLE"):
            yield primary_side, "reset_severe_error"
        elif primary.startswith("DISCONNECTED"):
            yield primary_side, "enable"

    def overdue(self) -> Violation | None:
        """Return the violation, if the time for the recovery has run out."""
        spec, bound = self._spec, self._bound
        is_pending = self._established_at is not None or self._needs_reset_since is not None
        if is_pending or self._agenda.now <= self._clear_at + bound:
            return None
        values = self._connection.values(spec.id)
        states = {label: values[label] for label in ("est", *PDI_VARIABLES) if label in values}
        # A primary may wait or keep trying in front of the same stuck element.
        of_the_cause = dict(list(states.items())[:2])
        # An action is no fault, so `recover` has not undone it. That is another problem than a stuck end.
        element = self._connection.ends.get(Side.ELEMENT)
        if element and (element.scp.frozen or values.get("eth1") == values.get("eth2") == "down"):
            states["reachable"] = of_the_cause["reachable"] = False
        if "smi" in values:
            states["smi"] = values["smi"]
        instead = f"it has {show_values(states)}"
        if self._resets:
            instead += f", although the interlocking got the line for {RESET}"
        return Violation(
            Code.NO_RECOVERY,
            f"{spec.id} ESTABLISHED at both ends within {format_duration(bound)} of the last fault",
            instead,
            cause=f"recovery, Baseline {spec.baseline}: {show_values(of_the_cause)}",
            element=spec.id,
        )


def cannot_recover(connection: Connection) -> bool:
    """Return whether the station's own settings keep this connection down. No recovery is demanded then."""
    spec = connection.spec
    values = connection.values(spec.id)
    is_left_off = values.get("est") == "NO_OPERATING_VOLTAGE" and not spec.settings.powered
    has_bad_data = spec.basic_data is not None and spec.basic_data.verdict(spec.id) != "valid"
    return (
        is_left_off
        or has_bad_data
        or spec.settings.pdi_version not in spec.expected_versions
        or _keeps_another_css(connection, values.get("css", spec.css.hex()))
        or (spec.baseline == 3 and _updates_always_fail(spec))
    )


def _keeps_another_css(connection: Connection, css: str) -> bool:
    """Return whether the CSS differs between the ends, and the station's MDM has no data that ends this."""
    spec, interlocking = connection.spec, connection.ends.get(Side.INTERLOCKING)
    held = interlocking.pdi_machine.variables["Con_Checksum_Data"] if interlocking else spec.expected_css
    if css == held.hex() or not spec.uses_css:
        return False
    maintenance = spec.maintenance
    if maintenance is None or maintenance.mdm.fault != "none":
        return True
    offer = newest_offers(maintenance.files).get(SAFETY_DATA)
    is_loaded = spec.baseline == 3 or maintenance.mdm.task == "load"
    return not (is_loaded and offer and md5(offer.content) == offer.checksum.hex() == held.hex())


def _updates_always_fail(spec: ElementSpec) -> bool:
    """Return whether no update can succeed. In Baseline 3, the element then never becomes ready (E15)."""
    if spec.maintenance is None:
        return False
    offers = newest_offers(spec.maintenance.files).values()
    has_bad_file = any(md5(offer.content) != offer.checksum.hex() for offer in offers)
    return has_bad_file or spec.maintenance.mdm.fault not in ("none", "silent")
