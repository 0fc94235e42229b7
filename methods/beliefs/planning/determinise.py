"""Compiles an uncertain task to the core language, for any belief.

A plan first assumes values for the unsure facts that it needs, and acts in that one world. Each
assumption, outcome and reading that it counts on costs the negated logarithm of its probability.
Costs are in thousandths. Its last step, `FINISH`, has the goal as its precondition.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

from ....language import Step
from ....language.formulas import conjoin, literals
from ....language.model import (
    TOTAL_COST,
    TRUE,
    Action,
    Amount,
    Arithmetic,
    Atom,
    Cost,
    Effect,
    Fact,
    Formula,
    Not,
    Task,
)
from ..forms import Believe, Level, Within
from ..inference.belief import Belief, Gaussian
from ..inference.dynamics import Dynamics
from ..relaxation import by_sign
from .action_variants import ActionVariant, variants
from .assumptions import ValueAssumption
from .belief_thresholds import BeliefThresholds, Key, precision_for, weight
from .threshold_effects import ThresholdCompiler, ThresholdTransition
from .unknown_facts import UnknownFacts, flag

FINISH = "reach the goal"
FINISHED = ("goal reached",)
ASSUMING = ("still assuming",)

Levels = Mapping[str, int]
"""For each action, the highest `level` of its preconditions that a plan must meet."""


def atom_of(fact: Fact) -> Atom:
    """Return a fact as an atom."""
    return Atom(fact[0], fact[1:])


def _threshold(form: Believe | Within) -> tuple[Key, float]:
    if isinstance(form, Within):
        return (form.term.function, True), precision_for(form.distance, form.confidence)
    return (form.atom.predicate, form.positive), form.confidence


class Determinisation:
    """The classical model of an uncertain task, and the maps between the two."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics, self.doubt, own = dynamics, UnknownFacts(dynamics), dynamics.uncertainty
        found = [each for action in dynamics.task.actions for each in variants(dynamics, action)]
        moves = [list(ThresholdCompiler(dynamics, self.doubt, each).moves()) for each in found]
        asked = [
            _threshold(form)
            for form in (*own.forms.values(), *dynamics.wishes)
            if isinstance(form, Within)
            or (isinstance(form, Believe) and form.atom.predicate in own.hidden)
        ]
        self.thresholds = BeliefThresholds(asked, (move.link for each in moves for move in each))
        self.variants: dict[str, ActionVariant] = {}
        self._actions: list[Action] = []
        self._cases: dict[str, ActionVariant] = {}
        self._last: tuple[Belief, frozenset[Fact]] | None = None
        for variant, own_moves in zip(found, moves, strict=True):
            hope = variant.hope
            if not hope or (hope.atom.predicate, hope.positive) in self.thresholds.confidences:
                self._add(variant, own_moves)
        self.static = dynamics.static.union(
            (n, *row) for n, v in self._cases.items() for row in v.rows
        )
        self.depths = {
            action.name: sorted(
                {
                    form.level
                    for atom, _ in literals(action.precondition)
                    if isinstance(form := own.forms.get(atom.predicate), Level)
                }
            )
            for action in dynamics.task.actions
        }
        """The levels that each action's precondition has."""

    def _add(self, variant: ActionVariant, moves: Sequence[ThresholdTransition]) -> None:
        dynamics, action, hope = self.dynamics, variant.action, variant.hope
        effects = [effect for move in moves for effect in move.effects(self.thresholds)]
        for effect in action.effects:
            condition, outcomes = dynamics.split(effect.condition)
            if effect.atom.predicate not in dynamics.uncertainty.forms and variant.takes(outcomes):
                effects += self.doubt.effects(replace(effect, condition=condition))
        if not effects and not action.calls:
            return
        count = sum(each.action is action for each in self.variants.values())
        name = f"{action.name} {count + 1}" if count else action.name
        needs = [action.precondition]
        if hope:
            needs += [hope.sensor.condition, hope.atom if hope.positive else Not(hope.atom)]
        if variant.selectors:
            self._cases[f"case of {name}"] = variant
            needs.append(Atom(f"case of {name}", tuple(v.name for v in variant.selectors)))
        self.variants[name] = variant
        self._actions.append(
            replace(
                action,
                name=name,
                parameters=variant.parameters,
                precondition=conjoin(needs),
                effects=(*effects, Effect(atom_of(ASSUMING), False)),
                costs=tuple(self._costs(variant)),
            )
        )

    def _costs(self, variant: ActionVariant) -> Iterator[Cost]:
        dynamics, risk = self.dynamics, self.dynamics.uncertainty.settings.risk_weight
        if not dynamics.task.minimizes_cost:
            yield Cost(Fraction(1000))
        for cost in variant.action.costs if dynamics.task.minimizes_cost else ():
            condition, outcomes = dynamics.split(cost.condition)
            if variant.takes(outcomes):
                yield Cost(_thousandths(cost.amount), self.doubt.possibly(condition))
        for choice, (_, probability) in variant.falls.items():
            guard = TRUE if choice.variables else self.doubt.surely(dynamics.split(choice.guard)[0])
            yield Cost(Fraction(weight(probability, risk)), guard)
        if variant.hope:
            yield Cost(Fraction(weight(variant.hope.right, risk)))

    def _believed(self, form: Believe | Within, positive: bool) -> Formula:
        key, value = _threshold(form)
        threshold = self.thresholds.at_least(key, value) or ""
        if isinstance(form, Within):
            return Atom(threshold, form.term.args)
        fact = self.doubt.surely(form.atom if form.positive else Not(form.atom))
        if form.atom.predicate not in self.dynamics.uncertainty.hidden:
            return fact
        return conjoin([Atom(threshold, form.atom.args), fact if positive else TRUE])

    def _condition(self, formula: Formula, level: float) -> Formula:
        def change(atom: Atom, positive: bool) -> Formula:
            match form := self.dynamics.uncertainty.forms.get(atom.predicate):
                case Level():
                    return by_sign(form.body, change, positive) if form.level <= level else TRUE
                case Believe() | Within():
                    return self._believed(form, positive)
                case _:
                    return self.doubt.bound(atom, positive)

        return by_sign(formula, change)

    def task(self, levels: Levels | None = None) -> Task:
        """Return the classical task, with only its static facts and no assumptions.

        Without `levels`, it has the preconditions of every level.
        """
        task, own = self.dynamics.task, self.dynamics.uncertainty

        def depth(action: Action) -> float:
            return (
                float("inf")
                if levels is None
                else levels.get(self.variants[action.name].action.name, 0)
            )

        actions = [
            replace(a, precondition=self._condition(a.precondition, depth(a)))
            for a in self._actions
        ]
        goal = conjoin(
            self._believed(wish, True) if isinstance(wish, Believe) else self._condition(wish, 0)
            for wish in self.dynamics.wishes
        )
        ending = (Effect(atom_of(FINISHED)), Effect(atom_of(ASSUMING), False))
        heads = {**task.predicates, **own.quantities}
        return replace(
            task,
            predicates={
                **{name: head for name, head in task.predicates.items() if name not in own.forms},
                **self.doubt.predicates(),
                **{
                    name: heads[key[0]]
                    for key in self.thresholds.confidences
                    for name, _ in self.thresholds.each(key)
                },
                **{name: variant.selectors for name, variant in self._cases.items()},
                ASSUMING[0]: (),
                FINISHED[0]: (),
            },
            constants=frozenset(task.objects),
            actions=(*actions, Action(FINISH, (), goal, ending)),
            axioms=tuple(self.doubt.axioms()),
            init=tuple(sorted(self.static)),
            numbers={**task.numbers, (TOTAL_COST,): Fraction()},
            goal=atom_of(FINISHED),
            minimizes_cost=True,
            extensions={},
        )

    def facts(self, belief: Belief) -> frozenset[Fact]:
        """Return the state that stands for a belief, before anything is assumed."""
        if self._last and self._last[0] is belief:
            return self._last[1]
        dynamics = self.dynamics
        facts = {
            *belief.facts,
            ASSUMING,
            *map(flag, (*belief.factor_of, *dynamics.situation.doubtful)),
        }
        for key in self.thresholds.confidences:
            for fact, value in self._standings(belief, *key):
                args = fact[1:]
                facts.update([(name, *args) for name in self.thresholds.reached(key, value)])
        self._last = belief, frozenset(facts)
        return self._last[1]

    def _standings(self, belief: Belief, name: str, positive: bool) -> Iterator[tuple[Fact, float]]:
        if name in self.dynamics.uncertainty.quantities:
            for term in (term for term in belief.normals if term[0] == name):
                deviation = belief.normals.get(term, Gaussian()).deviation
                yield term, deviation**-2 if deviation else float("inf")
        elif positive:
            yield from (
                (f, belief.odds(f)) for f in (*belief.facts, *belief.factor_of) if f[0] == name
            )
        else:
            for args in product(
                *map(self.dynamics.conditions.members, self.dynamics.task.predicates[name])
            ):
                yield (name, *args), 1 - belief.odds((name, *args))

    def assuming(
        self, guess: ValueAssumption
    ) -> tuple[list[Fact], list[Fact], list[Fact], list[Fact], int]:
        """Return what an assumption needs true and false, its adds and deletes, and its cost."""
        given, flags = guess.given, list(map(flag, guess.variable.facts))
        true = [ASSUMING, *flags, *(fact for fact, value in given if value)]
        false = [each for fact, value in given if not value for each in (fact, flag(fact))]
        # The one thousandth keeps out assumptions that are certain and needless.
        cost = max(weight(guess.probability, self.dynamics.uncertainty.settings.risk_weight), 1)
        return true, false, [fact for fact, value in guess.literals if value], flags, cost

    def assumption(self, name: str, guess: ValueAssumption) -> Action:
        """Return an assumption as an action of the given name."""
        true, false, adds, deletes, cost = self.assuming(guess)
        needs = [*map(atom_of, true), *(Not(atom_of(fact)) for fact in false)]
        effects = [Effect(atom_of(fact), fact in adds) for fact in (*adds, *deletes)]
        return Action(name, (), conjoin(needs), tuple(effects), (Cost(Fraction(cost)),))

    def original(self, step: Step) -> Step:
        """Return the step of the uncertain task that a determinised step stands for."""
        action = self.variants[step.action].action
        return Step(action.name, step.args[: len(action.parameters)], None, step.writes)


def _thousandths(amount: Amount) -> Amount:
    return (
        1000 * amount if isinstance(amount, Fraction) else Arithmetic("*", (Fraction(1000), amount))
    )
