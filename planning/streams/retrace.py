"""Walks through a candidate plan and gathers all that it needs from the streams."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ...language.errors import input_error
from ...language.formulas import conjuncts
from ...language.model import Action, Effect, Exists, Fact, Formula, Variable
from ...language.plan import Draw, Step
from ..grounding.bindings import Binding, Enumerator
from ..normal_form import guards, push_negations
from .needs import Need, Situation, Skeleton, Support
from .support import Condition, SupportEvaluator

if TYPE_CHECKING:
    from .run import StreamRun
    from .world import StreamWorld


class _Effects(NamedTuple):
    """Effects that share their variables and condition."""

    bindings: Enumerator
    fires: Condition
    rests: Condition
    effects: list[Effect]


class Retracer:
    """Turns the plans of one world into skeletons."""

    def __init__(self, run: StreamRun, world: StreamWorld, evaluator: SupportEvaluator) -> None:
        self._run, self._world, self._evaluator = run, world, evaluator
        self._actions: dict[str, tuple[list[Condition], list[_Effects]]] = {}
        self._goal = self._parts(run.task.goal)
        self.blamed: list[str] = []
        """After a failure, the objects that had a part in it."""
        self.doubted: dict[str, None] = {}
        """The placeholders that were found unattainable."""

    def _parts(self, condition: Formula) -> list[Condition]:
        return [self._evaluator.compile(part) for part in conjuncts(condition)]

    def _compiled(self, action: Action) -> tuple[list[Condition], list[_Effects]]:
        if action.name not in self._actions:
            evaluator = self._evaluator
            groups: dict[tuple[tuple[Variable, ...], Formula], list[Effect]] = defaultdict(list)
            for effect in action.effects:
                groups[effect.variables, effect.condition].append(effect)
            effects = [
                _Effects(
                    evaluator.enumerator(
                        variables, guards(Exists(variables, push_negations(when)))
                    ),
                    evaluator.compile(when),
                    evaluator.compile(when, False),
                    members,
                )
                for (variables, when), members in groups.items()
            ]
            self._actions[action.name] = self._parts(action.precondition), effects
        return self._actions[action.name]

    def retrace(self, steps: Sequence[Step]) -> Skeleton | None:
        """`None` if the plan cannot work. It is walked to its end, to learn of every fault."""
        run, evaluator = self._run, self._evaluator
        evaluator.state.update({p: dict.fromkeys(run.init[p].rows) for p in run.task.fluents})
        evaluator.begin()
        self._pass_over_unused(steps)
        self.blamed = []
        supports: list[Support | None] = []
        situations: list[Situation | None] = []
        for step in steps:
            run.meter.work += 15
            action = run.actions[step.action]
            precondition, effects = self._compiled(action)
            binding = {v.name: arg for v, arg in zip(action.parameters, step.args, strict=True)}
            is_situated = not self._world.situated.isdisjoint(step.args)
            situations.append(evaluator.situation() if is_situated else None)
            supports.append(evaluator.objects(step.args))
            if supports[-1] is None:
                self.doubted.update({n: None for n in step.args if evaluator.objects([n]) is None})
            supports += [self._support(part, binding) for part in precondition]
            supports += self._apply(action, effects, binding)
        supports += [self._support(part, {}) for part in self._goal]
        evaluator.unused = lambda _: False
        if None in supports:
            return None
        needs: dict[Need | Draw, Support] = {}
        self._gather([need for support in supports for need in support or ()], needs)
        state = evaluator.state
        final = [(name, *row) for name in sorted(run.task.fluents) for row in state[name]]
        return Skeleton(list(steps), situations, needs, final)

    def _pass_over_unused(self, steps: Sequence[Step]) -> None:
        placeholders = self._world.placeholders
        used: set[str] = set()
        pending = [name for step in steps for name in step.args]
        for name in pending:
            if name in placeholders and name not in used:
                used.update(placeholders[name].outputs)
                pending += placeholders[name].inputs
        unused = placeholders.keys() - used
        self._evaluator.unused = lambda names: not unused.isdisjoint(names)

    def _support(self, condition: Condition, binding: Binding) -> Support | None:
        self._evaluator.blamed = []
        if (support := condition(binding)) is None:
            self.blamed += self._evaluator.blamed
        return support

    def _apply(
        self, action: Action, groups: list[_Effects], outer: Binding
    ) -> list[Support | None]:
        """Change the state as the search did: an effect fires whenever its condition may hold."""
        evaluator = self._evaluator
        supports: list[Support | None] = []
        changes: list[tuple[bool, Fact]] = []
        for group in groups:
            for binding in group.bindings(outer):
                if binding is not outer and evaluator.unused(binding.values()):
                    continue
                support = group.fires(binding)
                supports.append(self._support(group.rests, binding) if support is None else support)
                for effect in group.effects if support is not None else ():
                    terms = effect.atom.args
                    changes.append(
                        (effect.adds, (effect.atom.predicate, *map(binding.get, terms, terms)))
                    )
        for adds, fact in sorted(changes, key=lambda change: change[0]):
            if not adds:
                evaluator.state[fact[0]].pop(fact[1:], None)
            elif self._world.situated.isdisjoint(fact):
                evaluator.state[fact[0]][fact[1:]] = None
            else:
                message = (
                    f"'{action.name}' puts the output of a stream with :fluents into the state"
                )
                raise input_error(message, action.place, "use such outputs only in preconditions")
        evaluator.enter(None)
        return supports

    def _gather(self, roots: Sequence[Need | Draw], found: dict[Need | Draw, Support]) -> None:
        for need in roots:
            if need not in found:
                before = tuple(dict.fromkeys(self._evaluator.needs[need] or ()))
                self._gather(before, found)
                found[need] = before
