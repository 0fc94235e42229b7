"""A small decision problem around one doubtful condition (Hanheide et al., 2012)."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...language import Step
from ...language.model import Fact
from ...seams.solvers import Meter
from ..beliefs.inference.belief import SLACK, Belief, BeliefFactor, PossibleWorld
from ..beliefs.inference.conditions import Condition, GroundLiteral, leaves, negation
from ..beliefs.inference.operators import EffectOutcome, StochasticOperator
from ..policies.enumeration import EnumeratedModel, StateEnumerator, TerminalJudgement
from ..policies.executive import advice, step_of
from ..policies.policy import Policy
from ..policies.solving import PolicyOptions, best_policy

MOST_STATES = 200
REWARD = 100
CONFIRM = "confirm"
REJECT = "reject"
_OPTIONS = PolicyOptions(precision=0.02, beliefs=2000)


class Abstraction(NamedTuple):
    """A small POMDP over the `kept` unsure facts, and the certain ones that are not `fixed`."""

    listed: EnumeratedModel
    kept: frozenset[Fact]
    fixed: PossibleWorld


class SensingPolicy(NamedTuple):
    """A solved abstraction, which says what to sense and when to judge the condition."""

    abstraction: Abstraction
    policy: Policy

    def advice(self, belief: Belief) -> Step | str | None:
        """Return a step or a judgement, or `None` if the belief has left the abstraction."""
        _, kept, fixed = self.abstraction
        if not fixed <= belief.facts:
            return None
        unsure = belief.over(sorted(kept))[1].projected(kept)
        action = advice(self.policy, belief.facts - fixed, unsure)
        return step_of(action) if action and action.startswith("(") else action


def decide(
    belief: Belief, condition: Condition, operators: Sequence[StochasticOperator], meter: Meter
) -> SensingPolicy | None:
    """Return a policy for finding out whether the condition holds, if sensing can tell."""
    found = abstract(belief, condition, operators)
    return found and SensingPolicy(found, best_policy(found.listed, _OPTIONS, meter))


def entropy(part: BeliefFactor, facts: Iterable[Fact], given: Fact) -> float:
    """Return the entropy of the `facts` on the condition of the fact `given`, in bits."""
    joint, margin = part.projected([*facts, given]).worlds, defaultdict[bool, float](float)
    for world, probability in joint.items():
        margin[given in world] += probability
    return sum(p * math.log2(margin[given in world] / p) for world, p in joint.items())


def judgement(belief: Belief, name: str, claim: Condition) -> TerminalJudgement:
    """Return a final judgement whose penalty is so high that a guess earns nothing."""
    chance = belief.probability(claim)
    return TerminalJudgement(name, claim, REWARD, -REWARD * chance / max(1 - chance, SLACK))


def _is_plain(belief: Belief, operator: StochasticOperator) -> bool:
    """It changes only what is visible, and only in one way."""
    dynamics = belief.dynamics
    asked = [operator.precondition, *(rule.condition for rule in operator.rules)]
    written = (fact for rule in operator.rules for fact in rule.adds | rule.deletes)
    return (
        not dynamics.actions[operator.step.action].calls
        and not any(rule.draws or rule.shifts for rule in operator.rules)
        and all(fact[0] not in dynamics.uncertainty.hidden for fact in written)
        and all(
            belief.truth(fact) is not None
            for each in asked
            for fact in dynamics.conditions.reads(each)
        )
    )


def _helpers(
    belief: Belief, senses: Sequence[StochasticOperator], others: Sequence[StochasticOperator]
) -> list[StochasticOperator]:
    """The steps that may make the sensing possible."""
    reads, found = belief.dynamics.conditions.reads, list(senses)
    asked = {
        fact
        for each in senses
        for c in (each.precondition, *(d.condition for d in each.binary_sensors))
        for fact in reads(c)
    }
    while fresh := [
        o for o in others if o not in found and any(asked & (r.adds | r.deletes) for r in o.rules)
    ]:
        found += fresh
        asked.update(fact for operator in fresh for fact in reads(operator.precondition))
    return found


def _after(
    belief: Belief, facts: PossibleWorld, operator: StochasticOperator
) -> PossibleWorld | None:
    holds = belief.dynamics.conditions.holds
    if not holds(operator.precondition, facts.__contains__):
        return None
    return EffectOutcome(
        1, [r for r in operator.rules if holds(r.condition, facts.__contains__)], {}
    ).after(facts)


def abstract(
    belief: Belief, condition: Condition, operators: Sequence[StochasticOperator]
) -> Abstraction | None:
    """Return the abstraction around a condition, or `None` if no sensor bears on it."""
    dynamics, reads = belief.dynamics, belief.dynamics.conditions.reads
    condition = dynamics.conditions.rest(condition, belief.truth)
    core = [fact for fact in reads(condition) if fact in belief.factor_of]
    _, joint = belief.over(core)

    def sensed(operator: StochasticOperator) -> set[Fact]:
        return {
            f
            for sensor in operator.binary_sensors
            for f in reads(sensor.observes)
            if belief.truth(f) is None
        }

    plain = [operator for operator in operators if _is_plain(belief, operator)]
    senses = [
        operator for operator in plain if (own := sensed(operator)) and own <= set(joint.facts)
    ]
    # One state is for the end. The nearest places come first, and then more facts.
    room = (MOST_STATES - 1) // len(joint.projected(core).worlds)
    if not senses or not room:
        return None
    steps, places = _helpers(belief, senses, [o for o in plain if not sensed(o)]), [belief.facts]
    for facts in places:
        reached = dict.fromkeys(_after(belief, facts, operator) for operator in steps)
        places += [each for each in reached if each is not None and each not in places][
            : max(room // 2, 1) - len(places)
        ]
    kept = list(core)
    for fact in sorted(
        set(joint.facts) - set(core), key=lambda y: (round(entropy(joint, core, y), 9), y)
    ):
        if len(joint.projected([*kept, fact]).worlds) * len(places) < MOST_STATES:
            kept.append(fact)
    steps = [operator for operator in steps if sensed(operator) <= set(kept)]
    fixed, known = frozenset.intersection(*places), set(places)
    doubted = dict.fromkeys(each for each in leaves(condition) if 0 < belief.probability(each) < 1)
    judgements = [judgement(belief, CONFIRM, condition)] + [
        judgement(
            belief, f"{REJECT} {dynamics.uncertainty.say(*each)}", negation(GroundLiteral(*each))
        )
        for each in doubted
    ]

    def allows(seen: PossibleWorld, operator: StochasticOperator) -> bool:
        return _after(belief, seen | fixed, operator) in known

    start = {(belief.facts - fixed) | world: p for world, p in joint.projected(kept).worlds.items()}
    listed = StateEnumerator(dynamics, steps, judgements, fixed, allows).build(
        start, dynamics.uncertainty.settings.discount
    )
    return Abstraction(listed, frozenset(kept), fixed)
