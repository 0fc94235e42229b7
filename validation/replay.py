"""Steps through a plan, believing nothing that it says."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ..language.errors import Place, Position, suggest
from ..language.execution import Inexact
from ..language.extensions import lowered
from ..language.model import TOTAL_COST, TRUE, Action, Task
from ..language.plan import Plan, Step
from ..language.plan_files import read_fraction
from ..language.scope import count
from ..plugins.procedures import Procedures
from ..plugins.registry import PluginFile
from ..plugins.runtime import Runtime
from .draws import Draws, Unconfirmed
from .facts import Args
from .numbers import Number, Undefined
from .reasons import why_false
from .scores import Broken, CampaignScore, Scorer
from .truth import Binding, Truth
from .writes import confirmed_writes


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
    campaigns: tuple[CampaignScore, ...] = ()
    violations: Mapping[str, int] = field(default_factory=dict)
    """How often each preference is violated, if at all."""


def validate(
    task: Task, plan: Plan, *, plugins: Iterable[PluginFile] = (), seed: int = 0
) -> Verdict:
    """Check a plan. `seed` serves only when the plan does not carry its own."""
    if "uncertainty" in task.extensions:
        from .beliefs.judge import judge

        with Runtime(task, plugins, seed if plan.seed is None else plan.seed) as runtime:
            return judge(task, plan, runtime)
    with suppress(Inexact):
        task = lowered(task)
    with Runtime(task, plugins, seed if plan.seed is None else plan.seed) as runtime:
        return replay(task, plan, runtime)


def replay(
    task: Task, plan: Plan, procedures: Procedures, watch: Callable[[Truth], None] | None = None
) -> Verdict:
    """`watch` sees the initial state, and the state after each step that succeeds."""
    if task.is_temporal:
        from .durative import judge_temporal

        return judge_temporal(task, plan)
    try:
        task = lowered(task)
    except Inexact:
        from .laws import judge_laws

        return judge_laws(task, plan, procedures, watch)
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
        scorer = Scorer(task, truth)
        number = None
        try:
            draws.admit()
            scorer.start()
            watch(truth)
            for number, step in enumerate(plan.steps, 1):
                try:
                    action, binding = self._bind(step)
                    draws.settle(step.args)
                    self._apply(action, binding, step, scorer)
                    scorer.after_step()
                    watch(truth)
                except (_Inapplicable, Broken) as why:
                    return Verdict(False, None, number, f"{step}: {why}", _position(step.place))
            number = None
            if not truth.holds(task.goal, {}):
                reason = "the goal is not reached: " + why_false(task, truth, task.goal, {})
                return Verdict(False, reason=reason)
            draws.settle(None)
            cost, campaigns, violations = scorer.finish()
        except Broken as why:
            place = plan.steps[why.step - 1].place if why.step else None
            return Verdict(False, None, why.step, str(why), _position(place))
        except Unconfirmed as error:
            number = number or self._first_use(error.names)
            place = error.place or (plan.steps[number - 1].place if number else None)
            return Verdict(False, None, number, str(error), _position(place), unconfirmed=True)
        return Verdict(True, cost, campaigns=campaigns, violations=violations)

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
        if len(step.args) != (arity := len(action.parameters)) + len(action.controls):
            takes = count(arity + len(action.controls), "argument")
            raise _Inapplicable(f"'{action.name}' takes {takes}, not {len(step.args)}")
        binding: dict[str, str] = {}
        for name, parameter in zip(step.args, action.parameters, strict=False):
            if name not in store.types:
                hint = suggest(name, store.types, "")
                raise _Inapplicable(f"there is no object '{name}'; {hint}".rstrip("; "))
            if not store.is_a(name, parameter.types):
                kind = " or ".join(parameter.types)
                raise _Inapplicable(f"'{name}' is not of type {kind}, which {parameter.name} needs")
            binding[parameter.name] = name
        for text, control in zip(step.args[arity:], action.controls, strict=True):
            whole, amount = control.types == ("integer",), read_fraction(text)
            if amount is None or (whole and amount.denominator != 1):
                kind = "an integer" if whole else "a number"
                raise _Inapplicable(f"'{text}' is not {kind}, which {control.name} needs")
            binding[control.name] = str(amount)
        return action, binding

    def _apply(self, action: Action, binding: Binding, step: Step, scorer: Scorer) -> None:
        truth = self._truth
        if not truth.holds(action.precondition, binding):
            why = why_false(self._task, truth, action.precondition, binding)
            raise _Inapplicable(f"the precondition fails: {why}")
        scorer.before_step(action, binding, step)
        cost = self._cost(action, binding)
        try:
            numbers = truth.numbers.after(action.updates, binding) if action.updates else {}
        except Undefined as why:
            raise _Inapplicable(f"an effect fails: {why}") from None
        written = self._written(action, binding, step) if action.calls or step.writes else {}
        changes: list[tuple[bool, str, tuple[str, ...]]] = []
        for effect in action.effects:
            bindings: Iterable[Binding] = (binding,)
            if effect.variables or effect.condition is not TRUE:
                bindings = truth.solutions(effect.variables, effect.condition, True, binding)
            predicate, terms = effect.atom.predicate, effect.atom.args
            for each in bindings:
                changes.append((effect.adds, predicate, tuple(map(each.get, terms, terms))))
        for adds, predicate, args in changes:
            if not adds:
                truth.store.tables[predicate].discard(args)
        for adds, predicate, args in changes:
            if adds:
                truth.store.tables[predicate].add(args)
        truth.store.values.update(written)
        truth.numbers.values.update(numbers)
        if cost:
            truth.numbers.values[(TOTAL_COST,)] += cost
        truth.forget()

    def _written(self, action: Action, binding: Binding, step: Step) -> dict[Args, Any]:
        try:
            return confirmed_writes(self._attachments, self._truth, action, binding, step)
        except Unconfirmed as error:
            raise Unconfirmed(f"{step}: {error}", ()) from error

    def _cost(self, action: Action, binding: Binding) -> Number:
        if not self._task.counts_cost:
            return 0
        total: Number = 0
        for cost in action.costs:
            if cost.condition is TRUE or self._truth.holds(cost.condition, binding):
                try:
                    amount = self._truth.numbers.value(cost.amount, binding)
                except Undefined as why:
                    raise _Inapplicable(f"its cost {why}") from None
                total = total + amount if total else amount
        if total < 0:
            raise _Inapplicable(f"its cost is negative: {float(total):g}")
        return total
