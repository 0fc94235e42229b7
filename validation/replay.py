"""Steps through a plan, believing nothing that it says."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from ..language.errors import Place, Position, suggest
from ..language.model import TRUE, Action, Amount, And, FunctionTerm, Task
from ..language.plan import Plan, Step
from ..language.scope import count
from ..plugins.procedures import Procedures
from ..plugins.registry import PluginFile
from ..plugins.runtime import Runtime
from .draws import Draws, Unconfirmed
from .reasons import why_false
from .truth import Binding, Truth
from .writes import confirmed_writes

_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


@dataclass(frozen=True)
class Verdict:
    """`step` counts from 1, and is `None` when no step is at fault, as when the goal fails."""

    valid: bool
    cost: Fraction | float | None = None
    step: int | None = None
    reason: str | None = None
    position: Position | None = None
    unconfirmed: bool = False
    """Whether the fault is a generated value, and not a condition."""


def validate(
    task: Task, plan: Plan, *, plugins: Iterable[PluginFile] = (), seed: int = 0
) -> Verdict:
    """Check a plan. `seed` serves only when the plan does not carry its own."""
    with Runtime(task, plugins, seed if plan.seed is None else plan.seed) as runtime:
        return replay(task, plan, runtime)


def replay(
    task: Task, plan: Plan, procedures: Procedures, watch: Callable[[Truth], None] | None = None
) -> Verdict:
    """`watch` sees the initial state, and the state after each step that succeeds."""
    return _Replay(task, plan, procedures).run(watch or (lambda _: None))


class _Inapplicable(Exception):
    pass


def _position(place: Place | None) -> Position | None:
    return place.position() if place else None


class _Replay:
    def __init__(self, task: Task, plan: Plan, procedures: Procedures) -> None:
        self._task, self._plan, self._procedures = task, plan, procedures
        self._truth = Truth(task, procedures, {**plan.values, **task.values})
        self._actions = {action.name: action for action in task.actions}
        self._attachments = {attachment.name: attachment for attachment in task.attachments}

    def run(self, watch: Callable[[Truth], None]) -> Verdict:
        task, plan, truth = self._task, self._plan, self._truth
        draws = Draws(task, plan, truth, self._procedures)
        cost: Fraction | float = task.initial_cost
        number = None
        try:
            draws.admit()
            watch(truth)
            for number, step in enumerate(plan.steps, 1):
                try:
                    action, binding = self._bind(step)
                    draws.settle(step.args)
                    cost += self._apply(action, binding, step)
                    watch(truth)
                except _Inapplicable as why:
                    return Verdict(False, None, number, f"{step}: {why}", _position(step.place))
            number = None
            if not truth.holds(task.goal, {}):
                reason = "the goal is not reached: " + why_false(task, truth, task.goal, {})
                return Verdict(False, reason=reason)
            draws.settle(None)
        except Unconfirmed as error:
            number = number or self._first_use(error.names)
            place = error.place or (plan.steps[number - 1].place if number else None)
            return Verdict(False, None, number, str(error), _position(place), unconfirmed=True)
        return Verdict(True, cost)

    def _first_use(self, names: tuple[str, ...]) -> int | None:
        """The first step that uses one of the objects, or one that was drawn from them."""
        tainted = set(names)
        for draw in self._plan.draws:
            if not tainted.isdisjoint(draw.inputs):
                tainted.update(draw.outputs)
        steps = enumerate(self._plan.steps, 1)
        return next((n for n, step in steps if not tainted.isdisjoint(step.args)), None)

    def _bind(self, step: Step) -> tuple[Action, Binding]:
        store = self._truth.store
        action = self._actions.get(step.action)
        if action is None:
            hint = suggest(step.action, self._actions, "")
            raise _Inapplicable(f"the domain has no action '{step.action}'; {hint}".rstrip("; "))
        if len(step.args) != len(action.parameters):
            takes = count(len(action.parameters), "argument")
            raise _Inapplicable(f"'{action.name}' takes {takes}, not {len(step.args)}")
        binding: dict[str, str] = {}
        for name, parameter in zip(step.args, action.parameters, strict=True):
            if name not in store.types:
                hint = suggest(name, store.types, "")
                raise _Inapplicable(f"there is no object '{name}'; {hint}".rstrip("; "))
            if not store.is_a(name, parameter.types):
                kind = " or ".join(parameter.types)
                raise _Inapplicable(f"'{name}' is not of type {kind}, which {parameter.name} needs")
            binding[parameter.name] = name
        return action, binding

    def _apply(self, action: Action, binding: Binding, step: Step) -> Fraction | float:
        """Change the state, and return the step's cost."""
        truth = self._truth
        if not truth.holds(action.precondition, binding):
            why = why_false(self._task, truth, action.precondition, binding)
            raise _Inapplicable(f"the precondition fails: {why}")
        cost = self._cost(action, binding)
        try:
            written = confirmed_writes(self._attachments, truth, action, binding, step)
        except Unconfirmed as error:
            raise Unconfirmed(f"{step}: {error}", ()) from error
        changes: list[tuple[bool, str, tuple[str, ...]]] = []
        for effect in action.effects:
            bindings: Iterable[Binding] = (binding,)
            if effect.variables or effect.condition is not TRUE:
                bindings = truth.solutions(effect.variables, effect.condition, True, binding)
            for each in bindings:
                args = tuple([each.get(term, term) for term in effect.atom.args])
                changes.append((effect.adds, effect.atom.predicate, args))
        for adds, predicate, args in changes:
            if not adds:
                truth.store.tables[predicate].discard(args)
        for adds, predicate, args in changes:
            if adds:
                truth.store.tables[predicate].add(args)
        truth.store.values.update(written)
        truth.forget()
        return cost

    def _cost(self, action: Action, binding: Binding) -> Fraction | float:
        if not self._task.minimizes_cost:
            return 1
        total: Fraction | float = 0
        for cost in action.costs:
            if self._truth.holds(cost.condition, binding):
                total += self._amount(cost.amount, binding)
        if total < 0:
            raise _Inapplicable(f"its cost is negative: {float(total):g}")
        return total

    def _amount(self, amount: Amount, binding: Binding) -> Fraction | float:
        if isinstance(amount, Fraction):
            return amount
        if isinstance(amount, FunctionTerm):
            args = tuple([binding.get(term, term) for term in amount.args])
            value = self._function(amount.function, args)
            if value is None:
                term = " ".join((amount.function, *args))
                raise _Inapplicable(f"its cost ({term}) has no value")
            return value
        values = [self._amount(operand, binding) for operand in amount.operands]
        try:
            return reduce(_OPERATORS[amount.operator], values) if values[1:] else -values[0]
        except ZeroDivisionError:
            raise _Inapplicable("its cost divides by zero") from None

    def _function(self, name: str, args: tuple[str, ...]) -> Fraction | float | None:
        given, attachment = self._task.numbers.get((name, *args)), self._attachments.get(name)
        if given is not None or attachment is None:
            return given
        truth = self._truth
        pairs = list(zip(attachment.parameters, args, strict=True))
        fits = all(truth.store.is_a(arg, parameter.types) for parameter, arg in pairs)
        if not fits or not truth.holds(And(attachment.domain), {p.name: a for p, a in pairs}):
            return None
        if attachment.reads:
            state = truth.state(attachment.reads)
            return truth.attached().number(attachment, truth.objects(args), state)
        return self._procedures.number(attachment, truth.objects(args))
