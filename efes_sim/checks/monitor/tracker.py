"""Follows which states an end may be in, although its inside cannot be seen.

Theory of operation. The wire shows when a telegram sets out towards the judged end, but not when the end
takes it, nor which of the permitted choices it makes. So the tracker keeps every explanation that still fits.

Hypotheses. A telegram towards the end is appended to `in_flight`. A hypothesis is a state, with the number of
those telegrams that the end has `taken`; it takes them in order. `offer` adds the hypotheses in which it has
taken the new one, and keeps the others. When the end sends something, `advance` moves on the hypotheses that
allow it and drops the rest. Telegrams that cross are thus no deviation. For a Baseline 4 secondary:

    on the wire                              hypotheses afterwards, as (phase, taken)
    Cd_PDI_Version_Check    to the end       (IDLE, 0)  (OWES_ANSWER, 1)
    Cd_Close_PDI(timeout)   to the end       (IDLE, 0)  (OWES_ANSWER, 1)   it must answer before it takes more
    Msg_PDI_Version_Check   from the end     (AWAITS_REQUEST, 1)  (IDLE, 2)
    the reaction time passes                 (IDLE, 0)                     and nothing is in flight

Deadlines. Time refutes a hypothesis too: when the end has owed a telegram for too long, has left one in
flight for too long, or has let Con_tmax_PDI_Connection run out (`limit`). `expire` drops such hypotheses, and
forgets the telegrams that all the others have taken. The end is overdue only when none would be left, so the
`deadline` is the latest of the limits, and there is none while any hypothesis has no limit.

Blame. If no hypothesis would survive, `advance` or `expire` returns False and changes nothing. The monitor
then words the deviation from the `likeliest` hypothesis. After most deviations it calls `lose_track`, which
starts again from the state UNKNOWN. That state allows everything, so one mistake gives one report. A later
telegram, such as a version check, makes the state known again.

Cost. Subsystem telegrams in a row count as one. Beyond MOST_IN_FLIGHT telegrams the oldest is dropped, and
the tracker accepts whatever the end sends for one reaction time.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from efes_sim.checks.monitor.role import Role
from efes_sim.checks.monitor.states import BUSY, OWES_REFUSAL, OWING, SUBSYSTEM, UNKNOWN, State, WireEvent

# With more than this under way the tracker gives up, so that a flood costs neither memory nor time.
MOST_IN_FLIGHT = 32


class Hypothesis(NamedTuple):
    """The end is in this state, and has taken the first `taken` of the telegrams in flight."""

    state: State
    taken: int


class InFlight(NamedTuple):
    """A telegram that was sent to the end, and that it may not have taken yet."""

    event: WireEvent
    sent_at: int


class Tracker:
    """The hypotheses about one end. The monitor drives it, and the role tells it what may follow."""

    def __init__(self, role: Role) -> None:
        self._role = role
        self._profile = role.profile
        self._answer_time = role.profile.answer_time
        self._blind_until = 0
        self.hypotheses: dict[Hypothesis, int] = {}
        """Each with the time from which the end has had to act, on its state or on its next telegram."""
        self.in_flight: list[InFlight] = []
        self.timer_started: int | None = None
        """When the version check came, with which the primary has started Con_tmax_PDI_Connection."""

    def restart(self, states: Iterable[State], now: int) -> None:
        self.in_flight = []
        self.hypotheses = {Hypothesis(state, 0): now for state in states}
        self._blind_until = 0

    def miss_telegrams(self, now: int) -> None:
        """Accept everything for one reaction time, since telegrams that we have not seen may be in flight."""
        self._blind_until = now + self._profile.reaction_time
        self.lose_track(now)

    def lose_track(self, now: int) -> None:
        """Start again from UNKNOWN. What is in flight stays, as it may yet make the state known."""
        self._spread({Hypothesis(UNKNOWN, 0): now})

    def offer(self, event: WireEvent, now: int) -> None:
        """Note a telegram that sets out towards the end."""
        hypotheses, in_flight = self.hypotheses, self.in_flight
        if event.kind == SUBSYSTEM and in_flight and in_flight[-1].event.kind == SUBSYSTEM:
            # A run of these counts as one, which no hypothesis has taken yet.
            in_flight.pop()
            hypotheses = {
                Hypothesis(state, min(taken, len(in_flight))): since
                for (state, taken), since in hypotheses.items()
            }
        in_flight.append(InFlight(event, now))
        if len(in_flight) > MOST_IN_FLIGHT:
            del in_flight[0]
            self.miss_telegrams(now)
        else:
            self._spread(hypotheses)

    def advance(self, step: Callable[[State], Sequence[State]], now: int) -> bool:
        """Follow something that the end did. If no hypothesis allows it, return False and change nothing."""
        if now < self._blind_until:
            return True
        following: dict[Hypothesis, int] = {}
        for (state, taken), since in self.hypotheses.items():
            for new in step(state):
                hypothesis = Hypothesis(new, taken)
                following[hypothesis] = max(following.get(hypothesis, 0), since if new == state else now)
        if following and following != self.hypotheses:
            self._spread(following)
        return bool(following)

    def add(self, step: Callable[[State], Sequence[State]], now: int) -> None:
        """Follow something that may or may not have reached the end."""
        hypotheses = dict(self.hypotheses)
        for state, taken in self.hypotheses:
            hypotheses.update((Hypothesis(new, taken), now) for new in step(state))
        self._spread(hypotheses)

    def _spread(self, hypotheses: dict[Hypothesis, int]) -> None:
        """Add what follows if the end has taken more of the telegrams in flight."""
        for index, (event, sent_at) in enumerate(self.in_flight):
            for (state, taken), since in list(hypotheses.items()):
                if taken == index and state.phase not in BUSY:
                    for new in self._role.after_receiving(state, event):
                        hypothesis = Hypothesis(new, index + 1)
                        start = since if new == state else max(since, sent_at)
                        hypotheses[hypothesis] = max(hypotheses.get(hypothesis, 0), start)
        self.hypotheses = hypotheses

    def limit(self, hypothesis: Hypothesis, since: int) -> int | None:
        """Return when the hypothesis can no longer be right, unless the end sends something."""
        phase, profile, started = hypothesis.state.phase, self._profile, self.timer_started
        limits = []
        if phase in OWES_REFUSAL:
            limits.append(profile.reacts_by(since))
        elif phase in OWING:
            limits.append(since + self._answer_time)
        if phase not in BUSY and hypothesis.taken < len(self.in_flight):
            limits.append(profile.reacts_by(max(since, self.in_flight[hypothesis.taken].sent_at)))
        if phase in self._role.timed and started is not None and profile.tmax is not None:
            exact = profile.exact_limits(started)
            limits.append(
                started + profile.tmax + (exact.timer_tolerance if exact else profile.reaction_time)
            )
        return min(limits, default=None)

    @property
    def deadline(self) -> int | None:
        """When time will have refuted every hypothesis. None if one of them can last for ever."""
        latest = None
        for hypothesis, since in self.hypotheses.items():
            if (limit := self.limit(hypothesis, since)) is None:
                return None
            latest = limit if latest is None else max(latest, limit)
        return latest

    def expire(self, now: int) -> bool:
        """Drop the hypotheses that time has refuted. If that is all, return False and change nothing."""
        alive = {
            hypothesis: since
            for hypothesis, since in self.hypotheses.items()
            if (limit := self.limit(hypothesis, since)) is None or limit > now
        }
        if not alive:
            return False
        if done := min(hypothesis.taken for hypothesis in alive):
            del self.in_flight[:done]
            alive = {Hypothesis(state, taken - done): since for (state, taken), since in alive.items()}
        self.hypotheses = alive
        return True

    @property
    def likeliest(self) -> Hypothesis:
        """The hypothesis from which a deviation is worded."""
        return max(self.hypotheses, key=_likelihood)


def _likelihood(hypothesis: Hypothesis) -> tuple[bool, int, bool]:
    """Rank by these, in order: the end made no needless choice; no telegrams crossed; it owes something."""
    state = hypothesis.state
    return not state.optional, hypothesis.taken, state.phase in OWING
