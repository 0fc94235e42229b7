"""The ways in which one event of a run can have come about."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from ....language.model import Fact
from ..inference.belief import Belief
from ..inference.conditions import Condition, GroundLiteral
from ..inference.operators import GroundChoice
from ..planning.assumptions import RandomVariable, ValueAssumption, variables
from .history import TraceEvent

Falls = Mapping[GroundChoice, int]


class UnlikelyOutcome(NamedTuple):
    """A draw within the run that did not come out the likeliest way."""

    step: int
    what: str
    probability: float


@dataclass(frozen=True)
class Hypothesis:
    """Values of hidden variables and outcomes of draws that account for a part of a run.

    `cost` is the negated logarithm of its probability. Steps have set the `written` facts.
    """

    cost: float = 0.0
    guesses: tuple[ValueAssumption, ...] = ()
    unlikely_outcomes: tuple[UnlikelyOutcome, ...] = ()
    written: Mapping[Fact, bool] = field(default_factory=dict)

    @property
    def state(self) -> Hashable:
        """Return a key that is equal for hypotheses that later events cannot tell apart."""
        guessed = frozenset((guess.variable.facts, guess.value) for guess in self.guesses)
        return guessed, frozenset(self.written.items())

    def then(self, other: Hypothesis) -> Hypothesis:
        """Return this hypothesis extended by another."""
        return Hypothesis(
            self.cost + other.cost,
            self.guesses + other.guesses,
            self.unlikely_outcomes + other.unlikely_outcomes,
            {**self.written, **other.written},
        )


class _Open(Exception):
    def __init__(self, what: RandomVariable | GroundChoice) -> None:
        self.what = what


class HypothesisGenerator:
    """Extends hypotheses event by event. Visible facts are as the trace has them."""

    def __init__(self, prior: Belief) -> None:
        self._prior, self._hidden = prior, prior.dynamics.uncertainty.hidden
        own = (each for each in variables(prior) if each.facts[0] in prior.factor_of)
        self._variables = {fact: variable for variable in own for fact in variable.facts}

    def touches(self, event: TraceEvent) -> list[Fact]:
        """Return the hidden facts that an event may read or change."""
        conditions, facts = event.dynamics.conditions, list(event.seen)
        asked: list[Condition] = [event.missed or True]

        def truth(fact: Fact) -> bool | None:
            is_visible = fact[0] in event.dynamics.changing and fact[0] not in self._hidden
            return fact in event.before if is_visible else None

        if event.step:
            operator = event.dynamics.operator(event.step)
            asked += [operator.precondition, *(rule.condition for rule in operator.rules)]
            for rule in operator.rules:
                if conditions.rest(rule.condition, truth):
                    facts += rule.adds | rule.deletes
            for sensor in operator.binary_sensors:
                asked.append(sensor.condition)
                facts += conditions.reads(sensor.observes) * (sensor.name in event.readings)
        facts += (fact for each in asked for fact in conditions.reads(conditions.rest(each, truth)))
        return [fact for fact in facts if fact[0] in self._hidden]

    def continuations(self, hypothesis: Hypothesis, event: TraceEvent) -> Iterator[Hypothesis]:
        """Yield each addition with which the hypothesis also accounts for the event."""
        waiting: list[tuple[Hypothesis, Falls]] = [(Hypothesis(), {})]
        for continuation, falls in waiting:
            try:
                if ending := self._replay(hypothesis.then(continuation), event, falls):
                    yield continuation.then(ending)
            except _Open as question:
                if isinstance(ground_choice := question.what, GroundChoice):
                    possible_outcomes = _outcomes_of(event, ground_choice)
                    waiting += [
                        (continuation.then(s), {**falls, ground_choice: side})
                        for side, s in possible_outcomes
                    ]
                else:
                    guesses = _guesses(hypothesis.guesses + continuation.guesses, ground_choice)
                    waiting += [(continuation.then(each), falls) for each in guesses]

    def _judge(
        self, hypothesis: Hypothesis, event: TraceEvent, visible: Set[Fact], falls: Falls
    ) -> Callable[[Condition], bool]:
        """Raises `_Open` with the first thing that the hypothesis must settle."""
        dynamics, situation = event.dynamics, event.dynamics.situation
        values = {
            fact: i == g.value
            for g in hypothesis.guesses
            for i, fact in enumerate(g.variable.facts)
        }
        values |= hypothesis.written

        def ground_choice(fact: Fact) -> GroundChoice:
            return GroundChoice(fact, (situation.doubtful[fact], 1 - situation.doubtful[fact]))

        def truth(fact: Fact) -> bool | None:
            if fact in situation.doubtful:
                return None if (side := falls.get(ground_choice(fact))) is None else side == 0
            if fact[0] in dynamics.uncertainty.outside:
                return fact in situation.certain
            if fact[0] not in self._hidden:
                return fact in visible
            return values.get(fact, None if fact in self._variables else fact in self._prior.facts)

        def is_true(fact: Fact) -> bool:
            if (value := truth(fact)) is None:
                raise _Open(self._variables.get(fact) or ground_choice(fact))
            return value

        conditions = dynamics.conditions
        return lambda condition: conditions.holds(conditions.rest(condition, truth), is_true)

    def _replay(self, hypothesis: Hypothesis, event: TraceEvent, falls: Falls) -> Hypothesis | None:
        """What the event writes, and what its readings cost. `None` if it cannot be so."""
        before = self._judge(hypothesis, event, event.before, falls)
        operator = event.step and event.dynamics.operator(event.step)
        if event.missed is not None and before(event.missed):
            return None
        if operator and before(operator.precondition) is event.failed:
            return None
        rules = operator.rules if operator and not event.failed else ()
        rules = [rule for rule in rules if before(rule.condition) and _fell(falls, rule.draws)]
        written = {fact: False for rule in rules for fact in rule.deletes}
        written |= {fact: True for rule in rules for fact in rule.adds}
        for fact in (*written, *event.seen) if operator else ():
            true = written.get(fact, fact in event.before)
            if fact[0] not in self._hidden and true is not (fact in event.after):
                return None
        ending = Hypothesis(
            written={f: true for f, true in written.items() if f[0] in self._hidden}
        )
        after = self._judge(hypothesis.then(ending), event, event.after, falls)
        if not all(after(GroundLiteral(*each)) for each in event.seen.items()):
            return None
        for sensor in operator.binary_sensors if operator and not event.failed else ():
            if isinstance(reading := event.readings.get(sensor.name), bool):
                truth = after(sensor.observes)
                if not (likelihood := sensor.likelihood(reading, truth)):
                    return None
                what = f"gave a false {'positive' if reading else 'negative'}"
                what += f" in {sensor.name}" * (sensor.name != str(event.step))
                unlikely_outcomes = (UnlikelyOutcome(event.number, what, likelihood),) * (
                    reading is not truth
                )
                ending = ending.then(
                    Hypothesis(-math.log(likelihood), unlikely_outcomes=unlikely_outcomes)
                )
        return ending


def _guesses(made: Sequence[ValueAssumption], variable: RandomVariable) -> Iterator[Hypothesis]:
    """The values of the variable, or first of an ancestor that has none yet."""
    values = {guess.variable.facts: guess.value for guess in made}
    while parent := next((each for each in variable.parents if each.facts not in values), None):
        variable = parent
    row = tuple(values[parent.facts] for parent in variable.parents)
    for value, probability in variable.table[row].items():
        yield Hypothesis(
            -math.log(probability), (ValueAssumption(variable, value, row, probability),)
        )


def _outcomes_of(
    event: TraceEvent, ground_choice: GroundChoice
) -> Iterator[tuple[int, Hypothesis]]:
    likeliest = ground_choice.probabilities.index(max(ground_choice.probabilities))
    for side, probability in enumerate(ground_choice.probabilities):
        if probability:
            unlikely_outcome = UnlikelyOutcome(
                event.number, _outcome_text(event, ground_choice, side), probability
            )
            yield (
                side,
                Hypothesis(
                    -math.log(probability),
                    unlikely_outcomes=(unlikely_outcome,) * (side != likeliest),
                ),
            )


def _fell(falls: Falls, draws: Sequence[tuple[GroundChoice, int]]) -> bool:
    for ground_choice, side in draws:
        if ground_choice not in falls:
            raise _Open(ground_choice)
        if falls[ground_choice] != side:
            return False
    return True


def _outcome_text(event: TraceEvent, ground_choice: GroundChoice, side: int) -> str:
    say = event.dynamics.uncertainty.say
    if ground_choice.name in event.dynamics.situation.doubtful:
        return f"met {say(ground_choice.name, side == 0)}"
    is_none = side == len(ground_choice.probabilities) - 1
    shown = ground_choice.probabilities.index(max(ground_choice.probabilities)) if is_none else side
    rules = event.dynamics.operator(event.step).rules if event.step else ()
    rules = [rule for rule in rules if rule.draws[-1:] == ((ground_choice, shown),)]
    made = [say(fact) for rule in rules for fact in sorted(rule.adds)]
    made = made or [say(fact, False) for rule in rules for fact in sorted(rule.deletes)]
    if not made:
        return "had none of its outcomes" if is_none else f"had its outcome {side + 1}"
    return f"{'failed' if is_none else 'happened'} to give {' and '.join(made[:2])}"
