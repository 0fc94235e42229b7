"""The model of a whole task, and what a saved policy says of the task that it is for."""

from __future__ import annotations

import hashlib
import json
import math
from dataclasses import replace
from itertools import chain, islice, product
from typing import Any, NamedTuple

import numpy as np

from ...language import write_domain
from ...language.formulas import literals
from ...language.model import TRUE, Task
from ...seams.blocks import input_error
from ..beliefs.forms import Believe, Within
from ..beliefs.inference.belief import Belief, join
from ..beliefs.inference.conditions import (
    Binding,
    Condition,
    GroundLiteral,
    Junction,
    junction,
    leaves,
)
from ..beliefs.inference.dynamics import Dynamics
from ..beliefs.model import uncertainty_of
from ..beliefs.virtual_objects import ground
from .enumeration import EnumeratedModel, StateEnumerator, TerminalJudgement, require_few, too_many
from .ragged_arrays import Array
from .rollouts import Rollouts

DECLARE = "declare the goal"
_MOST_STEPS = 50_000
_MOST_DECLARATIONS = 200


class TaskPomdp(NamedTuple):
    """The POMDP of a whole task.

    `goals` marks the states in which the goal holds, or if it is hidden, the pairs of an action and
    a state that declare it rightly.
    """

    listed: EnumeratedModel
    goals: Array | None

    def successes(self, runs: Rollouts) -> int | None:
        """Return how many of the runs reached the goal, or `None` if the task has none."""
        if self.goals is None:
            return None
        return int(self.goals.ravel()[runs.last if self.goals.ndim == 1 else runs.steps].sum())


def declarations(dynamics: Dynamics) -> dict[str, Condition]:
    """The ways to declare a hidden goal, each with what must then be true. Knowing a variable has
    one for each value. A goal that is seen has none."""
    own, believed = dynamics.uncertainty, dict[Condition, GroundLiteral]()
    for atom, true in literals(dynamics.task.goal):
        if not true and isinstance(own.forms.get(atom.predicate), Believe):
            message = "a policy cannot be computed for a goal that forbids a belief"
            raise input_error(message, atom.place, "use 'plan run'")

    def mark(form: Believe | Within, binding: Binding) -> Condition:
        assert isinstance(form, Believe)
        marker = GroundLiteral(("believed", str(len(believed))))
        believed[marker] = GroundLiteral(ground(form.atom, binding), form.positive)
        return (
            marker
            if form.atom.predicate in own.hidden
            else dynamics.conditions.ground(form.atom, binding, None, form.positive)
        )

    def ways(condition: Condition) -> list[tuple[Condition, ...]]:
        if not isinstance(condition, Junction) or believed.keys().isdisjoint(leaves(condition)):
            return [(condition,)]
        parts = list(map(ways, condition.parts))
        if (math.prod if condition.every else sum)(map(len, parts)) > _MOST_DECLARATIONS:
            raise too_many(f"{_MOST_DECLARATIONS} ways to declare the goal")
        if condition.every:
            return [tuple(chain(*each)) for each in product(*parts)]
        return list(chain(*parts))

    found = ways(dynamics.conditions.ground(dynamics.task.goal, {}, mark))
    claims: dict[str, Condition] = {}
    for parts in found:
        said = " and ".join(own.say(*believed[part]) for part in parts if part in believed)
        name = f"{DECLARE} with {said}" if said and len(found) > 1 else DECLARE
        claim = junction(True, (believed.get(part, part) for part in parts))
        claims[name] = junction(False, (claims.get(name, False), claim))
    reads = (fact for claim in claims.values() for fact in dynamics.conditions.reads(claim))
    return claims if any(fact[0] in own.hidden for fact in reads) else {}


def confidence(dynamics: Dynamics) -> float:
    """How likely a hidden goal must be. A goal's own `believe` comes before the task's setting."""
    own = dynamics.uncertainty
    forms = [own.forms.get(atom.predicate) for atom, _ in literals(dynamics.task.goal)]
    asked = [form.confidence for form in forms if isinstance(form, Believe)]
    return min(max(asked, default=own.settings.confidence), 1 - 1e-6)


def enumerate_task(belief: Belief, discount: float | None = None) -> TaskPomdp:
    """Return the POMDP that a task is from a belief on.

    A goal that cannot be seen must be declared. A wrong declaration costs so much that, below the
    task's confidence, declaring is worse than paying for steps for ever. `believe` in a
    precondition asks only for the fact.
    """
    dynamics = belief.dynamics
    task, own = dynamics.task, dynamics.uncertainty
    if task.has_plugins or own.quantities or own.estimators:
        what = "real quantities" if own.quantities else "plugins"
        message = f"a policy cannot be computed for a task with {what}"
        raise input_error(message, None, "use 'plan run'")
    for fact in dynamics.conditions.reads(dynamics.goal):
        if fact in dynamics.situation.doubtful:
            message = f"the goal asks about {own.say(fact)}, which the context draws at each step"
            raise input_error(message, None, "make it the precondition of a last action")
    require_few(math.prod(len(part.worlds) for part in belief.parts))
    steps = list(islice(dynamics.steps(), _MOST_STEPS + 1))
    if len(steps) > _MOST_STEPS:
        raise too_many(f"{_MOST_STEPS:,} steps")
    operators = list(map(dynamics.operator, steps))
    certain = belief.facts - dynamics.situation.certain
    start = {certain | world: p for world, p in join(belief.parts).worlds.items()}
    discount = own.settings.discount if discount is None else discount
    goal, reward = task.goal != TRUE and dynamics.goal, own.settings.goal_reward
    if not (claims := declarations(dynamics)):
        enumerator = StateEnumerator(dynamics, operators, [])
        listed = enumerator.build(start, discount, goal, reward)
        goals = np.array([enumerator.holds(goal, state) for state in listed.worlds])
        return TaskPomdp(listed, None if task.goal == TRUE else goals)
    dearest = max((sum(cost for _, cost in each.costs) for each in operators), default=0)
    sure = confidence(dynamics)
    wrong = -(dearest / (1 - discount) + sure * reward) / (1 - sure)
    judgements = [TerminalJudgement(name, claim, reward, wrong) for name, claim in claims.items()]
    enumerator = StateEnumerator(dynamics, operators, judgements)
    listed = enumerator.build(start, discount)
    goals = np.zeros(listed.model.rewards.shape, bool)
    for number, (state, menu) in enumerate(zip(listed.worlds, listed.menus, strict=True)):
        right = [name in claims and enumerator.holds(claims[name], state) for name in menu]
        goals[:, number] = right + right[:1] * (len(goals) - len(right))
    return TaskPomdp(listed, goals)


def about(dynamics: Dynamics) -> dict[str, Any]:
    """Return the fields with which a saved policy names its task and context."""
    return {
        "domain": dynamics.task.domain_name,
        "problem": dynamics.task.name,
        "digest": digest(dynamics.task),
        "context": [[list(fact), true] for fact, true in sorted(dynamics.context.items())],
    }


def digest(task: Task) -> str:
    """Return a hash of the domain, the goal, the numbers and the fixed facts.

    Saved policies hold it, so it must not change. The start is left out, as a policy serves from
    each state that it knows.
    """
    own, goal = uncertainty_of(task), set[tuple[Any, ...]]()
    for atom, true in literals(task.goal):
        if isinstance(form := own.forms.get(atom.predicate), Believe):
            atom, true = form.atom, true == form.positive
        goal.add((true, atom.predicate, *("?" if arg[0] == "?" else arg for arg in atom.args)))
    changing = task.fluents | own.hidden
    fixed = {fact for fact in task.init if fact[0] not in changing}
    fixed.update(("not", *fact) for fact in own.denied)
    numbers = [(term, float(value)) for term, value in task.numbers.items()]
    domain = write_domain(task if own.texts else replace(task, extensions={}))
    words = domain.replace("(", " ( ").replace(")", " ) ").split()
    stakes = own.settings.goal_reward, own.settings.confidence
    text = json.dumps([words, sorted(goal), stakes, sorted(numbers), sorted(fixed)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]
