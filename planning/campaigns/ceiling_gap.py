"""How far a plan is from one that has every item, which is the bound where no better is known."""

from __future__ import annotations

import math

from ...language.model import Goals, Task
from ..loop.incumbent import PlanValue
from ..result import Gap
from .goal_subsets import GoalSubsets
from .problem import ScoredProblem
from .with_streams import is_open_ended


def gap_to_ceiling(
    task: Task, value: PlanValue, problem: ScoredProblem | None, subsets: GoalSubsets | None
) -> Gap:
    """The gap of a plan with this value. Either of the last two can tell what all items score."""
    priorities = sorted({campaign.priority for campaign in task.campaigns}, reverse=True)
    for level, priority in enumerate(priorities):
        own = [campaign for campaign in task.campaigns if campaign.priority == priority]
        if any(is_open_ended(task, campaign) for campaign in own):
            most = math.inf
        elif subsets and subsets.is_decided:
            most = value[level]
        elif problem:
            most = sum(problem.objective.ceilings[campaign.name] for campaign in own)
        elif all(isinstance(campaign.items, Goals) for campaign in own) and subsets:
            most = subsets.ceiling[level] if subsets.ceiling else math.inf
        else:
            most = math.inf
        if value[level] < most:
            return Gap(priority, float(value[level]), float(most))
    sign = 1 if task.metric and task.metric.maximizes else -1
    least = sign * math.inf if task.metric else float(task.initial_cost)
    return Gap(None, float(sign * value[-1]), least)
