"""The model of a whole task, and what a saved policy says of the task that it is for."""

from __future__ import annotations

import hashlib
import json
import math
from typing import Any, NamedTuple

import numpy as np

from ...language.errors import input_error
from ...language.formulas import literals
from ...language.model import TRUE, Task
from ...language.uncertainty.model import Believe, uncertainty_of
from ...validation.beliefs.belief import Belief, join
from ...validation.beliefs.dynamics import Dynamics
from .enumeration import ENDED, Enumerated, Enumerator, Judgement, require_few, too_many
from .ragged import Array
from .rollouts import Runs

DECLARE = "declare the goal"
_MOST_STEPS = 50_000


class Whole(NamedTuple):
    """`goals` marks the states in which the goal holds, if there is one."""

    listed: Enumerated
    goals: Array | None

    def successes(self, runs: Runs) -> int | None:
        """A run that ends by declaring the goal succeeds if the goal held then."""
        if self.goals is None:
            return None
        if not any(DECLARE in menu for menu in self.listed.menus):
            return int(self.goals[runs.last].sum())
        has_ended = np.array([state == ENDED for state in self.listed.worlds])
        return int((has_ended[runs.last] & self.goals[runs.before]).sum())


def is_goal_hidden(dynamics: Dynamics) -> bool:
    reads = dynamics.conditions.reads(dynamics.goal)
    return any(fact[0] in dynamics.uncertainty.hidden for fact in reads)


def confidence(dynamics: Dynamics) -> float:
    """How likely a hidden goal must be. A goal's own `believe` comes before the task's setting."""
    own = dynamics.uncertainty
    forms = [own.forms.get(atom.predicate) for atom, _ in literals(dynamics.task.goal)]
    asked = [form.confidence for form in forms if isinstance(form, Believe)]
    return min(max(asked, default=own.settings.confidence), 1 - 1e-6)


def enumerate_task(belief: Belief, discount: float | None = None) -> Whole:
    """A goal that cannot be seen must be declared. A wrong declaration costs so much that, below
    the task's confidence, declaring is worse than paying for steps for ever.

    `believe` in a precondition asks only for the fact.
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
    steps = [step for _, step in zip(range(_MOST_STEPS + 1), dynamics.steps(), strict=False)]
    if len(steps) > _MOST_STEPS:
        raise too_many(f"{_MOST_STEPS:,} steps")
    operators = list(map(dynamics.operator, steps))
    certain = belief.facts - dynamics.situation.certain
    start = {certain | world: p for world, p in join(belief.parts).worlds.items()}
    discount = own.settings.discount if discount is None else discount
    goal, reward = task.goal != TRUE and dynamics.goal, own.settings.goal_reward
    if is_goal_hidden(dynamics):
        dearest = max((sum(cost for _, cost in o.costs) for o in operators), default=0)
        sure = confidence(dynamics)
        wrong = -(dearest / (1 - discount) + sure * reward) / (1 - sure)
        enumerator = Enumerator(dynamics, operators, [Judgement(DECLARE, goal, reward, wrong)])
        listed = enumerator.build(start, discount)
    else:
        enumerator = Enumerator(dynamics, operators, [])
        listed = enumerator.build(start, discount, goal, reward)
    goals = np.array([state != ENDED and enumerator.holds(goal, state) for state in listed.worlds])
    return Whole(listed, None if task.goal == TRUE else goals)


def about(dynamics: Dynamics) -> dict[str, Any]:
    return {
        "domain": dynamics.task.domain_name,
        "problem": dynamics.task.name,
        "digest": digest(dynamics.task),
        "context": [[list(fact), true] for fact, true in sorted(dynamics.context.items())],
    }


def digest(task: Task) -> str:
    """Of the goal's literals, the numbers and the fixed facts. Saved policies hold it, so it must
    not change. The start is left out, as a policy serves from each state that it knows."""
    own, goal = uncertainty_of(task), set[tuple[Any, ...]]()
    for atom, true in literals(task.goal):
        if isinstance(form := own.forms.get(atom.predicate), Believe):
            atom, true = form.atom, true == form.positive
        goal.add((true, atom.predicate, *("?" if arg[0] == "?" else arg for arg in atom.args)))
    changing = task.fluents | own.hidden
    fixed = {fact for fact in task.init if fact[0] not in changing}
    numbers = [(term, float(value)) for term, value in task.numbers.items()]
    text = json.dumps([sorted(goal), sorted(numbers), sorted(fixed)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]
