"""Grounds a task, with its campaigns, constraints and metric."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import combinations

from ...language.formulas import conjoin, conjuncts, function_terms, mentions, substitute
from ...language.model import (
    IS_VIOLATED,
    TOTAL_COST,
    TOTAL_TIME,
    TRUE,
    Action,
    Campaign,
    Comparison,
    Constraint,
    Goals,
    Period,
    Task,
)
from ...language.writer import write_constraint, write_formula
from ..attachments.answers import AttachmentCache
from ..grounding.bindings import Binding
from ..grounding.instantiate import ground_all
from ..limits import Meter
from .classical_relaxation import classical_relaxation
from .lowering import Lowering
from .model import AtomEffect, Cadence, Goal, GoalSet, NumericModel, Operator
from .monitors import ConstraintMonitors
from .terms import (
    All,
    Apply,
    Condition,
    Lit,
    Slot,
    Sum,
    apply,
    every,
    exact,
    negate,
    of,
    parts_of,
    slot,
    some,
    test,
    total,
    when,
)


def build_model(task: Task, answers: AttachmentCache, meter: Meter) -> NumericModel:
    """Return the ground model of a task, which must have no streams.

    `answers` calls the attachments. Raises `TimeUp` at the meter's deadline.
    """
    return _Builder(task, answers, meter).build()


class _SharedNumbers:
    """The comparisons and updates of an action, which its operators share where they are equal.

    The 40,000 moves between 200 places have only a few thousand lengths. `rest` is the part of the
    precondition that is ground for each operator.
    """

    def __init__(self, task: Task, action: Action) -> None:
        parts = conjuncts(action.precondition)
        comparisons = [part for part in parts if isinstance(part, Comparison)]
        amounts = [side for part in comparisons for side in (part.left, part.right)]
        amounts += [side for update in action.updates for side in (update.term, update.amount)]
        amounts += [cost.amount for cost in action.costs]
        terms = dict.fromkeys(term for amount in amounts for term in function_terms(amount))
        self._terms = [(t.function, t.args, t.function not in task.updated) for t in terms]
        self._numbers = task.numbers
        self._applies = not (
            action.preferences
            or any(each.condition != TRUE for each in (*action.updates, *action.costs))
            or any(update.variables for update in action.updates)
            or any(t.function == each.name for t in terms for each in task.attachments)
        )
        self.comparisons = conjoin(comparisons) if self._applies else TRUE
        others = (part for part in parts if not isinstance(part, Comparison))
        self.rest = conjoin(others) if self._applies else action.precondition
        self.known: dict[Hashable, tuple[Condition, dict[int, Sum]]] = {}

    def key(self, binding: Binding) -> Hashable:
        """What the shared parts depend on under a binding, or `None` if they cannot be shared."""
        if not self._applies:
            return None
        found: list[object] = []
        for function, args, is_fixed in self._terms:
            term = (function, *map(binding.get, args, args))
            if is_fixed and (number := self._numbers.get(term)) is not None:
                found.append((number.numerator, number.denominator))
            else:
                found.append(None if is_fixed else term)
        return tuple(found)


class _Builder:
    def __init__(self, task: Task, answers: AttachmentCache, meter: Meter) -> None:
        self._task, self._meter, self._model = task, meter, NumericModel()
        self._grounder = grounder = ground_all(classical_relaxation(task), meter)
        reachable = {(name, *row) for name in task.fluents for row in grounder.relations[name].rows}
        self._lower = Lowering(task, self._model, answers, meter, reachable)
        self._start = Lowering(task, self._model, answers, meter, None)
        self._monitors = ConstraintMonitors(self._model)
        self._attached = {attachment.name: attachment for attachment in task.attachments}
        self._counters: dict[str, int] = {}
        """The slots that count the steps, under "", and the violations in preconditions."""

    def build(self) -> NumericModel:
        task, model, lower = self._task, self._model, self._lower
        self._metric()
        for action, schema in zip(task.actions, self._grounder.program.schemas, strict=True):
            lower.controls = {control.name: index for index, control in enumerate(action.controls)}
            rows = (
                row[: len(action.parameters)]
                for row in self._grounder.matches(schema.always.clause)
            )
            shared = _SharedNumbers(task, action)
            for args in sorted(set(rows)):
                self._meter.check()
                model.operators += self._operator(action, args, shared)
        model.goals += [
            Goal(write_formula(p), lower.condition(p, {})) for p in conjuncts(task.goal)
        ]
        for constraint in task.constraints:
            kept = every(self._kept([constraint], {}, hard=True))
            model.goals.append(Goal(write_constraint(constraint), kept))
        for campaign in task.campaigns:
            if isinstance(campaign.items, Goals):
                self._goal_set(campaign, campaign.items)
            else:
                self._cadence(campaign, campaign.items)
        lower.close()
        model.goals = [goal for goal in model.goals if goal.condition is not True]
        return model

    def _kept(
        self, constraints: Iterable[Constraint], binding: Binding, *, hard: bool
    ) -> Iterator[Condition]:
        for constraint in constraints:
            for each in self._lower.bindings(constraint.variables, binding):
                parts = [self._lower.condition(part, each) for part in constraint.conditions]
                yield self._monitors.kept(constraint, parts, hard=hard)

    def _metric(self) -> None:
        task, model, lower = self._task, self._model, self._lower
        if task.minimizes_cost:
            model.cost = lower.term((TOTAL_COST,))[1]
            return
        if task.metric is None or (
            mentions(task.metric.amount, TOTAL_TIME) and TOTAL_TIME not in task.functions
        ):
            self._counters[""] = model.new_slot(("number of steps",), 0)
            model.cost = slot(self._counters[""])
            if task.metric:
                lower.define((TOTAL_TIME,), model.cost)
        if task.metric is None:
            return
        violations: dict[str, list[Sum]] = defaultdict(list)
        for name in {each.name: None for a in task.actions for each in a.preferences if each.name}:
            self._counters[name] = model.new_slot((IS_VIOLATED, name), 0)
            violations[name].append(slot(self._counters[name]))
        for name, variables, constraints in (each for each in task.preferences if each.name):
            violations[name] += [
                when(negate(every(self._kept(constraints, binding, hard=False))), Sum(1))
                for binding in lower.bindings(variables, {})
            ]
        for name, counts in violations.items():
            lower.define((IS_VIOLATED, name), total(counts))
        defined, value = lower.amount(task.metric.amount, {})
        model.goals.append(Goal("a metric that has a value", defined))
        model.cost = value * (-1 if task.metric.maximizes else 1)

    def _operator(
        self, action: Action, args: tuple[str, ...], shared: _SharedNumbers
    ) -> list[Operator]:
        lower = self._lower
        binding = {v.name: name for v, name in zip(action.parameters, args, strict=True)}
        numeric, updates, key = False, None, shared.key(binding)
        if (rest := lower.condition(shared.rest, binding)) is not False:
            numeric, updates = shared.known.get(key) or (
                lower.condition(shared.comparisons, binding),
                None,
            )
        if numeric is False:
            self._refuse(action, binding)
            return []
        changes: dict[Condition, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for effect in action.effects:
            for each in lower.bindings(effect.variables, binding):
                terms = effect.atom.args
                fact = lower.fact((effect.atom.predicate, *map(each.get, terms, terms)))
                if isinstance(fact, Lit):
                    guard = lower.condition(effect.condition, each)
                    changes[guard][not effect.adds].append(fact.atom)
        if updates is None:
            needs, count = [numeric], len(changes[True][0])
            updates = self._updates(action, binding, needs, changes)
            numeric = every(needs)
            # An update that gives a term its first value also adds an atom.
            if key is not None and len(changes[True][0]) == count:
                shared.known[key] = numeric, updates
            if changes[True] == ([], []):
                del changes[True]
        changes.pop(False, None)
        if numeric is False:
            return []
        parts = (*parts_of(rest), *parts_of(numeric))
        precondition = All(parts) if key is not None and parts[1:] else every(parts)
        listed = tuple(AtomEffect(guard, tuple(a), tuple(d)) for guard, (a, d) in changes.items())
        controls = tuple(control.types == ("integer",) for control in action.controls)
        writes = tuple(self._writes(action, binding))
        return [Operator(action.name, args, precondition, listed, updates, controls, writes)]

    def _refuse(self, action: Action, binding: Binding) -> None:
        adds = (effect.atom for effect in action.effects if effect.adds and self._task.campaigns)
        facts = [write_formula(substitute(atom, binding)) for atom in adds]
        if any(fact not in self._model.refusals for fact in facts):
            parts = conjuncts(action.precondition)
            false = [part for part in parts if self._lower.condition(part, binding) is False]
            for fact in facts if false else ():
                lacking = write_formula(substitute(false[0], binding))
                why = f"no '{action.name}' for it applies: {lacking} is false, for one"
                self._model.refusals.setdefault(fact, why)

    def _writes(self, action: Action, binding: Binding) -> Iterator[tuple[Condition, int]]:
        for call in action.calls:
            guards: dict[tuple[str, ...], list[Condition]] = defaultdict(list)
            for each in self._lower.bindings(call.variables, binding):
                args = tuple(map(each.get, call.atom.args, call.atom.args))
                guards[args].append(self._lower.condition(call.condition, each))
            for args in sorted(guards):
                if (guard := some(guards[args])) is not False:
                    yield guard, self._lower.call(self._attached[call.atom.predicate], args)

    def _updates(
        self,
        action: Action,
        binding: Binding,
        needs: list[Condition],
        changes: dict[Condition, tuple[list[int], list[int]]],
    ) -> dict[int, Sum]:
        """Adds to `needs` what makes them defined, and to `changes` what they define."""
        lower = self._lower
        added: dict[int, list[tuple[Condition, Sum]]] = defaultdict(list)
        assigned: dict[int, list[tuple[Condition, Sum]]] = defaultdict(list)
        for kind, term, amount, variables, condition in action.updates:
            for each in lower.bindings(variables, binding):
                if (guard := lower.condition(condition, each)) is False:
                    continue
                (has_old, old), (defined, value) = (lower.amount(a, each) for a in (term, amount))
                ((target, _),) = old.terms
                assert isinstance(target, Slot)
                if kind == "assign" and isinstance(has_old, Lit):
                    changes[guard][0].append(has_old.atom)
                nonzero = kind != "scale-down" or negate(test(value, "="))
                needs.append(
                    some((negate(guard), every((kind == "assign" or has_old, defined, nonzero))))
                )
                if kind in ("increase", "decrease"):
                    added[target.index].append((guard, value * (1 if kind == "increase" else -1)))
                    continue
                if kind != "assign":
                    value = apply(Apply("*" if kind == "scale-up" else "/", (old, value)))
                assigned[target.index].append((guard, value))
        steps = {index: [when(*part) for part in parts] for index, parts in added.items()}
        for index, parts in assigned.items():
            for (one, first), (other, second) in combinations(parts, 2):
                needs.append(some((negate(one), negate(other), test(first - second, "="))))
            needs += [
                some((negate(a), negate(b))) for a, _ in parts for b, _ in added.get(index, ())
            ]
            for at, (guard, value) in enumerate(parts):
                alone = every((guard, *(negate(earlier) for earlier, _ in parts[:at])))
                steps.setdefault(index, []).append(when(alone, value - slot(index)))
        for index, step in self._tallies(action, binding, needs):
            steps.setdefault(index, []).append(step)
        news = {index: total([slot(index), *parts]) for index, parts in steps.items()}
        return {index: new for index, new in news.items() if new != slot(index)}

    def _tallies(
        self, action: Action, binding: Binding, needs: list[Condition]
    ) -> Iterator[tuple[int, Sum]]:
        """What a step adds to the cost, to the number of steps, and to the violations."""
        lower = self._lower
        if action.costs and self._task.counts_cost:
            prices: list[Sum] = []
            for cost in action.costs:
                if (guard := lower.condition(cost.condition, binding)) is not False:
                    defined, value = lower.amount(cost.amount, binding)
                    needs.append(some((negate(guard), defined)))
                    prices.append(when(guard, value))
            if any(price.terms or price.constant < 0 for price in prices):
                needs.append(test(total(prices)))
            lower.term((TOTAL_COST,))
            yield self._model.slots.index((TOTAL_COST,)), total(prices)
        if "" in self._counters:
            yield self._counters[""], Sum(1)
        for name, variables, (wish,) in action.preferences:
            for each in (
                lower.bindings(variables, binding) if name and name in self._counters else ()
            ):
                broken = negate(lower.condition(wish.conditions[0], each))
                yield self._counters[name], when(broken, Sum(1))

    def _goal_set(self, campaign: Campaign, items: Goals) -> None:
        goals = [
            Goal(write_formula(goal), self._lower.condition(goal, {}), exact(weight))
            for goal, weight in self._start.candidates(items)
        ]
        goals.sort(key=lambda goal: -goal.weight)
        self._model.goal_sets.append(GoalSet(campaign, goals))

    def _cadence(self, campaign: Campaign, period: Period) -> None:
        model, name = self._model, campaign.name
        defined, measure = self._lower.amount(period.of, {})
        known, start = True, Sum(exact(period.since or 0))
        if period.since is None:
            known, start = self._start.amount(period.of, {})
        last = model.new_slot(("last of", name), start.constant)
        count, score = (model.new_slot((what, name), 0) for what in ("count of", "score of"))
        between = period.between and (exact(period.between[0]), exact(period.between[1]))
        cadence = Cadence(campaign, measure, exact(period.every), between, last, count, score, [])
        needs = [defined, test(Sum(campaign.most or 0) - slot(count) - 1)]
        if between:
            needs += [test(cadence.gap - between[0]), test(cadence.gap * -1 + between[1])]
        data = (cadence.every, tuple(map(exact, campaign.utility)))
        earned = of(Apply("fit", (cadence.gap, slot(count)), data))
        marks = {last: measure, count: slot(count) + 1, score: slot(score) + earned}
        for operator in (o for o in model.operators if period.matches(o.name, o.args)):
            operator.precondition = every((operator.precondition, *needs))
            operator.updates = operator.updates | marks
            cadence.operators.append(operator)
        model.cadences.append(cadence)
        model.goals.append(Goal(f"a value for campaign '{name}' to measure", known))
