"""Every state that an end may be in, with how many of the telegrams sent to it it has taken by then."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from efes_sim.checks.monitor.role import Role
from efes_sim.checks.monitor.states import BUSY, OWES_REFUSAL, OWING, SUBSYSTEM, UNKNOWN, State, WireEvent

# With more than this under way the tracker gives up, so that a flood costs neither memory nor time.
MOST_IN_FLIGHT = 32


class Hypothesis(NamedTuple):
    state: State
    taken: int


class Tracker:
    def __init__(self, role: Role) -> None:
        self._role = role
        self._reaction_time = role.profile.reaction_time
        self._answer_time = role.profile.answer_time
        self._blind_until = 0
        self.guesses: dict[Hypothesis, int] = {}
        """With the time from which the end has had to act, on its state or on its next telegram."""
        self.in_flight: list[tuple[WireEvent, int]] = []
        self.timer_limit: int | None = None
        """When a guess in which Con_tmax_PDI_Connection runs can no longer be right."""

    def restart(self, states: Iterable[State], now: int) -> None:
        self.in_flight = []
        self.guesses = {Hypothesis(state, 0): now for state in states}
        self._blind_until = 0

    def miss_telegrams(self, now: int) -> None:
        """Telegrams that we know nothing of may be in flight, so no state is certain until they are taken."""
        self._blind_until = now + self._reaction_time
        self.lose_track(now)

    def lose_track(self, now: int) -> None:
        """What is in flight stays, as the end may yet take it in a state that is known again."""
        self._spread({Hypothesis(UNKNOWN, 0): now})

    def offer(self, event: WireEvent, now: int) -> None:
        """A telegram sets out towards the end."""
        guesses, in_flight = self.guesses, self.in_flight
        if event.kind == SUBSYSTEM and in_flight and in_flight[-1][0].kind == SUBSYSTEM:
            # A run of these counts as one, which everyone has still to take.
            in_flight.pop()
            guesses = {
                Hypothesis(state, min(taken, len(in_flight))): t for (state, taken), t in guesses.items()
            }
        in_flight.append((event, now))
        if len(in_flight) > MOST_IN_FLIGHT:
            del in_flight[0]
            self.miss_telegrams(now)
        else:
            self._spread(guesses)

    def advance(self, step: Callable[[State], Sequence[State]], now: int) -> bool:
        """Follow something that the end did. If no guess allows it, nothing changes."""
        if now < self._blind_until:
            return True
        following: dict[Hypothesis, int] = {}
        for (state, taken), since in self.guesses.items():
            for new in step(state):
                guess = Hypothesis(new, taken)
                following[guess] = max(following.get(guess, 0), since if new == state else now)
        if following and following != self.guesses:
            self._spread(following)
        return bool(following)

    def _spread(self, guesses: dict[Hypothesis, int]) -> None:
        """Add what follows if the end has taken more of the telegrams in flight."""
        for index, (event, sent_at) in enumerate(self.in_flight):
            for (state, taken), since in list(guesses.items()):
                if taken == index and state.phase not in BUSY:
                    for new in self._role.after_receiving(state, event):
                        guess = Hypothesis(new, index + 1)
                        start = since if new == state else max(since, sent_at)
                        guesses[guess] = max(guesses.get(guess, 0), start)
        self.guesses = guesses

    def limit(self, guess: Hypothesis, since: int) -> int | None:
        """When the guess can no longer be right, unless the end sends something."""
        phase = guess.state.phase
        limits = []
        if phase in OWING:
            limits.append(since + (self._reaction_time if phase in OWES_REFUSAL else self._answer_time))
        if phase not in BUSY and guess.taken < len(self.in_flight):
            limits.append(max(since, self.in_flight[guess.taken][1]) + self._reaction_time)
        if phase in self._role.timed and self.timer_limit is not None:
            limits.append(self.timer_limit)
        return min(limits, default=None)

    @property
    def deadline(self) -> int | None:
        latest = None
        for guess, since in self.guesses.items():
            if (limit := self.limit(guess, since)) is None:
                return None
            latest = limit if latest is None else max(latest, limit)
        return latest

    def expire(self, now: int) -> bool:
        """Drop the guesses that time has refuted. If that would be all, nothing changes."""
        alive = {
            guess: since
            for guess, since in self.guesses.items()
            if (limit := self.limit(guess, since)) is None or limit > now
        }
        if not alive:
            return False
        if done := min(guess.taken for guess in alive):
            del self.in_flight[:done]
            alive = {Hypothesis(state, taken - done): since for (state, taken), since in alive.items()}
        self.guesses = alive
        return True

    @property
    def likeliest(self) -> Hypothesis:
        """The guess to blame: nothing crossed in flight, and the end made no choice that it need not."""
        return max(self.guesses, key=lambda g: (not g.state.optional, g.taken, g.state.phase in OWING))
