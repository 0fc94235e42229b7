"""Finds the numeric bounds, and the unconditional costs and updates, that an action lacks."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, product

from ...language.model import (
    Action,
    Amount,
    Arithmetic,
    Comparison,
    Control,
    Cost,
    Fact,
    FunctionTerm,
    Update,
)
from ...seams.executives import Undefined
from .features import Signature
from .rules import Rule
from .trials import Trial

_MOST_TERMS = 24


def numeric_rules(signature: Signature, action: Action, done: Sequence[Trial]) -> list[Rule]:
    """Return the costs and updates that fit every one of the trials, all of which succeeded."""
    priced = [(trial, trial.extra_cost) for trial in done if trial.extra_cost is not None]
    changed = {term for trial in done for term in _odd_terms(trial)}
    if not (changed or any(extra for _, extra in priced)):
        return []
    terms = signature.function_terms(action.parameters)
    amounts = [*terms[:_MOST_TERMS], *(Control(each.name) for each in action.controls)]
    found: list[Cost | Update] = []
    if any(extra for _, extra in priced) and all(extra >= 0 for _, extra in priced):
        found += [Cost(amount) for amount in _fitting(amounts, priced)][:1]
    unexplained = {(trial, term) for trial in done for term in _odd_terms(trial)}
    for term in terms:
        own = {(trial, _ground(term, trial)) for trial in done} & unexplained
        if own and term.function not in signature.attached:
            for update in _updates(term, amounts, done, terms):
                found.append(update)
                unexplained -= own
                break
    return [Rule(action.name, "effect", (), each) for each in found]


def thresholds(
    signature: Signature, action: Action, trials: Sequence[Trial]
) -> Iterator[tuple[Comparison, list[bool]]]:
    """Yield the bounds that every success kept to and some failure broke, and who kept to each.

    A bound lies halfway between the two, so that an experiment next to it halves the gap.
    """
    if not signature.task.is_numeric:
        return
    terms = signature.function_terms(action.parameters)[:_MOST_TERMS]
    for amount in (*terms, *(Control(each.name) for each in action.controls)):
        values = [_value(trial, amount) for trial in trials]
        for operator, sign in ((">=", 1), ("<=", -1)):
            signed = [None if value is None else sign * value for value in values]
            kept = [value for trial, value in zip(trials, signed, strict=True) if trial.outcome]
            if not kept or None in kept:
                continue
            least = min(value for value in kept if value is not None)
            if broken := [value for value in signed if value is not None and value < least]:
                bound = min(least, Fraction(math.floor((max(broken) + least) / 2) + 1))
                holds = [value is not None and value >= bound for value in signed]
                yield Comparison(operator, amount, sign * bound), holds


def _ground(term: FunctionTerm, trial: Trial) -> Fact:
    return (term.function, *(trial.binding.get(arg, arg) for arg in term.args))


def _odd_terms(trial: Trial) -> set[Fact]:
    assert trial.outcome is not None
    return {term for term, _ in trial.outcome.numbers ^ trial.expected.numbers}


def _updates(
    term: FunctionTerm, amounts: list[Amount], done: Sequence[Trial], terms: Sequence[FunctionTerm]
) -> Iterator[Update]:
    """A trial in which two terms are one says little of either, so others are preferred."""
    twins = [other for other in terms if other.function == term.function and other != term]
    plain = [t for t in done if all(_ground(other, t) != _ground(term, t) for other in twins)]
    seen, gains = [], []
    for trial in plain or done:
        assert trial.outcome is not None
        key = _ground(term, trial)
        old = trial.before.terms.get(key)
        new = dict(trial.outcome.numbers).get(key, old)
        expected = dict(trial.expected.numbers).get(key, old)
        seen.append((trial, new))
        gains.append((trial, None if new is None or expected is None else new - expected))
    losses = [(trial, gain and -gain) for trial, gain in gains]
    options = [("increase", gains), ("decrease", losses)]
    options = [each for each in options if all(v is not None and v >= 0 for _, v in each[1])]
    if all(new is not None for _, new in seen) and all(
        u.term.function != term.function for trial in done[:1] for u in trial.action.updates
    ):
        options.append(("assign", seen))
    if any(gain != 0 for _, gain in gains):
        fits = ((op, amount) for op, wanted in options for amount in _fitting(amounts, wanted))
        for operator, amount in sorted(fits, key=lambda fit: isinstance(fit[1], Arithmetic)):
            yield Update(operator, term, amount)


def _fitting(amounts: list[Amount], wanted: Sequence[tuple[Trial, Fraction]]) -> Iterator[Amount]:
    """Yield the amounts that have the wanted value in every trial, the simplest first."""
    values = {value for _, value in wanted}
    if len(values) == 1:
        yield values.pop()
    sums = (Arithmetic(op, pair) for op, pair in product("*+", combinations(amounts, 2)))
    (first, value), scaled = max(wanted, key=lambda each: each[1]), list[Amount]()
    for amount in amounts:
        if len(values) > 2 and (own := _value(first, amount)):
            factor = Fraction(f"{float(value / own):.6g}")
            scaled.append(Arithmetic("*", (factor, amount)))
    for amount in (*amounts, *sums, *scaled):
        owns = ((_value(trial, amount), value) for trial, value in wanted)
        if all(own is not None and abs(own - value) < 1e-8 for own, value in owns):
            yield amount


def _value(trial: Trial, amount: Amount) -> Fraction | None:
    try:
        return Fraction(trial.model.evaluator(trial.before).numbers.value(amount, trial.binding))
    except Undefined:
        return None
