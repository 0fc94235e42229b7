"""What each step of an uncertain task may do, and what its sensors may read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from copy import copy
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from ....language import InputError, Step
from ....language.formulas import (
    conjoin,
    conjuncts,
    free_variables,
    function_terms,
    literals,
    mentioned,
    substitute_amount,
)
from ....language.model import (
    TRUE,
    Amount,
    Atom,
    Effect,
    Fact,
    Formula,
    FunctionTerm,
    Not,
    Task,
    conditions,
)
from ....language.writer import write_amount
from ....seams.blocks import Place, input_error
from ....seams.checks import Runtime
from ....validation.evaluator import StateEvaluator
from ....validation.numbers import Undefined
from ..forms import Believe, ChoiceOutcome, GaussianEffect, Level, ProbabilisticChoice, Reward
from ..model import Sensor, uncertainty_of, with_uncertainty
from ..read_forms import TOLERANCE
from ..virtual_objects import ground
from .conditions import Binding, Condition, ConditionGrounder, IsSure, junction
from .operators import (
    BinarySensor,
    EffectOutcome,
    GaussianSensor,
    GaussianShift,
    GroundChoice,
    GroundEffect,
    StochasticOperator,
)
from .situation import ContextDistribution

MOST_BRANCHES = 10_000


def too_large(what: str, hint: str) -> InputError:
    """Return the error for a model that cannot be enumerated."""
    return input_error(f"the model is too large to enumerate: {what}", None, hint)


def branches(rules: Sequence[GroundEffect]) -> list[EffectOutcome]:
    """Return each way for the choices to come out, for effects whose conditions hold."""
    done, waiting = list[EffectOutcome](), [EffectOutcome(1.0, rules, {})]
    while waiting:
        probability, live, falls = branch = waiting.pop()
        ground_choice = next(
            (
                ground_choice
                for rule in live
                for ground_choice, _ in rule.draws
                if ground_choice not in falls
            ),
            None,
        )
        if ground_choice is None:
            done.append(branch)
            continue
        for index, chance in reversed(list(enumerate(ground_choice.probabilities))):
            if chance:
                kept = [
                    r for r in live if all(c != ground_choice or i == index for c, i in r.draws)
                ]
                waiting.append(
                    EffectOutcome(probability * chance, kept, {**falls, ground_choice: index})
                )
        if len(done) > MOST_BRANCHES:
            raise too_large(f"one step has over {MOST_BRANCHES:,} outcomes", "split its action")
    return done


class Dynamics:
    """An uncertain task in one context, grounded step by step as it is asked."""

    def __init__(self, task: Task, context: Mapping[Fact, bool] | None = None) -> None:
        self.task = task = with_uncertainty(task)
        self.uncertainty = uncertainty_of(task)
        self.actions = {action.name: action for action in task.actions}
        own, bare = self.uncertainty, Task("", "", numbers=task.numbers)
        self._numbers = StateEvaluator(bare, Runtime(bare), {}).numbers
        self.changing = (task.fluents | own.hidden) - own.forms.keys()
        outside = own.context(task)
        self.context = overridden(outside, context or {}, own.valued)
        self.static = frozenset(
            f for f in task.init if f[0] not in self.changing and f not in outside
        )
        self.conditions = ConditionGrounder(task, own.outside, self.static, own.forms)
        rules = own.context_model if own.outside else None
        self.situation = rules.situation(self) if rules else ContextDistribution()
        unsure = {fact[0] for fact in self.situation.doubtful}
        self.start = (
            frozenset(f for f in task.init if f[0] in self.changing) | self.situation.certain
        )
        self.conditions = ConditionGrounder(
            task, self.changing | unsure, self.static | self.situation.certain, own.forms
        )
        self._operators: dict[tuple[str, tuple[str, ...]], StochasticOperator] = {}

    def number(self, amount: Amount, binding: Binding) -> float | None:
        """Return the value of an amount, or `None` if it is undefined."""
        try:
            return float(self._numbers.value(amount, binding))
        except Undefined:
            return None

    def probability(self, amount: Amount, binding: Binding) -> float:
        """Return an amount as a probability. One that `:init` does not give is 0."""
        if not 0 <= (value := self.number(amount, binding) or 0.0) <= 1:
            text = write_amount(substitute_amount(amount, binding))
            raise input_error(
                f"the probability {text} is {value:g}", _place(amount), "it must be from 0 to 1"
            )
        return value

    def spread(self, amount: Amount, binding: Binding) -> float:
        """Return an amount as a standard deviation. Raises `InputError` if it is none."""
        if (value := self.number(amount, binding)) is None or value < 0:
            text = write_amount(substitute_amount(amount, binding))
            raise input_error(
                f"{text} must be a standard deviation", _place(amount), "give it in :init"
            )
        return value

    def split(self, condition: Formula) -> tuple[Formula, list[ChoiceOutcome]]:
        """Return an effect's own condition, and the outcomes that it belongs to."""
        forms, parts = self.uncertainty.forms, conjuncts(condition)
        marks = [forms.get(part.predicate) if isinstance(part, Atom) else None for part in parts]
        rest = conjoin(
            p for p, mark in zip(parts, marks, strict=True) if not isinstance(mark, ChoiceOutcome)
        )
        return rest, [mark for mark in marks if isinstance(mark, ChoiceOutcome)]

    def chances(self, choice: ProbabilisticChoice, binding: Binding) -> tuple[float, ...]:
        """Return the probability of each outcome, and last that of none."""
        chances = [self.probability(amount, binding) for amount in choice.probabilities]
        if (total := sum(chances)) > 1 + TOLERANCE:
            where = f" for {', '.join(binding.values())}" if binding else ""
            hint = "they may add up to 1, or to less if the rest changes nothing"
            raise input_error(f"these probabilities add up to {total:g}{where}", choice.place, hint)
        if total >= 1 - TOLERANCE:
            return (*(chance / total for chance in chances), 0.0)
        return (*chances, 1 - total)

    def ground_choice(self, outcome: ChoiceOutcome, binding: Binding) -> GroundChoice:
        """Return the ground choice that an outcome belongs to."""
        choice = outcome.choice
        name = (choice.name, *(binding[variable.name] for variable in choice.variables))
        return GroundChoice(name, self.chances(choice, binding))

    def rules(self, effects: Iterable[Effect], binding: Binding) -> list[GroundEffect]:
        """Ground some effects, merging those with the same condition and draws."""
        found: dict[
            tuple[Condition, tuple[tuple[GroundChoice, int], ...]], list[tuple[Effect, Binding]]
        ] = {}
        for effect in effects:
            formula, outcomes = self.split(effect.condition)
            # The last variable of an `assign` only lists the values, whatever the condition.
            asked = {
                *free_variables(formula),
                *(v.name for o in outcomes for v in o.choice.variables),
            }
            shared = max(
                (i + 1 for i, v in enumerate(effect.variables) if v.name in asked), default=0
            )
            for each in self.conditions.bindings(effect.variables[:shared], binding, formula):
                if condition := self.conditions.ground(formula, each):
                    draws = tuple(
                        (self.ground_choice(outcome, each), outcome.index) for outcome in outcomes
                    )
                    wider = self.conditions.bindings(effect.variables[shared:], each)
                    found.setdefault((condition, draws), []).extend(
                        (effect, more) for more in wider
                    )
        return [self._rule(*key, parts) for key, parts in found.items()]

    def _rule(
        self,
        condition: Condition,
        draws: tuple[tuple[GroundChoice, int], ...],
        parts: list[tuple[Effect, Binding]],
    ) -> GroundEffect:
        changed: tuple[set[Fact], set[Fact]] = set(), set()
        reward, shifts = 0.0, list[GaussianShift]()
        for effect, binding in parts:
            match self.uncertainty.forms.get(effect.atom.predicate):
                case Reward(amount):
                    reward += self.number(amount, binding) or 0
                case GaussianEffect(term, resets, mean, deviation):
                    moved = self.number(mean, binding) or 0
                    shifts.append(
                        GaussianShift(
                            term_of(term, binding), resets, moved, self.spread(deviation, binding)
                        )
                    )
                case _:
                    changed[effect.adds].add(ground(effect.atom, binding))
        return GroundEffect(
            condition,
            draws,
            frozenset(changed[True]),
            frozenset(changed[False]),
            reward,
            tuple(shifts),
        )

    def binding(self, step: Step) -> dict[str, str]:
        """Return the object that a step gives to each parameter."""
        names = (parameter.name for parameter in self.actions[step.action].parameters)
        return dict(zip(names, step.args, strict=True))

    def operator(self, step: Step) -> StochasticOperator:
        """Return the operator of a step, which is grounded only once."""
        if (key := (step.action, step.args)) not in self._operators:
            action, binding, conditions = (
                self.actions[step.action],
                self.binding(step),
                self.conditions,
            )
            precondition = conditions.ground(action.precondition, binding)
            costs: list[tuple[Condition, float]] = [] if self.task.minimizes_cost else [(True, 1.0)]
            for cost in action.costs if self.task.minimizes_cost else ():
                formula, outcomes = self.split(cost.condition)
                amount = self.number(cost.amount, binding) or 0.0
                for outcome in outcomes:
                    amount *= self.ground_choice(outcome, binding).probabilities[outcome.index]
                costs.append((conditions.ground(formula, binding), amount))
            sensors = [
                sensor
                for each in self.uncertainty.sensors
                if each.action == step.action
                for sensor in self._sensors(each, binding)
            ]
            self._operators[key] = StochasticOperator(
                Step(*key),
                precondition,
                self.rules(action.effects, binding),
                costs,
                [sensor for sensor in sensors if isinstance(sensor, BinarySensor)],
                [sensor for sensor in sensors if isinstance(sensor, GaussianSensor)],
            )
        return self._operators[key]

    @cached_property
    def _plugged(self) -> set[str]:
        """The names that need a plugin, and whose value no uncertain fact has a part in."""
        task, unsure = self.task, self.uncertainty.hidden | self.uncertainty.outside
        attached = {each.name for each in task.attachments}
        attached |= {a.predicate for s in task.streams if not s.outputs for a in s.certified}
        sources = {name: mentioned(task, [name]) for name in task.derived}
        return attached | {n for n, own in sources.items() if own & attached and not own & unsure}

    def asks_plugins(self, step: Step) -> bool:
        """Whether a plugin has a say in the step's cost, its effects on facts or its sensors."""
        if not self._plugged:
            return False
        action = self.actions[step.action]
        sensors = [each for each in self.uncertainty.sensors if each.action == step.action]
        parts = (*action.effects, *action.costs, *sensors)
        names = {atom.predicate for part in parts for atom, _ in literals(part.condition)}
        names |= {term.function for cost in action.costs for term in function_terms(cost.amount)}
        return not self._plugged.isdisjoint(names)

    def operator_in(self, step: Step, truth: Callable[[], StateEvaluator]) -> StochasticOperator:
        """Return the operator in one state. `truth` gives its evaluator, if a plugin has a say."""
        if not self.asks_plugins(step):
            return self.operator(step)
        twin, now = copy(self), truth()
        twin.conditions = self.conditions.deciding(self._plugged, now.holds)
        twin.actions = {step.action: replace(self.actions[step.action], precondition=TRUE)}
        twin._numbers, twin._operators = now.numbers, {}
        return replace(twin.operator(step), precondition=self.operator(step).precondition)

    def _sensors(self, sensor: Sensor, binding: Binding) -> Iterator[BinarySensor | GaussianSensor]:
        for each in self.conditions.bindings(sensor.variables, binding, sensor.condition):
            if condition := self.conditions.ground(sensor.condition, each):
                name = f"({' '.join(ground(sensor.head, each))})"
                if isinstance(sensor.observes, FunctionTerm):
                    yield GaussianSensor(
                        name,
                        condition,
                        term_of(sensor.observes, each),
                        self.spread(sensor.errors[0], each),
                    )
                else:
                    wrong, missed = (self.probability(error, each) for error in sensor.errors)
                    yield BinarySensor(
                        name,
                        condition,
                        self.conditions.ground(sensor.observes, each),
                        (wrong, 1 - missed),
                    )

    def steps(self) -> Iterator[Step]:
        """Yield the steps that the static facts allow."""
        for action in self.task.actions:
            for binding in self.conditions.bindings(action.parameters, {}, action.precondition):
                amounts = (cost.amount for cost in action.costs if cost.condition == TRUE)
                priced = not self.task.minimizes_cost or all(
                    self.number(a, binding) is not None for a in amounts
                )
                if priced and self.conditions.ground(action.precondition, binding):
                    yield Step(action.name, tuple(binding.values()))

    @cached_property
    def asked(self) -> set[str]:
        """The predicates that some action, sensor or goal depends on."""
        own = self.uncertainty
        formulas = [
            *conditions(self.task),
            *(f.body for f in own.forms.values() if isinstance(f, Level)),
        ]
        formulas += (
            f for s in own.sensors for f in (s.condition, s.observes) if isinstance(f, Formula)
        )
        return {atom.predicate for formula in formulas for atom, _ in literals(formula)}

    @cached_property
    def drawn(self) -> set[Fact]:
        """The facts that a `probabilistic` of `:init` may make true."""
        draws = self.uncertainty.draws
        return {fact for each in draws for rule in self.rules(each, {}) for fact in rule.adds}

    @cached_property
    def goal(self) -> Condition:
        """The ground goal, in which each `believe` asks only for its fact."""
        return self.conditions.ground(self.task.goal, {})

    @cached_property
    def wishes(self) -> list[Formula | Believe]:
        """The goal's conjuncts. Hidden facts among them must be believed, and share the doubt."""
        own, parts = self.uncertainty, conjuncts(self.task.goal)
        atoms = [part.body if isinstance(part, Not) else part for part in parts]
        hidden = [isinstance(atom, Atom) and atom.predicate in own.hidden for atom in atoms]
        confidence = 1 - (1 - own.settings.confidence) / max(sum(hidden), 1)
        return [
            Believe(atom, atom is part, confidence)
            if is_hidden and isinstance(atom, Atom)
            else part
            for part, atom, is_hidden in zip(parts, atoms, hidden, strict=True)
        ]

    def wanted(self, is_sure: IsSure) -> Condition:
        """Return what the goal still asks of the world, where `is_sure` decides beliefs."""
        return junction(
            True,
            (
                is_sure(wish, {})
                if isinstance(wish, Believe)
                else self.conditions.ground(wish, {}, is_sure)
                for wish in self.wishes
            ),
        )


def overridden(
    old: Mapping[Fact, bool], new: Mapping[Fact, bool], valued: Set[str]
) -> dict[Fact, bool]:
    """Return `old` updated by `new`. A variable that gets a value loses the one that it had."""
    assigned = {fact[:-1] for fact, true in new.items() if true and fact[0] in valued}
    return {fact: true for fact, true in old.items() if fact[:-1] not in assigned} | dict(new)


def term_of(term: FunctionTerm, binding: Binding) -> Fact:
    """Return a function term with its variables replaced by objects."""
    return (term.function, *[binding.get(arg, arg) for arg in term.args])


def _place(amount: Amount) -> Place | None:
    return (
        None
        if isinstance(amount, Fraction)
        else next((t.place for t in function_terms(amount)), None)
    )
