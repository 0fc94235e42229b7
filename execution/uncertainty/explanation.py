"""The likeliest explanations of a run (Göbelbecker, 2012).

The paper has a planner choose assumptions and then replay the run. This is that search, cheapest
first, but an assumption is made only when the replay asks for it. So an explanation gives values to
just the variables that mattered, and the next best ones come from the same search.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from ...language.model import Fact
from ...planning.limits import Meter
from ...planning.uncertainty.assumptions import Guess, Variable, variables
from ...validation.beliefs.belief import Belief
from ...validation.beliefs.conditions import Condition, Literal
from ...validation.beliefs.dynamics import Coin, Dynamics
from .history import Event

_MOST_FOUND = 2000


class Mishap(NamedTuple):
    """A draw within the run that did not come out the likeliest way."""

    step: int
    what: str
    probability: float


@dataclass(frozen=True)
class Story:
    """One account of the events before `index`. `cost` is the negated logarithm of its probability.

    `written` has the facts that steps have set, and `falls` this event's draws so far.
    """

    cost: float
    index: int
    guesses: tuple[Guess, ...]
    mishaps: tuple[Mishap, ...]
    written: Mapping[Fact, bool]
    falls: Mapping[Coin, int]


class Findings(NamedTuple):
    """`total` is the probability of the run, if every story was found. `stuck` is the first event
    that no story gets past."""

    stories: Sequence[Story]
    total: float | None
    stuck: Event | None


class _Open(Exception):
    def __init__(self, what: Variable | Coin) -> None:
        self.what = what


class Explainer:
    def __init__(self, prior: Belief, events: Sequence[Event]) -> None:
        self._prior, self._events = prior, events
        hidden = (each for each in variables(prior) if each.facts[0] in prior.homes)
        self._variables = {fact: variable for variable in hidden for fact in variable.facts}

    def search(self, top: int, meter: Meter) -> Findings:
        ticket, found, furthest = count(), list[Story](), 0
        queue = [(0.0, next(ticket), Story(0, 0, (), (), {}, {}))]
        visits: Counter[object] = Counter()
        is_whole = True
        while queue and len(found) < max(top, _MOST_FOUND):
            meter.check()
            story = heappop(queue)[2]
            furthest = max(furthest, story.index)
            # Stories that differ only in how they got here end alike, so the best few will do.
            key = (
                story.index,
                frozenset((g.variable.facts, g.value) for g in story.guesses),
                frozenset(story.written.items()),
                frozenset(story.falls.items()),
            )
            visits[key] += 1
            if visits[key] > top:
                is_whole = False
            elif story.index == len(self._events):
                found.append(story)
            elif len(found) >= top and (not is_whole or len(visits) > 10 * _MOST_FOUND):
                is_whole = False
                break
            else:
                for each in self._next(story):
                    heappush(queue, (each.cost, next(ticket), each))
        total = sum(math.exp(-story.cost) for story in found) if is_whole and not queue else None
        return Findings(found[:top], total, None if found else self._events[furthest])

    def _next(self, story: Story) -> Iterator[Story]:
        event = self._events[story.index]
        try:
            yield from filter(None, [self._replay(story, event)])
        except _Open as question:
            if isinstance(coin := question.what, Coin):
                yield from self._tossed(story, event, coin)
            else:
                yield from self._guessed(story, coin)

    def _guessed(self, story: Story, variable: Variable) -> Iterator[Story]:
        values = {guess.variable.facts: guess.value for guess in story.guesses}
        while parent := next((each for each in variable.parents if each.facts not in values), None):
            variable = parent
        row = tuple(values[parent.facts] for parent in variable.parents)
        for value, probability in variable.table[row].items():
            guess = Guess(variable, value, row, probability)
            yield replace(
                story, cost=story.cost - math.log(probability), guesses=(*story.guesses, guess)
            )

    def _tossed(self, story: Story, event: Event, coin: Coin) -> Iterator[Story]:
        for side, probability in enumerate(coin.probabilities):
            if probability:
                is_odd = probability < max(coin.probabilities)
                mishaps = [Mishap(event.number, _fall(event, coin, side), probability)] * is_odd
                yield replace(
                    story,
                    cost=story.cost - math.log(probability),
                    mishaps=(*story.mishaps, *mishaps),
                    falls={**story.falls, coin: side},
                )

    def _judge(
        self, story: Story, dynamics: Dynamics, written: Mapping[Fact, bool]
    ) -> Callable[[Condition], bool]:
        """Raises `_Open` with the first thing that the story must settle."""
        situation, outside = dynamics.situation, dynamics.uncertainty.outside
        values = {
            fact: i == g.value for g in story.guesses for i, fact in enumerate(g.variable.facts)
        }

        def coin(fact: Fact) -> Coin:
            return Coin(fact, (situation.doubtful[fact], 1 - situation.doubtful[fact]))

        def truth(fact: Fact) -> bool | None:
            if fact in situation.doubtful:
                return None if (side := story.falls.get(coin(fact))) is None else side == 0
            if fact[0] in outside:
                return fact in situation.certain
            if fact in written or fact in self._variables:
                return written.get(fact, values.get(fact))
            return fact in self._prior.facts

        def is_true(fact: Fact) -> bool:
            if (value := truth(fact)) is None:
                raise _Open(self._variables.get(fact) or coin(fact))
            return value

        return lambda condition: dynamics.conditions.holds(
            dynamics.conditions.rest(condition, truth), is_true
        )

    def _replay(self, story: Story, event: Event) -> Story | None:
        dynamics, written = event.dynamics, dict(story.written)
        before, cost, mishaps = (
            self._judge(story, dynamics, story.written),
            story.cost,
            story.mishaps,
        )
        if event.missed is not None and before(event.missed):
            return None
        operator = event.step and dynamics.operator(event.step)
        if operator and before(operator.precondition) is event.failed:
            return None
        if operator and not event.failed:
            rules = [
                rule
                for rule in operator.rules
                if before(rule.condition) and _falls(story, rule.draws)
            ]
            written |= {fact: False for rule in rules for fact in rule.deletes}
            written |= {fact: True for rule in rules for fact in rule.adds}
        after = self._judge(story, dynamics, written)
        changed = (fact for fact in written if fact[0] in event.watched)
        seen = {**{fact: fact in event.visible for fact in changed}, **event.seen}
        for fact, true in seen.items():
            if operator is None and fact[0] not in dynamics.uncertainty.hidden:
                written[fact] = true
            elif not after(Literal(fact, true)):
                return None
        for sensor in operator.detectors if operator and not event.failed else ():
            if isinstance(reading := event.readings.get(sensor.name), bool):
                truth = after(sensor.observes)
                if not (likelihood := sensor.likelihood(reading, truth)):
                    return None
                cost -= math.log(likelihood)
                what = f"gave a false {'positive' if reading else 'negative'}"
                what += f" in {sensor.name}" * (sensor.name != str(event.step))
                mishaps += (Mishap(event.number, what, likelihood),) * (reading is not truth)
        return Story(cost, story.index + 1, story.guesses, mishaps, written, {})


def _falls(story: Story, draws: Sequence[tuple[Coin, int]]) -> bool:
    for coin, side in draws:
        if coin not in story.falls:
            raise _Open(coin)
        if story.falls[coin] != side:
            return False
    return True


def _fall(event: Event, coin: Coin, side: int) -> str:
    say = event.dynamics.uncertainty.say
    if coin.name in event.dynamics.situation.doubtful:
        return f"met {say(coin.name, side == 0)}"
    rules = event.dynamics.operator(event.step).rules if event.step else ()
    made = sorted(
        fact for rule in rules if rule.draws[-1:] == ((coin, side),) for fact in rule.adds
    )
    if side == len(coin.probabilities) - 1:
        return "had none of its outcomes"
    return f"had its outcome {side + 1}" + (f", {' and '.join(map(say, made[:2]))}" if made else "")
