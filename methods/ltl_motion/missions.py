"""Reads a mission, a temporal formula over regions, and follows it along a motion.

A *label* is the set of regions that hold a position. The trace of a motion is its sequence of
labels, without repeats.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from functools import cache, partial
from itertools import accumulate

from ...language import InputError, Source, read_task
from ...language.formulas import substitute
from ...language.model import EQUALS, And, Atom, Exists, Forall, Formula, Imply, Not, Or
from ...plugins import BadInput
from ..temporal_goals.automata import Automaton
from ..temporal_goals.decomposition import Decomposition
from ..temporal_goals.goal import TemporalGoal
from ..temporal_goals.normal_form import expanded, normal
from ..temporal_goals.syntax import TraceFormula

Label = frozenset[str]
Progress = tuple[frozenset[int], ...]
"""The active states of each automaton of a mission."""

UNKNOWN = 1000
"""The distance to acceptance if no sequence of the known labels leads there."""
_MOST_EXPLORED = 2000
_HINT = 'write a formula such as "(eventually (in dock))"'


def read_mission(text: object, regions: Collection[str], name: str = "the mission") -> TraceFormula:
    """Read a formula whose one predicate is `(in REGION)`. Raises `BadInput` if it is malformed."""
    if not isinstance(text, str):
        raise BadInput(f"{name} must be a string", hint=_HINT)
    depths = [0, *accumulate((letter == "(") - (letter == ")") for letter in text)]
    if min(depths) < 0 or depths[-1] or ";" in text:
        raise BadInput(f"{name} has unbalanced brackets, or a comment", hint=_HINT)
    task_text = (
        "(define (domain regions) (:types region) (:predicates (in ?r - region)))"
        f"(define (problem mission) (:domain regions) (:objects {' '.join(regions)} - region)"
        f"(:temporal-goal\n{' '.join(text.split())}\n))"
    )
    try:
        task = read_task(Source(task_text, name))
    except InputError as error:
        first = next(each for each in error.diagnostics if each.severity == "error")
        at = first.position
        where = f", at '{at.text[at.column - 1 :][:40]}'" if at and at.line == 2 else ""
        is_undeclared = (first.hint or "").startswith("declare it in")
        hint = "a mission says (in X) of each X with (region X) in :init"
        raise BadInput(
            f"in {name}{where}: {first.message}", hint=hint if is_undeclared else first.hint
        ) from None
    if task.is_numeric:
        raise BadInput(f"{name} cannot compare numbers", hint=_HINT)
    goal = TemporalGoal.of(task)
    assert goal
    return goal.formula


def holds(condition: Formula, label: Label, regions: Collection[str]) -> bool:
    """Return whether a mission's condition, without free variables, is true under a label."""
    match condition:
        case Atom(predicate, args):
            return args[0] == args[1] if predicate == EQUALS else args[0] in label
        case Not(body):
            return not holds(body, label, regions)
        case And(parts) | Or(parts):
            return (all if isinstance(condition, And) else any)(
                holds(part, label, regions) for part in parts
            )
        case Imply(premise, conclusion):
            return not holds(premise, label, regions) or holds(conclusion, label, regions)
        case Exists(variables, body) | Forall(variables, body) if variables:
            rest = type(condition)(variables[1:], body)
            each = (substitute(rest, {variables[0].name: region}) for region in regions)
            return holds(
                (And if isinstance(condition, Forall) else Or)(tuple(each)), label, regions
            )
        case Exists(_, body) | Forall(_, body):
            return holds(body, label, regions)
        case _:
            raise AssertionError("a mission compares no numbers")


class MissionAutomata:
    """The automata of a mission's parts, run side by side. Their product is never built whole.

    `labels` are those that the workspace is known to have. They serve only to estimate distances.
    """

    def __init__(
        self, formula: TraceFormula, regions: Collection[str], labels: Iterable[Label]
    ) -> None:
        names = list(regions)
        try:
            ground = expanded(normal(formula), lambda _: names, lambda condition: condition)
            split = Decomposition(ground, lambda _: names, lambda _: ())
        except InputError as error:
            first = error.diagnostics[0]
            raise BadInput(f"in a mission: {first.message}", hint=first.hint) from None
        self.labels = sorted(set(labels), key=sorted)
        self._goal = split.goal
        self._parts = [_Part(part.automaton, names, self.labels) for part in split.parts]
        self.start: Progress = tuple(frozenset([0]) for _ in self._parts)
        self.after = cache(self._after)
        self.distance = cache(self._distance)

    def _after(self, progress: Progress, label: Label) -> Progress:
        """Return the progress once a further label has been read."""
        return tuple(
            [p.after(active, label) for p, active in zip(self._parts, progress, strict=True)]
        )

    def _distance(self, progress: Progress) -> float:
        """Estimate how many labels must follow: 0 just at acceptance, and infinity if dead."""

        def estimate(goal: Formula) -> float:
            if isinstance(goal, Atom):
                index = int(goal.predicate)
                return self._parts[index].distance(progress[index])
            assert isinstance(goal, And | Or)
            parts = map(estimate, goal.parts)
            return sum(parts) if isinstance(goal, And) else min(parts, default=math.inf)

        return estimate(self._goal)


class _Part:
    def __init__(self, automaton: Automaton, regions: list[str], labels: list[Label]) -> None:
        self._automaton, self._regions, self._labels = automaton, regions, labels
        self.after = cache(self._after)
        self.distance = cache(self._distance)

    def _after(self, active: frozenset[int], label: Label) -> frozenset[int]:
        return self._automaton.step(active, partial(holds, label=label, regions=self._regions))

    def _distance(self, active: frozenset[int]) -> float:
        automaton = self._automaton
        if automaton.is_complemented:
            if any(map(automaton.stays_active, active & automaton.accepting)):
                return math.inf
        elif not (active and automaton.accepting):
            return math.inf
        layer, seen, depth = {active}, {active}, 0
        while layer and len(seen) < _MOST_EXPLORED:
            if any(map(automaton.accepts, layer)):
                return depth
            layer = {self.after(each, label) for each in layer for label in self._labels} - seen
            seen |= layer
            depth += 1
        return UNKNOWN
