"""Compiles a temporal goal into facts, conditional effects and an ordinary goal.

Each state of an automaton is a fact, which is true while some run is in that state. No action is
added, so the compiled task has the same plans at the same costs.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from ...language.formulas import quantified, rewrite
from ...language.model import Atom, Formula, Task, Variable
from ...language.rewriting import members, renamed
from ...seams.blocks import fresh
from .additions import Additions, terms_in
from .decision_diagrams import TooLarge
from .decomposition import Decomposition, Part, too_large
from .normal_form import expanded, normal
from .read_after import read_after
from .read_before import read_before
from .regression import ClosedWorld, generated_types
from .syntax import Temporal, TraceFormula, conditions_in, substituted, text

_LONGEST_NAME = 64
_MOST_ARGUMENTS = 4


def compile_goal(
    task: Task, formula: TraceFormula, objects: Container[str], *, is_closed: bool
) -> Task:
    """Return a task whose plans are those of `task` whose states satisfy the formula.

    Quantifiers are written out over `objects`. If the task `is_closed`, facts change only by its
    actions, which allows a tighter form. Raises `InputError` if an automaton is too large.
    """
    place = formula.place if isinstance(formula, Temporal) else None
    formula = normal(_apart_from_actions(formula, task))
    generated, additions = generated_types(task), Additions(task)
    world = ClosedWorld(task, conditions_in(formula)) if is_closed else None

    def declared(variable: Variable) -> Sequence[str] | None:
        if generated.isdisjoint(variable.types):
            return [name for name in members(task, variable.types) if name in objects]
        return None

    def encoded(part: Part) -> Formula:
        shape, named = _shape(part.formula)
        if shapes[shape] == 1 or len(named) > _MOST_ARGUMENTS:
            shape, named = part.formula, ()

        def declare(suffix: str) -> Atom:
            key = shape, part.is_required, suffix
            return Atom(additions.shared(key, _name(shape) + suffix, len(named)), named)

        if world and all(map(world.can_regress, conditions_in(part.formula))):
            with suppress(TooLarge):
                return read_after(part, declare, world, additions)
        try:
            return read_before(part, _name(part.formula), additions)
        except TooLarge:
            raise too_large(part.formula, place) from None

    if world:
        formula = expanded(formula, world.members, world.simplified)
    split = Decomposition(formula, declared, world.groups if world else lambda _: (), place)
    shapes = Counter(_shape(part.formula)[0] for part in split.parts)
    goals = [encoded(part) for part in split.parts]
    goal = rewrite(split.goal, lambda f: goals[int(f.predicate)] if isinstance(f, Atom) else f)
    return additions.applied(goal, "goal-formula")


def _shape(formula: TraceFormula) -> tuple[TraceFormula, tuple[str, ...]]:
    """A part with numbered blanks for its objects, and those. Parts of a shape share predicates."""
    named = tuple(dict.fromkeys(t for t in terms_in(conditions_in(formula)) if t[0] != "?"))
    return substituted(formula, {name: f"?{i}" for i, name in enumerate(named)}), named


def _name(formula: TraceFormula) -> str:
    words = re.findall(r"[^\s()]+", text(formula))
    return "-".join(["goal", *(word for word in words if word[0] not in "?-")])[:_LONGEST_NAME]


def _apart_from_actions(formula: TraceFormula, task: Task) -> TraceFormula:
    """The formula with variables that no action has, and that no two of its quantifiers share."""
    taken = {v.name for action in task.actions for v in action.parameters + action.controls}

    def fresh_names(old: Iterable[str]) -> dict[str, str]:
        names: dict[str, str] = {}
        for name in old:
            names[name] = fresh(name, taken)
            taken.add(names[name])
        return names

    def rename(node: TraceFormula, names: dict[str, str]) -> TraceFormula:
        if not isinstance(node, Temporal):
            return renamed(node, names)
        names = names | fresh_names(variable.name for variable in node.variables)
        variables = tuple(replace(v, name=names[v.name]) for v in node.variables)
        operands = tuple([rename(operand, names) for operand in node.operands])
        return replace(node, operands=operands, variables=variables)

    # The quantifiers within conditions share their names, so that equal conditions are one letter.
    inner = {name for condition in conditions_in(formula) for name in quantified(condition)}
    return rename(formula, fresh_names(sorted(inner)))
