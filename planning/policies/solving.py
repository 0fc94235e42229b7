"""From a model or a task to a policy."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...language.errors import input_error
from ...language.model import TRUE, Fact
from ...validation.beliefs.belief import Belief, join
from ...validation.beliefs.conditions import Condition
from ..limits import Meter
from .enumeration import Enumerated, Enumerator, Judgement, require_few
from .model import Pomdp
from .point_based import Progress, improve
from .policy import Policy, Vectors

DECLARE = "declare the goal"


@dataclass(frozen=True, kw_only=True)
class PolicyOptions:
    """`belief_support` keeps only so many states of each belief; `beliefs` bounds their number."""

    precision: float = 0.005
    belief_support: int | None = None
    beliefs: int = 50_000
    seed: int = 0


def solutions(model: Pomdp, options: PolicyOptions, meter: Meter) -> Iterator[Progress]:
    """Ever better ones. Where the state is seen, value iteration gives the best at once."""
    if model.sensing is not None:
        yield from improve(
            model,
            meter,
            precision=options.precision,
            support=options.belief_support,
            most_beliefs=options.beliefs,
            seed=options.seed,
        )
        return
    by_action = model.values_if_seen(1e-6)
    best, values = by_action.argmax(0), by_action.max(0)
    blocks = [
        Vectors(np.array([s]), best[s : s + 1], values[None, s : s + 1]) for s in range(len(best))
    ]
    yield Progress(float(values @ model.start), blocks, 0, 1.0, 0, True)


def named(
    model: Pomdp,
    progress: Progress,
    menus: Sequence[Sequence[str]] | None = None,
    about: Mapping[str, Any] | None = None,
) -> Policy:
    """With `menus`, the model's actions are places in them."""
    policy = Policy(
        model.states, model.actions, progress.vectors, progress.value, model.discount, about or {}
    )
    if menus is None:
        return policy
    numbers: dict[str, int] = {}
    blocks: list[Vectors] = []
    for block in progress.vectors:
        menu = menus[block.states[0]]
        names = (menu[slot if slot < len(menu) else 0] for slot in block.actions.tolist())
        blocks.append(
            block._replace(actions=np.array([numbers.setdefault(n, len(numbers)) for n in names]))
        )
    return replace(policy, actions=list(numbers), blocks=blocks)


def best_policy(listed: Enumerated, options: PolicyOptions, meter: Meter) -> Policy:
    *_, last = solutions(listed.model, options, meter)
    return named(listed.model, last, listed.menus)


def is_hidden(belief: Belief, condition: Condition) -> bool:
    dynamics = belief.dynamics
    return any(
        fact[0] in dynamics.uncertainty.hidden for fact in dynamics.conditions.reads(condition)
    )


def enumerate_task(belief: Belief, discount: float | None = None) -> Enumerated:
    """A goal that cannot be seen must be declared, and a wrong declaration costs so much that it
    pays only at the task's confidence. `believe` in a precondition asks only for the fact."""
    dynamics = belief.dynamics
    task, own = dynamics.task, dynamics.uncertainty
    if task.has_plugins or own.quantities or own.estimators:
        what = "real quantities" if own.quantities else "plugins"
        raise input_error(
            f"a policy cannot be computed for a task with {what}", None, "use 'plan run'"
        )
    require_few(math.prod(len(part.worlds) for part in belief.parts))
    certain = belief.facts - dynamics.situation.certain
    start = {certain | world: p for world, p in join(belief.parts).worlds.items()}
    goal, reward, judgements = task.goal != TRUE and dynamics.goal, own.settings.goal_reward, []
    if is_hidden(belief, goal):
        odds = own.settings.confidence / (1 - own.settings.confidence)
        goal, judgements = False, [Judgement(DECLARE, goal, reward, -reward * odds)]
    operators = []
    for step in dynamics.steps():
        operators.append(dynamics.operator(step))
        require_few(0, 20 * len(operators))
    enumerator = Enumerator(dynamics, operators, judgements)
    return enumerator.build(
        start, own.settings.discount if discount is None else discount, goal, reward
    )


def about(belief: Belief) -> dict[str, Any]:
    task = belief.dynamics.task
    return {
        "domain": task.domain_name,
        "problem": task.name,
        "context": context_rows(belief.dynamics.context),
    }


def context_rows(context: Mapping[Fact, bool]) -> list[list[Any]]:
    return [[list(fact), true] for fact, true in sorted(context.items())]
