"""Follows whether an end may be IMPERMISSIBLE: from a severe error, across SCP connections, to its reset."""

from collections import deque
from collections.abc import Sequence

from efes_sim.checks.monitor.role import Role
from efes_sim.checks.monitor.states import BAD, BUSY, SUBSYSTEM, UNKNOWN, Phase, State, WireEvent
from efes_sim.checks.monitor.tracker import Tracker


class SevereErrors:
    """The part of a monitor that outlasts an SCP connection, since only IMPERMISSIBLE does that.

    While the SCP is connected, the tracker has the end's states. In between, they are `next_states`.
    """

    def __init__(self, role: Role, tracker: Tracker) -> None:
        self.next_states = role.connected()
        """The states in which the next SCP connection may begin."""
        self._role = role
        self._profile = role.profile
        self._tracker = tracker
        self._is_connected = False
        # From then on, the end has taken all that was under way on the last SCP connection.
        self._settled_at = 0
        # The times of the operator's resets that the end may still act on.
        self._resets: deque[int] = deque()
        # Whether the end had ground for a severe error when the track was lost, or since.
        self._was_provoked = False

    @property
    def is_possible(self) -> bool:
        """Whether the end may be IMPERMISSIBLE, even if only over a telegram in which we see no fault."""
        has_that_state = bool(self._role.rule(self._role.rows.IMPERMISSIBLE))
        return has_that_state and any(
            state.phase in (Phase.IMPERMISSIBLE, Phase.UNKNOWN) for state in self._states
        )

    @property
    def is_provoked(self) -> bool:
        """Whether we have given the end ground to be IMPERMISSIBLE by now."""
        states = self._states
        if UNKNOWN in states:
            return self._was_provoked and self.is_possible
        return any(state.phase is Phase.IMPERMISSIBLE and not state.is_unprovoked for state in states)

    @property
    def _has_ground(self) -> bool:
        """Whether the end may rightly be IMPERMISSIBLE, or be on its way there."""
        return self.is_provoked or any(
            each.needs_reset_by and not each.is_unprovoked for each in self._states
        )

    @property
    def _states(self) -> Sequence[State]:
        return [state for state, _ in self._tracker.hypotheses] if self._is_connected else self.next_states

    def connection_began(self) -> None:
        self._is_connected, self._was_provoked = True, False

    def connection_ended(self, now: int, *, by_itself: bool) -> None:
        self._is_connected = True  # A capture may lack the start of the connection.
        self.next_states = self._carried_over(now)
        self._settled_at = now if by_itself else self._profile.reacts_by(now)
        self._is_connected = False

    def before_track_is_lost(self) -> None:
        self._was_provoked = self._has_ground

    def telegram_offered(self, event: WireEvent) -> None:
        # While the track is lost, we cannot tell which generic telegram would be out of order.
        self._was_provoked |= event.kind != SUBSYSTEM

    def operator_reset(self, now: int, *, is_certain: bool) -> None:
        """Follow a reset. What is still on its way to the end may make it IMPERMISSIBLE only afterwards."""
        self._resets.append(now)
        tracker = self._tracker
        if not self._is_connected:
            kept = [] if is_certain and now >= self._settled_at else self.next_states
            self.next_states = list(dict.fromkeys([*self._role.connected(), *kept]))
        elif is_certain and not tracker.in_flight and self._profile.baseline == 4:
            tracker.advance(lambda state: self._after_reset(state) or [state], now)
        else:
            tracker.add(self._after_reset, now)

    def before_version_check(self, now: int) -> None:
        """Let a pending reset explain the primary's new attempt. One reset explains only one."""
        phases = (Phase.IMPERMISSIBLE, Phase.OWES_CHECK)
        if self._has_pending_reset(now) and any(state.phase in phases for state in self._states):
            self._resets.popleft()
            self._tracker.add(self._after_reset, now)

    def _after_reset(self, state: State) -> Sequence[State]:
        return self._role.after_reset() if state.phase is Phase.IMPERMISSIBLE else []

    def _has_pending_reset(self, now: int) -> bool:
        """Return whether a reset may only now reach the end. It takes another way than the telegrams do."""
        while self._resets and self._profile.reacts_by(self._resets[0]) <= now:
            self._resets.popleft()
        return bool(self._resets)

    def _carried_over(self, now: int) -> Sequence[State]:
        profile, role, states = self._profile, self._role, self._states
        if profile.baseline == 4 and not profile.is_primary:
            return role.connected()
        if (profile.strict or profile.is_operator_known()) and all(state.needs_reset_by for state in states):
            state = self._tracker.likeliest.state
            # The likeliest state words a finding, but any of them may hold the ground that we gave.
            barred = state.impermissible(state.needs_reset_by, state.cause)
            staying = [barred._replace(is_error=profile.strict, is_unprovoked=not self._has_ground)]
            return [*role.connected(), *staying] if self._has_pending_reset(now) else staying
        has_ground = self._has_ground or self._may_have_failed_unseen(now)
        if not (has_ground or any(state.needs_reset_by or state is UNKNOWN for state in states)):
            return role.connected()
        rule = role.rule(role.rows.IMPERMISSIBLE)
        maybe = State(Phase.IMPERMISSIBLE, rule, needs_reset_by=rule, optional=True)
        return [*role.connected(), maybe._replace(is_unprovoked=not has_ground)]

    def _may_have_failed_unseen(self, now: int) -> bool:
        """Return whether the end may have met a severe error that no hypothesis holds.

        Its last telegrams may have been lost: the one that it owed, or its close at a timeout. It has then
        gone on, and what was in flight may have found it in another state.
        """
        profile, tracker = self._profile, self._tracker
        if any(sent.event.kind == BAD for sent in tracker.in_flight):
            return True
        if profile.baseline == 3 and not profile.adjacent:
            return False
        # The version check may have been late by one reaction time, and the end lives on for another.
        longest_wait = now + 2 * profile.reaction_time - (tracker.timer_started or 0)
        may_time_out = profile.tmax is None or longest_wait > profile.tmax
        return any(
            taken < len(tracker.in_flight)
            and not state.is_unprovoked
            and (state.phase in BUSY or (may_time_out and state.phase in self._role.timed))
            for state, taken in tracker.hypotheses
        )
